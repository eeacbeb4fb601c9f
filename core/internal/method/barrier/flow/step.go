package flow

import (
	"math"
	"nlpnet/core/internal/method/barrier/flow/loops"
)

// leastCurvature, in typical prices for each typical flow, stands in on a linear arc with no bound near.
// It acts as a proximal term, so it changes the steps but not the solution.
const leastCurvature = 1e-9

// step is a Newton step. On each arc,
//
//	flow = offset + weight (the change in the arc's potential drop, and in J' multipliers)
//
// where weight is the inverse of the curvature, and offset the step if the potentials stayed.
type step struct {
	weight, offset, flow []float64 // by arc
	potential            []float64 // by node
	// energy is the sum of flow^2 / weight: the rate at which the step descends the Lagrangian.
	energy float64
	// primalLength and dualLength are the parts of flow and of potential that are taken.
	primalLength, dualLength float64
}

func newStep(net *layout) *step {
	return &step{weight: net.arcArray(), offset: net.arcArray(), flow: net.arcArray(), potential: net.nodeArray()}
}

// solve finds the change of potentials that removes the imbalance, once a sweep has spread the
// offsets. An iterative solve may leave a typical node out of balance by accuracy typical flows.
func (d *step) solve(p *problem, at *point, sys system, accuracy float64) (steps int, err error) {
	net := p.net
	copy(d.potential, at.imbalance)
	net.subtractOutflows(d.potential)
	net.addRowSums(d.potential[net.nodes:], -1)
	unknowns := d.potential[:net.nodes+net.rows]
	steps, err = sys.solve(unknowns, accuracy*at.scale.flow*math.Sqrt(float64(net.nodes)))
	d.potential[len(unknowns)] = 0
	return steps, err
}

// findFlows sets some flows to the step on a block of arcs.
func (d *step) findFlows(p *problem, b block, flows []float64) {
	change, _ := b.scratch()
	p.net.drops(b, change, d.potential)
	p.addRowForces(b, change, 1, d.potential)
	loops.AddProduct(b.of(flows), b.of(d.offset), b.of(d.weight), change)
}

// spreadOffsets adds what a block's offsets do to the nodes and the rows to its lane's sums.
func (p *problem) spreadOffsets(b block, d *step) {
	p.net.spread(b, d.offset)
	p.spreadOnRows(b, d.offset)
}
