package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
)

// outlet inverts a law of outflow, q = coefficient (head - level)^power, into a loss of head.
func outlet(coefficient, level, power, lower, upper float64) arc {
	const typicalPressure = 100
	return arc{
		lower: lower, upper: upper, offset: level, resistance: math.Pow(coefficient, -1/power),
		typical: min(upper, coefficient*math.Pow(typicalPressure, power)), pinned: -1, link: -1,
	}
}

// addOutlets gives the junctions their emitters and leaks, and a closed outlet for a pressure-driven demand.
func (a *statement) addOutlets() {
	in, unbounded := a.input, math.Inf(1)
	datum := len(in.Nodes)
	add := func(node int, coefficient, power, lower float64) {
		if coefficient > 0 {
			a.add(outlet(coefficient, a.elevation[node], power, lower, unbounded), node, datum, 1/power)
		}
	}
	leastEmitted := 0.0
	if in.Backflow {
		leastEmitted = -unbounded
	}
	if in.PressureDriven {
		a.consumer = slices.Repeat([]int32{-1}, datum)
	}
	crack, expansion := a.shareLeaks()
	orifice := crackDischarge * math.Sqrt(2*gravity)
	for i := range in.Nodes {
		node := &in.Nodes[i]
		if node.Fixed {
			continue
		}
		add(i, node.Emitter, in.EmitterExponent, leastEmitted)
		add(i, orifice*crack[i], 0.5, 0)
		add(i, orifice*expansion[i], 1.5, 0)
		if in.PressureDriven && slices.ContainsFunc(node.Demands, func(d inp.Demand) bool { return d.Base != 0 }) {
			a.consumer[i] = int32(len(a.arcs))
			a.add(arc{pinned: -1, link: -1}, i, datum, 1/in.PressureExponent)
		}
	}
}

// ask sets a junction's demand, and returns the outlet that this has changed, or -1.
func (a *statement) ask(i int, demand float64) (changed int32) {
	a.asked[i], a.firm[i] = demand, demand
	if a.consumer == nil || a.consumer[i] < 0 {
		return -1
	}
	in, it := a.input, &a.arcs[a.consumer[i]]
	*it = arc{pinned: -1, link: -1}
	if demand > 0 {
		coefficient := demand / math.Pow(in.RequiredPressure-in.MinimumPressure, in.PressureExponent)
		*it, a.firm[i] = outlet(coefficient, a.elevation[i]+in.MinimumPressure, in.PressureExponent, 0, demand), 0
	}
	return a.consumer[i]
}

// outflow returns what an outlet passes at a head, with no regard to its bounds.
func (a *statement) outflow(j int32, head float64) float64 {
	it := &a.arcs[j]
	return math.Copysign(math.Pow(math.Abs(head-it.offset)/it.resistance, 1/(a.bend[j]+1)), head-it.offset)
}

// delivered returns the part of a junction's demand that is met.
func (p *point) delivered(i int, reached bool) float64 {
	net := p.net
	switch {
	case !reached:
		return 0
	case net.consumer != nil && net.consumer[i] >= 0:
		return net.firm[i] + min(max(p.flow[net.consumer[i]], 0), net.arcs[net.consumer[i]].upper)
	}
	return net.firm[i]
}

// shareLeaks divides each pipe's cracks among the junctions at its ends.
func (a *statement) shareLeaks() (crack, expansion []float64) {
	nodes := a.input.Nodes
	crack, expansion = make([]float64, len(nodes)), make([]float64, len(nodes))
	for k := range a.input.Links {
		link, share := &a.input.Links[k], 0.5
		if link.LeakArea+link.LeakExpansion == 0 {
			continue
		}
		if nodes[link.Tail].Fixed || nodes[link.Head].Fixed {
			share = 1
		}
		for _, end := range [...]int{link.Tail, link.Head} {
			crack[end] += share * link.LeakArea
			expansion[end] += share * link.LeakExpansion
		}
	}
	return crack, expansion
}
