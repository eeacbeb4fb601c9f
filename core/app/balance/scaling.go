package balance

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// mostSweeps is about what one solve by Newton's method costs, in sweeps.
	mostSweeps = 600
	// window is how many sweeps the rate of convergence is taken over.
	window = 10
	// margin is how far below the tolerance the sweeps go. A slow rate leaves the cells
	// further from their limit than the totals are.
	margin = 1e-2
	// leastError is the relative error of a total that rounding alone leaves.
	leastError = 1e-14
)

// scaler is the RAS and GRAS iteration. A positive cell is r*prior*s, and a negative one prior/(r*s).
// That form is the stationarity condition itself, so only the totals remain to be met.
type scaler struct {
	*Table
	r, s, colTotals []float64
	ones            []float64
	columns         band   // the sums of the last sweep
	signed          []bool // rows that have a negative cell
	bands           []band
	threads         int
}

func (t *Table) canScale() bool {
	return !t.LeastSquares && !t.Accounts && t.Lower == nil && t.Upper == nil && len(t.Blocks) == 0 &&
		t.RowTotals != nil && t.ColTotals != nil && !slices.ContainsFunc(slices.Concat(t.RowTotals, t.ColTotals), math.IsNaN)
}

// scale sweeps for as long as that promises to beat Newton's method, and otherwise returns no result.
func scale(t *Table, cells []float64, job *run.Run) (*model.Result, error) {
	s, tol := newScaler(t, job.Limits.Threads), job.Options.Tol
	result := &model.Result{Method: "ras", Potentials: make([]float64, t.Rows+t.Cols), Multipliers: []float64{}}
	if net, gross := s.reconcileTotals(); math.Abs(net) > kkt.AcceptableFactor*tol*gross {
		return nil, nil // the network explains what is wrong
	}
	target, earlier := max(margin*tol, leastError), math.Inf(1)
	for sweeps := 1; ; sweeps++ {
		worst := s.sweep(sweeps == 1)
		if sweeps%window == 0 {
			needed := window * math.Log(target/worst) / math.Log(worst/earlier)
			if earlier = worst; worst > target && !(needed >= 0 && float64(sweeps)+needed < mostSweeps) {
				worst = math.NaN()
			}
		}
		if !vec.IsFinite(worst) || sweeps > job.Budget.Allowance(mostSweeps) {
			return nil, nil
		}
		result.Iterations = sweeps
		if worst <= target || job.Monitor.Watched() {
			s.write(cells, result)
		}
		err := job.Monitor.Report(model.Iterate{Iteration: sweeps, X: cells, Objective: result.Objective, Residuals: result.Residuals, Step: 1})
		if err != nil {
			s.write(cells, result)
			result.Message = fmt.Sprintf("stopped with a residual of %.1e", result.Residuals.Max())
			return result, kkt.Conclude(result, run.Stalled, err, tol)
		}
		if worst <= target {
			result.Status = kkt.Grant(run.Converged, result.Residuals, tol)
			if !result.Status.Success() {
				return nil, nil
			}
			result.Message = fmt.Sprintf("the totals are met to %.1e", result.Residuals.Feasibility)
			job.Monitor.Note("%s: %s", result.Status, result.Message)
			return result, nil
		}
		s.fitColumns()
	}
}

func newScaler(t *Table, threads int) *scaler {
	ones := slices.Repeat([]float64{1}, t.Cols)
	return &scaler{
		Table: t, r: make([]float64, t.Rows), s: slices.Clone(ones), colTotals: slices.Clone(t.ColTotals),
		ones: ones, signed: make([]bool, t.Rows), columns: newBand(t.Cols), bands: newBands(t), threads: threads,
	}
}

// reconcileTotals shares among the columns whatever their totals differ from the rows' by.
func (s *scaler) reconcileTotals() (net, gross float64) {
	columns := 0.0
	for _, total := range s.RowTotals {
		net, gross = net+total, gross+math.Abs(total)
	}
	for _, total := range s.ColTotals {
		net, columns = net-total, columns+math.Abs(total)
	}
	for j, total := range s.colTotals {
		if total != 0 {
			s.colTotals[j] += net * math.Abs(total) / columns
		}
	}
	return net, gross + columns
}
