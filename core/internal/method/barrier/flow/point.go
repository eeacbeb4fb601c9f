package flow

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/barrier/flow/loops"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// point is the iterate, and what is known there.
type point struct {
	x, slope []float64
	// value and curvature are those of the last flows evaluated, whether or not they were accepted.
	// The path does not keep the values of quadratics.
	value, curvature []float64
	// gradient is slope less J' multipliers. It is slope itself if there are no side rows.
	gradient  []float64
	potential []float64
	imbalance []float64 // supply - outflow + inflow
	objective float64
	// scale has the means over the arcs, but no more than ceiling.
	scale, ceiling scale
	trial          trial
}

// trial is the flows that the line search is testing.
type trial struct {
	x, slope, imbalance []float64
	sums                costSums
}

func newPoint(net *layout) *point {
	return &point{
		x: net.arcArray(), slope: net.arcArray(), value: net.arcArray(), curvature: net.arcArray(),
		potential: net.nodeArray(), imbalance: net.nodeArray(),
		trial: trial{x: net.arcArray(), slope: net.arcArray(), imbalance: net.nodeArray()},
	}
}

// load takes the flows, potentials and multipliers from the caller's numbering, and store puts them back.
// The outlets' flows and potentials are cleared, at the caller's too, until then.
func (at *point) load(net *layout, from *run.Point) {
	for k, loop := range net.outlets.loops {
		from.X[loop], from.Potentials[net.outlets.nodes[k]] = 0, 0
	}
	gather(at.x, from.X, net.order)
	scatter(at.potential, from.Potentials, net.position)
	floats.DivTo(at.potential[net.nodes:][:net.rows], from.Multipliers, net.rowUnit)
}

func (at *point) store(net *layout, to *run.Point) {
	scatter(to.X, at.x, net.order)
	net.outlets.balance(to.X)
	gather(to.Potentials, at.potential, net.position)
	floats.MulTo(to.Multipliers, at.potential[net.nodes:][:net.rows], net.rowUnit)
}

// limitScale sets the ceiling, and reports whether that has lowered the scale.
func (at *point) limitScale(ceiling scale) (lowered bool) {
	before := at.scale
	at.ceiling, at.scale = ceiling, scale{min(before.flow, ceiling.flow), min(before.price, ceiling.price)}
	return at.scale.flow < before.flow/2 || at.scale.price < before.price/2
}

// accept makes the trial flows the present ones. The potentials are already in place.
func (at *point) accept(p *problem) error {
	t, net := &at.trial, p.net
	at.x, t.x = t.x, at.x
	at.slope, t.slope = t.slope, at.slope
	at.imbalance, t.imbalance = t.imbalance, at.imbalance
	at.gradient, at.objective = at.slope, t.sums.objective
	if t.sums.flow > 0 {
		at.scale.flow = min(t.sums.flow/float64(net.arcs), at.ceiling.flow)
	}
	if t.sums.spending > 0 {
		at.scale.price = min(t.sums.spending/t.sums.flow, at.ceiling.price)
	}
	if p.side == nil {
		return nil
	}
	at.gradient = p.side.gradient
	floats.Sub(at.imbalance[net.nodes:][:net.rows], p.side.values)
	return p.side.differentiateLagrangian(p, at)
}

// reducedCost is an arc's marginal cost less its drop in potential.
func (at *point) reducedCost(net *layout, j int32) float64 {
	return at.gradient[j] - net.drop(at.potential, j)
}

// room is how far an arc can move downhill, given its reduced cost.
func (at *point) room(p *problem, j int32, reduced float64) float64 {
	rooms := [2]float64{at.x[j] - p.lower[j], p.upper[j] - at.x[j]}
	return rooms[vec.Bit(reduced < 0)]
}

// feasibility estimates the largest relative imbalance of a node or a side row.
func (at *point) feasibility(p *problem) float64 {
	nodes := p.net.nodes
	worst := loops.LargestShare(at.scale.flow, at.imbalance[:nodes], p.supply[:nodes])
	if p.side != nil {
		worst = max(worst, loops.LargestShare(0, at.imbalance[nodes:][:p.net.rows], p.side.jacobian.norm)/at.scale.flow)
	}
	return worst
}

// isConvex reports whether the Lagrangian's Hessian, which is diagonal, has no entry below zero that a step
// would notice. The built-in laws that suit the method are convex, and a callback's curvature is not trusted.
func (at *point) isConvex(p *problem) bool {
	return !p.cost.HasCallbacks() && (p.side == nil || p.side.concavity <= leastCurvature*at.scale.price/at.scale.flow)
}

// relativeRounding is the error that the rounding of the largest potential and the largest flow leaves, relative to the scale.
func (at *point) relativeRounding() float64 {
	return rounding * (vec.Largest(at.potential)/at.scale.price + vec.Largest(at.x)/at.scale.flow)
}

// snapshot is a copy of a point's flows and potentials.
type snapshot struct{ x, potential []float64 }

func (s snapshot) take(at *point) {
	copy(s.x, at.x)
	copy(s.potential, at.potential)
}

// restore leaves the point in need of evaluation.
func (s snapshot) restore(at *point) {
	copy(at.x, s.x)
	copy(at.potential, s.potential)
}
