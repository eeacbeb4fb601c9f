package flow

import "math"

// leastCurvature, in typical prices for each typical flow, stands in on a linear arc with no bound near.
// It acts as a proximal term, so it changes the steps but not the solution.
const leastCurvature = 1e-9

// step is a Newton step. On each arc,
//
//	flow = offset + weight (the change in the arc's potential drop)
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
// offsets, and adds the change of the rows' multipliers into the offsets. An iterative solve
// may leave a typical node out of balance by accuracy typical flows.
func (d *step) solve(p *problem, at *point, sys system, accuracy float64) (steps int, err error) {
	net := p.net
	copy(d.potential, at.imbalance)
	net.subtractOutflows(d.potential)
	if p.side != nil {
		p.side.jacobian.addProduct(d.potential[net.nodes:], -1, d.offset)
	}
	unknowns := d.potential[:net.nodes+net.rows]
	steps, err = sys.solve(unknowns, accuracy*at.scale.flow*math.Sqrt(float64(net.nodes)))
	d.potential[len(unknowns)] = 0
	if p.side != nil {
		p.side.jacobian.addTransposedProduct(d.offset, d.weight, d.potential[net.nodes:])
	}
	return steps, err
}

// findFlows completes the step on a block of arcs, and returns their energy.
func (d *step) findFlows(net *layout, b block) (energy float64) {
	const tiny = 1e-300 // so that a fixed arc needs no branch
	weight, flows := b.of(d.weight), b.of(d.flow)
	change, _ := b.scratch()
	net.drops(b, change, d.potential)
	for j, offset := range b.of(d.offset) {
		flow := offset + weight[j]*change[j]
		flows[j] = flow
		energy += flow * flow / (weight[j] + tiny)
	}
	return energy
}
