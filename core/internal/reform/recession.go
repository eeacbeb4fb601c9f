package reform

import (
	"math"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// RecessionCone is the linear program over the directions in which a feasible point can move for ever: each finite
// bound, limit and supply is moved to zero. It has only the variables in which every function is linear.
// A direction of negative cost is a ray of the original.
//
// A pure network is left unbounded, for the simplex method to find a cycle in.
// Any other cone is cut off by a box, so that it has a solution.
type RecessionCone struct {
	original, cone *model.Problem
	// variables has the original's number of each variable of the cone.
	variables []int
	// Prices are the costs of the cone's variables.
	Prices []float64
}

// NewRecessionCone takes the objective's slopes, the variables in which it is curved, and the tangent of the nonlinear rows.
// It returns nil if no variable gains by an endless move.
func NewRecessionCone(p *model.Problem, slopes []float64, curved []bool, tangent *eval.RowTangent) *RecessionCone {
	closed, lower, upper := slices.Clone(curved), linear.Recede(p.Lower), linear.Recede(p.Upper)
	for k, j := range tangent.Jacobian.Cols {
		closed[j] = closed[j] || tangent.Curved[k]
	}
	r, gains := &RecessionCone{original: p}, false
	for j, slope := range slopes {
		if !closed[j] && lower[j] < upper[j] {
			r.variables, gains = append(r.variables, j), gains || slope < 0 && upper[j] > 0 || slope > 0 && lower[j] < 0
		}
	}
	if !gains {
		return nil
	}
	r.Prices = vec.Gather(slopes, r.variables)
	r.cone = &model.Problem{Lower: vec.Gather(lower, r.variables), Upper: vec.Gather(upper, r.variables), Terms: []model.Term{cost.Linear(r.Prices)}}
	if network := p.Network; network != nil {
		r.cone.Network = &model.Network{
			Tail: vec.Gather(network.Tail, r.variables), Head: vec.Gather(network.Head, r.variables), Supply: make([]float64, len(network.Supply)),
		}
		if network.Gain != nil {
			r.cone.Network.Gain = vec.Gather(network.Gain, r.variables)
		}
	}
	r.addRows(extensible(p.Linear), &tangent.Jacobian)
	if !IsPureNetwork(r.cone) {
		for k := range r.variables {
			r.cone.Lower[k], r.cone.Upper[k] = max(r.cone.Lower[k], -1), min(r.cone.Upper[k], 1)
		}
	}
	return r
}

// IsPureNetwork reports whether a problem's only constraints are bounds and the balances of a network without gains.
func IsPureNetwork(p *model.Problem) bool {
	return p.Network != nil && p.Network.Gain == nil && len(p.RowLower) == 0
}

// addRows gives the cone the rows in which its variables have an entry.
func (r *RecessionCone) addRows(parts ...*model.Matrix) {
	p, cone := r.original, r.cone
	column, row := make([]int, len(p.Lower)), make([]int, len(p.RowLower)) // counted from one
	for k, j := range r.variables {
		column[j] = k + 1
	}
	var rows []int
	a := &model.Matrix{}
	for _, part := range parts {
		for k, entry := range part.Values {
			i, j := part.Rows[k], part.Cols[k]
			if column[j] == 0 || entry == 0 {
				continue
			}
			if row[i] == 0 {
				rows = append(rows, i)
				row[i] = len(rows)
			}
			addEntry(a, row[i]-1, column[j]-1, entry)
		}
	}
	if rows != nil {
		cone.Linear, cone.RowLower, cone.RowUpper = a, linear.Recede(vec.Gather(p.RowLower, rows)), linear.Recede(vec.Gather(p.RowUpper, rows))
	}
}

// HasGain reports whether any variable's slope favours a move that no bound ends. Without one no cone is needed.
func HasGain(p *model.Problem, slopes []float64) bool {
	for j, slope := range slopes {
		if slope < 0 && math.IsInf(p.Upper[j], 1) || slope > 0 && math.IsInf(p.Lower[j], -1) {
			return true
		}
	}
	return false
}

// WithoutBox returns the bounds of a cone as they were before the box cut it off.
func WithoutBox(bounds []float64) []float64 {
	open := make([]float64, len(bounds))
	for k, bound := range bounds {
		if bound != 0 {
			open[k] = math.Copysign(math.Inf(1), bound)
		}
	}
	return open
}

// Problem returns the cone.
func (r *RecessionCone) Problem() *model.Problem { return r.cone }

// Forward returns nil, since a point says nothing of the directions.
func (r *RecessionCone) Forward(*run.Point) *run.Point { return nil }

// Back returns the cone's ray and cycle in the original's variables, at the point zero.
func (r *RecessionCone) Back(outcome *run.Outcome) *run.Outcome {
	back := unchecked(outcome, zeroPoint(r.original))
	if outcome.Ray != nil {
		back.Ray = make([]float64, len(back.X))
		for k, j := range r.variables {
			back.Ray[j] = outcome.Ray[k]
		}
	}
	if outcome.Cycle != nil {
		back.Cycle = vec.Gather(r.variables, outcome.Cycle)
	}
	return back
}
