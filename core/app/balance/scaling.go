package balance

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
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
	r, s, colTotals    []float64
	positive, negative []float64 // each column's sums, less its own factor
	signed             []bool    // rows that have a negative cell
}

func (t *Table) canScale() bool {
	return !t.LeastSquares && !t.Accounts && t.Lower == nil && t.Upper == nil && len(t.Blocks) == 0 &&
		t.RowTotals != nil && t.ColTotals != nil && !slices.ContainsFunc(slices.Concat(t.RowTotals, t.ColTotals), math.IsNaN)
}

// scale sweeps for as long as that promises to beat Newton's method, and otherwise returns no result.
func scale(t *Table, cells []float64, clock *method.Task) (*model.Result, error) {
	s, tol := newScaler(t), clock.Options.Tol
	result := &model.Result{Method: "ras", Potentials: make([]float64, t.Rows+t.Cols), Multipliers: []float64{}}
	if net, gross := s.reconcileTotals(); math.Abs(net) > kkt.AcceptableFactor*tol*gross {
		return nil, nil //nolint:nilnil // the network explains what is wrong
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
		if math.IsNaN(worst-worst) || sweeps > clock.MaxIter(mostSweeps) {
			return nil, nil //nolint:nilnil // as above
		}
		result.Iterations = sweeps
		if worst <= target || clock.Monitor.Watched() {
			s.write(cells, result)
		}
		err := clock.Monitor.Report(model.Iterate{Iteration: sweeps, X: cells, Objective: result.Objective, Residuals: result.Residuals, Step: 1})
		if err != nil {
			s.write(cells, result)
			result.Message = fmt.Sprintf("stopped with a residual of %.1e", result.Residuals.Max())
			return method.Ended(result, err)
		}
		if worst <= target {
			if result.Status = kkt.Verdict(result.Residuals, tol); !result.Status.Success() {
				return nil, nil //nolint:nilnil // as above
			}
			result.Message = fmt.Sprintf("the totals are met to %.1e", result.Residuals.Feasibility)
			clock.Monitor.Note("%s: %s", result.Status, result.Message)
			return result, nil
		}
		s.fitColumns()
	}
}

func newScaler(t *Table) *scaler {
	return &scaler{
		Table: t, r: make([]float64, t.Rows), s: slices.Repeat([]float64{1}, t.Cols), colTotals: slices.Clone(t.ColTotals),
		positive: make([]float64, t.Cols), negative: make([]float64, t.Cols), signed: make([]bool, t.Rows),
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

// factor solves positive*f - negative/f = total for f >= 0.
func factor(positive, negative, total float64) float64 {
	switch {
	case negative == 0 && positive == 0 && total == 0:
		return 1
	case negative == 0 && total >= 0:
		return total / positive
	case negative == 0:
		return math.NaN()
	}
	root := math.Hypot(total, 2*math.Sqrt(positive)*math.Sqrt(negative))
	if total < 0 {
		return 2 * negative / (root - total)
	}
	return (total + root) / (2 * positive)
}

// sweep fits each row and adds it to the columns while it is in cache. It returns the
// largest relative error of a column, which is not finite if any cell or factor is not.
func (s *scaler) sweep(first bool) (worst float64) {
	clear(s.positive)
	clear(s.negative)
	for i := range s.Rows {
		_, cells, columns := s.row(i)
		if first {
			s.signed[i] = hasNegative(cells)
		}
		if s.RowStart == nil && !s.signed[i] {
			s.r[i] = factor(kernel.Dot(cells, s.s), 0, s.RowTotals[i])
			kernel.Axpy(s.r[i], cells, s.positive)
		} else {
			s.fitRow(i, cells, columns)
		}
		worst += s.r[i] - s.r[i]
	}
	for j, total := range s.colTotals {
		positive, negative := s.positive[j]*s.s[j], 0.0
		if s.negative[j] != 0 {
			negative = s.negative[j] / s.s[j]
		}
		if gap := math.Abs(positive - negative - total); gap != 0 {
			worst = max(worst, gap/(positive+negative+math.Abs(total)))
		}
	}
	return worst
}

func hasNegative(cells []float64) bool {
	var signs uint64
	for _, cell := range cells {
		signs |= math.Float64bits(cell)
	}
	return signs>>63 == 1
}

func columnOf(columns []int, k int) int {
	if columns == nil {
		return k
	}
	return columns[k]
}

func (s *scaler) fitRow(i int, cells []float64, columns []int) {
	var positive, negative float64
	for k, cell := range cells {
		if j := columnOf(columns, k); cell < 0 {
			negative -= cell / s.s[j]
		} else {
			positive += cell * s.s[j]
		}
	}
	r := factor(positive, negative, s.RowTotals[i])
	for k, cell := range cells {
		if j := columnOf(columns, k); cell < 0 {
			s.negative[j] -= cell / r
		} else {
			s.positive[j] += cell * r
		}
	}
	s.r[i] = r
}

func (s *scaler) fitColumns() {
	for j, total := range s.colTotals {
		s.s[j] = factor(s.positive[j], s.negative[j], total)
	}
}

// write forms the cells, and measures the caller's own totals on them.
func (s *scaler) write(out []float64, result *model.Result) {
	lines := s.Rows + s.Cols
	sums, sizes := make([]float64, lines), make([]float64, lines)
	colSums, colSizes := sums[s.Rows:], sizes[s.Rows:]
	for i, r := range s.r {
		first, cells, columns := s.row(i)
		row, sum, size := out[first:first+len(cells)], 0.0, 0.0
		for k, x := range cells {
			j := columnOf(columns, k)
			if x < 0 {
				x /= r * s.s[j]
				size, colSizes[j] = size-2*x, colSizes[j]-2*x // a size is the sum plus twice the negative part
			} else {
				x *= r * s.s[j]
			}
			row[k], sum, colSums[j] = x, sum+x, colSums[j]+x
		}
		sums[i], sizes[i] = sum, size
	}
	result.Objective, result.Evaluations = 0, result.Iterations
	for line, f := range slices.Concat(s.r, s.s) {
		const leastFactor = 1e-100 // keeps the potential of an emptied line finite
		logarithm := math.Log(max(f, leastFactor))
		sizes[line] += sums[line]
		if result.Objective += logarithm * sums[line]; line < s.Rows {
			result.Objective, result.Potentials[line] = result.Objective-sizes[line], logarithm
		} else {
			result.Potentials[line] = -logarithm
		}
		sums[line], sizes[line] = sums[line]-s.total(line), sizes[line]+math.Abs(s.total(line))
	}
	for line := lines - 1; line >= 0; line-- {
		result.Potentials[line] -= result.Potentials[0]
	}
	result.Residuals = model.Residuals{Feasibility: kkt.Imbalance(sums, sizes)}
}
