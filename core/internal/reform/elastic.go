package reform

import (
	"math"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// elasticRows is a network whose side rows may be violated, and whose only cost is the squares of the violations.
type elasticRows struct{ original, elastic *model.Problem }

// ElasticRows adds to each side row the flow on a new self-loop. Nonlinear rows are started from the given flows.
func ElasticRows(p *model.Problem, start []float64) Step {
	n, rows := len(p.Lower), len(p.RowLower)
	loops, linear := make([]int, rows), extensible(p.Linear)
	for i := range loops {
		loops[i] = n + i
		addEntry(linear, i, n+i, 1)
	}
	squares := cost.Quadratic([]float64{1})
	squares.Arcs = loops
	e := &model.Problem{
		Lower: slices.Concat(p.Lower, slices.Repeat([]float64{math.Inf(-1)}, rows)),
		Upper: slices.Concat(p.Upper, slices.Repeat([]float64{math.Inf(1)}, rows)),
		Network: &model.Network{
			Tail: slices.Concat(p.Network.Tail, make([]int, rows)), Head: slices.Concat(p.Network.Head, make([]int, rows)), Supply: p.Network.Supply,
		},
		Terms: []model.Term{squares}, RowLower: p.RowLower, RowUpper: p.RowUpper, Linear: linear,
	}
	if len(p.Network.Supply) == 0 {
		e.Network.Supply = []float64{0}
	}
	if p.Rows != nil {
		e.Start = slices.Concat(start, make([]float64, rows))
		hideLoops(e, p)
	}
	return elasticRows{p, e}
}

// hideLoops gives the elastic problem the caller's rows, which see only the caller's arcs.
func hideLoops(e, p *model.Problem) {
	n := len(p.Lower)
	e.Rows = func(x, values []float64) error { return p.Rows(x[:n], values) }
	if p.Jacobian != nil {
		e.Jacobian, e.JacobianPattern = func(x, values []float64) error { return p.Jacobian(x[:n], values) }, p.JacobianPattern
	}
	if p.JacobianProduct != nil {
		e.JacobianProduct = func(x, v, out []float64) error { return p.JacobianProduct(x[:n], v[:n], out) }
		e.JacobianTransposeProduct = func(x, v, out []float64) error {
			clear(out[n:])
			return p.JacobianTransposeProduct(x[:n], v, out[:n])
		}
	}
	if p.Hessian != nil {
		e.HessianPattern = p.HessianPattern
		e.Hessian = func(x []float64, _ float64, rowWeights, values []float64) error {
			return p.Hessian(x[:n], 0, rowWeights, values)
		}
	}
	if p.HessianProduct != nil {
		e.HessianProduct = func(x []float64, _ float64, rowWeights, v, out []float64) error {
			clear(out[n:])
			return p.HessianProduct(x[:n], 0, rowWeights, v[:n], out[:n])
		}
	}
}

func (e elasticRows) Problem() *model.Problem { return e.elastic }

// Forward returns nil, since multipliers for another objective would mislead.
func (e elasticRows) Forward(*run.Point) *run.Point { return nil }

// Back keeps the flows, and a cut if the network itself cannot be met. The multipliers are zero.
func (e elasticRows) Back(outcome *run.Outcome) *run.Outcome {
	back := unchecked(outcome, zeroPoint(e.original))
	copy(back.X, outcome.X)
	if found := outcome.Infeasibility; found != nil && len(found.Nodes) > 0 {
		back.Infeasibility = found
	}
	return back
}
