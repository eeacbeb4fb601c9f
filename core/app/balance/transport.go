package balance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Transport sends Sources, by row, to Targets, by column, at the least sum of cost x + Reg x (log x - 1).
// Solve only reads it.
type Transport struct {
	Sources, Targets []float64
	// Costs is laid out as a Table's Prior, by RowStart and Columns if it is sparse. A pair
	// whose cost is infinite, or is not stored, is banned.
	Costs             []float64
	RowStart, Columns []int
	Reg               float64
	// RowNames and ColNames, if given, are used in messages.
	RowNames, ColNames []string
}

// Solve writes the plan, in the order of Costs, to cells, which becomes the result's X; nil options are the defaults.
//
// Potentials has an entry for each source and then each target. Where the plan is above zero, cost + Reg log x is the
// source's less the target's. Infeasibility numbers its Nodes likewise.
func (t *Transport) Solve(cells []float64, options *model.Options) (*model.Result, error) {
	if t == nil {
		return nil, errors.New("transport is nil")
	}
	p := &plan{reg: t.Reg, cells: cells, costs: Table{
		Rows: len(t.Sources), Cols: len(t.Targets), Prior: t.Costs, RowStart: t.RowStart, Columns: t.Columns,
		RowTotals: t.Sources, ColTotals: t.Targets, RowNames: t.RowNames, ColNames: t.ColNames,
	}}
	err := p.validate()
	if err == nil {
		p.job, err = begin(len(t.Costs), cells, options)
	}
	if err != nil {
		return nil, err
	}
	p.potentials = make([]float64, len(t.Sources)+len(t.Targets))
	reason, err := p.solve()
	if len(p.potentials) > 0 {
		floats.AddConst(-p.potentials[0], p.potentials)
	}
	result := &model.Result{
		Method: p.method, X: cells, Objective: p.reading.objective, Residuals: p.reading.residuals,
		Potentials: p.potentials, Multipliers: []float64{}, Evaluations: p.rounds,
	}
	return conclude(result, reason, err, p.infeasible, p.job)
}

// plan is a Transport in one solve.
type plan struct {
	// costs has them for its prior, and the caller's masses for its totals.
	costs Table
	reg   float64
	job   *run.Run
	// hasBans says that some pair is not allowed.
	hasBans bool
	// masses has the sources and then the targets, scaled to one sum.
	masses []float64

	cells, potentials []float64
	prior             []float64 // of the latest stage that was not sparse
	reading           reading
	method            string
	rounds            int
	infeasible        *explanation
}

func (p *plan) validate() error {
	t := &p.costs
	if !(p.reg >= 0) || math.IsInf(p.reg, 1) {
		return fmt.Errorf("reg is %v, but must be finite, and 0 or more", p.reg)
	}
	if t.RowStart == nil && len(t.Prior) != t.Rows*t.Cols {
		return fmt.Errorf("there are %d costs, but %d sources and %d targets", len(t.Prior), t.Rows, t.Cols)
	}
	err := cmp.Or(t.validateLayout(), checkLength("row names", t.RowNames, t.Rows, t.Rows), checkLength("column names", t.ColNames, t.Cols, t.Cols))
	if err != nil {
		return err
	}
	for line := range t.Rows + t.Cols {
		if mass := t.total(line); !(mass >= 0) || math.IsInf(mass, 1) {
			return fmt.Errorf("the mass of %s is %v, but must be finite, and 0 or more", t.ends([]int{line}), mass)
		}
	}
	p.hasBans = t.RowStart != nil
	for i := range t.Rows {
		_, costs, columns := t.row(i)
		if isFiniteAndUnsigned(costs) {
			continue
		}
		if k := slices.IndexFunc(costs, func(cost float64) bool { return !(cost >= -math.MaxFloat64) }); k >= 0 {
			return fmt.Errorf("costs: %s is %v, but must be finite, or inf to ban the pair", t.cellName(i, columnOf(columns, k)), costs[k])
		}
		p.hasBans = p.hasBans || slices.Contains(costs, math.Inf(1))
	}
	return nil
}

func (p *plan) solve() (reason run.Reason, err error) {
	t := &p.costs
	p.masses = slices.Concat(t.RowTotals, t.ColTotals)
	shifts, apart := reconcile(p.masses, []stage{{to: t.Rows}, {from: t.Rows, to: len(p.masses)}}, kkt.AcceptableFactor*p.job.Options.Tol)
	floats.Add(p.masses, shifts)
	if p.isSmooth() {
		reason, err = p.solveSmoothly()
	} else {
		reason, err = p.solveExactly()
	}
	if apart != nil {
		p.infeasible = &explanation{fmt.Sprintf("the sources sum to %.12g, but the targets to %.12g", apart.sums[0], apart.sums[1]), apart.ofLines(len(p.masses))}
		return run.LeastViolation, err
	}
	return reason, err
}

func (p *plan) isSmooth() bool { return p.reg > 0 && vec.Sum(p.masses) > 0 }

// explain keeps a cut of the sources and the targets that the banned pairs leave short.
func (p *plan) explain(cut *model.Infeasibility) {
	message := fmt.Sprintf("the pairs that are allowed leave a gap of %.6g at %s", cut.Shortfall, p.costs.ends(cut.Nodes))
	p.infeasible = &explanation{message, &model.Infeasibility{Nodes: cut.Nodes, Shortfall: cut.Shortfall, Potentials: cut.Potentials}}
}

// count spends an inner solve's iterations, and returns the reason why the run must end there, if it must.
func (p *plan) count(inner *model.Result) (run.Reason, error) {
	p.job.Budget.Spend(inner.Iterations, inner.MinorIterations)
	p.method, p.rounds = inner.Method, p.rounds+1
	if inner.Status == model.IterationLimit && p.job.Budget.IsLimited() {
		return run.IterationLimit, nil
	}
	return run.Running, p.job.Monitor.Poll()
}

// show checks the cells, if anyone watches, and hands them on.
func (p *plan) show(stationarity float64) error {
	if p.job.Monitor.Watched() {
		p.check(stationarity)
	}
	return p.job.Monitor.Report(model.Iterate{X: p.cells, Objective: p.reading.objective, Residuals: p.reading.residuals, Step: 1})
}
