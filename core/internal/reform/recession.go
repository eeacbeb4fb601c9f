package reform

import (
	"math"

	"nlpnet/core/cost"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// RecessionCone is the network of the arcs that are known to take any flow at a constant price, with each
// finite bound and each supply moved to zero. If its cost is unbounded, so is that of a feasible original.
type RecessionCone struct {
	original, cone *model.Problem
	// Arcs has the original's number of each arc of the cone, and Prices its price.
	Arcs   []int
	Prices []float64
}

// NewRecessionCone takes a network problem and its compiled terms. It returns nil if no arc gains by an endless flow.
func NewRecessionCone(p *model.Problem, terms *law.Sum) *RecessionCone {
	if p.Objective != nil || p.Rows != nil || !someArcGains(p, terms.Linear) {
		return nil
	}
	closed := terms.Curved()
	if p.Linear != nil {
		for _, j := range p.Linear.Cols {
			closed[j] = true
		}
	}
	r := &RecessionCone{original: p, cone: &model.Problem{}}
	for j := range closed {
		if lower, upper := recede(p.Lower[j]), recede(p.Upper[j]); !closed[j] && lower < upper {
			r.Arcs, r.cone.Lower, r.cone.Upper = append(r.Arcs, j), append(r.cone.Lower, lower), append(r.cone.Upper, upper)
		}
	}
	r.Prices = vec.Gather(terms.Linear, r.Arcs)
	r.cone.Terms = []model.Term{cost.Linear(r.Prices)}
	r.cone.Network = &model.Network{
		Tail: vec.Gather(p.Network.Tail, r.Arcs), Head: vec.Gather(p.Network.Head, r.Arcs), Supply: make([]float64, len(p.Network.Supply)),
	}
	return r
}

func someArcGains(p *model.Problem, prices []float64) bool {
	for j, price := range prices {
		if price < 0 && math.IsInf(p.Upper[j], 1) || price > 0 && math.IsInf(p.Lower[j], -1) {
			return true
		}
	}
	return false
}

func recede(bound float64) float64 {
	if math.IsInf(bound, 0) {
		return bound
	}
	return 0
}

// Problem returns the cone.
func (r *RecessionCone) Problem() *model.Problem { return r.cone }

// Forward returns nil, since a flow says nothing of the directions.
func (r *RecessionCone) Forward(*run.Point) *run.Point { return nil }

// Back returns the direction and the cycle in the original's arcs.
func (r *RecessionCone) Back(outcome *run.Outcome) *run.Outcome {
	back := unchecked(outcome, zeroPoint(r.original))
	copy(back.Potentials, outcome.Potentials)
	for k, j := range r.Arcs {
		back.X[j] = outcome.X[k]
	}
	if outcome.Cycle != nil {
		back.Cycle = vec.Gather(r.Arcs, outcome.Cycle)
	}
	return back
}
