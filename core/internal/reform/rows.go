package reform

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// networkAsRows is a network problem without its network: the balances are linear rows after the side rows.
// The lowest node of each component without gains has no row, since its balance follows from the others.
type networkAsRows struct {
	problem model.Problem
	sides   int
	row     []int // of each node, or -1
}

// NetworkAsRows lets a general method solve a network.
func NetworkAsRows(p *model.Problem) Step {
	network := p.Network
	e := &networkAsRows{problem: *p, sides: len(p.RowLower), row: make([]int, len(network.Supply))}
	g := &e.problem
	g.Network, g.RowLower, g.RowUpper, g.Linear = nil, slices.Clone(p.RowLower), slices.Clone(p.RowUpper), extensible(p.Linear)
	components := graph.Components(network)
	lossy := graph.Lossy(network, components)
	for i, lowest := range components {
		e.row[i] = -1
		if int(lowest) != i || lossy[i] {
			e.row[i] = len(g.RowLower)
			g.RowLower, g.RowUpper = append(g.RowLower, network.Supply[i]), append(g.RowUpper, network.Supply[i])
		}
	}
	for entry := range graph.Entries(network) {
		if row := e.row[entry.Node]; row >= 0 {
			addEntry(g.Linear, row, entry.Arc, entry.Value)
		}
	}
	if p.StartMultipliers != nil {
		g.StartMultipliers = make([]float64, len(g.RowLower))
		copy(g.StartMultipliers, p.StartMultipliers)
	}
	e.hideNodeRows(p)
	return e
}

// hideNodeRows keeps the new rows out of the sight of the caller's functions.
func (e *networkAsRows) hideNodeRows(p *model.Problem) {
	g, m := &e.problem, e.sides
	if p.Rows != nil {
		g.Rows = func(x, values []float64) error { clear(values[m:]); return p.Rows(x, values[:m]) }
	}
	if p.JacobianProduct != nil {
		g.JacobianProduct = func(x, v, out []float64) error { clear(out[m:]); return p.JacobianProduct(x, v, out[:m]) }
		g.JacobianTransposeProduct = func(x, v, out []float64) error { return p.JacobianTransposeProduct(x, v[:m], out) }
	}
	if p.Hessian != nil {
		g.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
			return p.Hessian(x, weight, rowWeights[:m], values)
		}
	}
	if p.HessianProduct != nil {
		g.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
			return p.HessianProduct(x, weight, rowWeights[:m], v, out)
		}
	}
}

func (e *networkAsRows) Problem() *model.Problem { return &e.problem }

func (e *networkAsRows) Forward(start *run.Point) *run.Point {
	general := *start
	general.Potentials, general.Multipliers = nil, slices.Clone(start.Multipliers)
	for i, row := range e.row {
		if row >= 0 {
			general.Multipliers = append(general.Multipliers, start.Potentials[i])
		}
	}
	return &general
}

func (e *networkAsRows) Back(general *run.Outcome) *run.Outcome {
	back := unchecked(general, run.Point{
		X: slices.Clone(general.X), ReducedCosts: slices.Clone(general.ReducedCosts),
		Multipliers: slices.Clone(general.Multipliers[:e.sides]), Potentials: make([]float64, len(e.row)),
	})
	back.Ray = general.Ray
	for i, row := range e.row {
		if row >= 0 {
			back.Potentials[i] = general.Multipliers[row]
		}
	}
	return back
}
