package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg/kernel"
)

// The constants of the laws, in feet and seconds, rounded as EPANET rounds them.
const (
	gravity             = 32.2
	velocityHead        = 0.02517 // 8 / (gravity pi^2)
	hazenWilliams       = 4.727
	hazenWilliamsFlow   = 1.852
	hazenWilliamsBore   = 4.871
	manning             = 1.49
	manningRadius       = 1.333
	openValveResistance = 1e-6
	crackDischarge      = 0.6
)

// arc carries a flow q from lower to upper, and loses the head
//
//	offset + (resistance |q|^(exponent - 1) + minor |q| + linear) q
//
// unless it has a law of its own. Arc k is link k. The arcs after the links are the return
// halves of valves, and the outlets: emitters, leaks and pressure-driven demands, which run to
// one extra node, the datum, whose head is zero.
type arc struct {
	lower, upper                      float64
	offset, resistance, minor, linear float64
	// typical is a flow at which to take the first slope.
	typical float64
	// target is the head that a regulator holds at the node pinned, which is otherwise -1.
	target float64
	pinned int32
	// link is the link that the arc belongs to, or -1 for an outlet.
	link int32
	law  lossLaw
	// darcy marks a pipe whose law is the statement's friction.
	darcy bool
}

// statement is a network stated as monotone laws with bounds.
type statement struct {
	input      *inp.Network
	arcs       []arc
	tail, head []int32
	incidence  *graph.Incidence
	// bend is each arc's exponent less one, kept apart for the vector kernel.
	bend []float64
	// friction is nil unless the formula is Darcy-Weisbach.
	friction *friction
	// fixed marks the nodes of known head, and demand is what must leave each other one.
	fixed  []bool
	demand []float64
	// returns gives the second arc of a valve that needs some head to open either way.
	returns   map[int]int
	positions []inp.Position
}

func newStatement(input *inp.Network) *statement {
	nodes, links := len(input.Nodes), len(input.Links)
	a := &statement{
		input: input, arcs: make([]arc, links), tail: make([]int32, links), head: make([]int32, links), bend: make([]float64, links),
		fixed: make([]bool, nodes+1), demand: make([]float64, nodes+1), returns: map[int]int{}, positions: make([]inp.Position, links),
	}
	a.fixed[nodes] = true
	a.setFriction()
	for k := range input.Links {
		link := &input.Links[k]
		a.tail[k], a.head[k] = int32(link.Tail), int32(link.Head)
		if link.Kind == inp.GPV && openingLoss(link.Curve) > 0 {
			a.returns[k] = len(a.arcs)
			a.add(arc{}, link.Head, link.Tail, 1)
		}
		a.place(k, link.Position)
	}
	a.addOutlets()
	a.incidence = graph.NewIncidence(nodes+1, a.tail, a.head)
	return a
}

func (a *statement) add(added arc, tail, head int, exponent float64) {
	a.arcs, a.bend = append(a.arcs, added), append(a.bend, exponent-1)
	a.tail, a.head = append(a.tail, int32(tail)), append(a.head, int32(head))
}

// firstOutlet is the number of arcs that belong to links.
func (a *statement) firstOutlet() int { return len(a.input.Links) + len(a.returns) }

func (a *statement) farEnd(j, node int32) int32 { return a.tail[j] ^ a.head[j] ^ node }

func (a *statement) isPump(j int32) bool {
	link := a.arcs[j].link
	return link >= 0 && a.input.Links[link].Kind == inp.Pump
}

// sides returns a regulator's pinned and free nodes, and +1 if its flow enters the pinned one.
func (a *statement) sides(j int32) (pinned, free int32, inward float64) {
	pinned = a.arcs[j].pinned
	if pinned == a.head[j] {
		return pinned, a.tail[j], 1
	}
	return pinned, a.head[j], -1
}

// setFriction gives the pipes their resistances, which no control changes.
func (a *statement) setFriction() {
	links := a.input.Links
	switch a.input.Formula {
	case inp.HazenWilliams:
		// r = 4.727 L / (C d^(4.871 / 1.852))^1.852
		factor := make([]float64, len(links))
		for k := range links {
			factor[k], a.bend[k] = links[k].Diameter, hazenWilliamsBore/hazenWilliamsFlow
		}
		kernel.Pow(factor, factor, a.bend)
		for k := range links {
			factor[k], a.bend[k] = factor[k]*links[k].Roughness, hazenWilliamsFlow
		}
		kernel.Pow(factor, factor, a.bend)
		for k := range links {
			a.arcs[k].resistance, a.bend[k] = hazenWilliams*links[k].Length/factor[k], hazenWilliamsFlow-1
		}
	case inp.ChezyManning:
		for k, link := range links {
			drag := link.Roughness / (manning * area(link.Diameter))
			a.arcs[k].resistance, a.bend[k] = drag*drag*link.Length/math.Pow(link.Diameter/4, manningRadius), 1
		}
	case inp.DarcyWeisbach:
		a.friction = newFriction(links, a.input.Viscosity)
		for k := range links {
			a.arcs[k].darcy = true
		}
	}
}

func area(diameter float64) float64 { return math.Pi / 4 * diameter * diameter }

// minorLoss turns a number of velocity heads into a coefficient of flow squared.
func minorLoss(heads, diameter float64) float64 {
	return velocityHead * heads / (diameter * diameter * diameter * diameter)
}

// place states a link in a position.
func (a *statement) place(k int, position inp.Position) {
	link, it := &a.input.Links[k], &a.arcs[k]
	if link.Kind >= inp.Pump {
		*it, a.bend[k] = arc{}, 0
	}
	a.positions[k] = position
	it.lower, it.upper, it.pinned, it.link = math.Inf(-1), math.Inf(1), -1, int32(k)
	if link.Kind != inp.Pump {
		it.minor, it.typical = minorLoss(link.MinorLoss, link.Diameter), area(link.Diameter) // a foot a second
	}
	switch {
	case position.Status == inp.Closed:
		it.lower, it.upper = 0, 0
	case link.Kind == inp.CheckValve:
		it.lower = 0
	case link.Kind == inp.Pump:
		a.bend[k] = it.setPump(link, position.Setting) - 1
	case link.Kind >= inp.PRV:
		it.setValve(link, position, a.input.Nodes)
	}
	tail, head := &a.input.Nodes[link.Tail], &a.input.Nodes[link.Head]
	if tail.Empty || head.Full {
		it.upper = 0
	}
	if tail.Full || head.Empty {
		it.lower = 0
	}
	if link.Kind == inp.GPV && a.returns[k] > 0 {
		back := &a.arcs[a.returns[k]]
		*back = *it
		back.lower, back.upper, it.lower = 0, -it.lower, 0
	}
}

// addOutlets inverts each law of outflow, q = coefficient (head - level)^power, into a loss of head.
func (a *statement) addOutlets() {
	const typicalPressure = 100
	in, unbounded := a.input, math.Inf(1)
	add := func(node int, coefficient, level, power, lower, upper float64) {
		if coefficient > 0 {
			a.add(arc{
				lower: lower, upper: upper, offset: level, resistance: math.Pow(coefficient, -1/power),
				typical: min(upper, coefficient*math.Pow(typicalPressure, power)), pinned: -1, link: -1,
			}, node, len(in.Nodes), 1/power)
		}
	}
	leastEmitted := 0.0
	if in.Backflow {
		leastEmitted = -unbounded
	}
	crack, expansion := a.shareLeaks()
	orifice := crackDischarge * math.Sqrt(2*gravity)
	for i := range in.Nodes {
		node := &in.Nodes[i]
		a.fixed[i] = node.Fixed
		if node.Fixed {
			continue
		}
		add(i, node.Emitter, node.Elevation, in.EmitterExponent, leastEmitted, unbounded)
		add(i, orifice*crack[i], node.Elevation, 0.5, 0, unbounded)
		add(i, orifice*expansion[i], node.Elevation, 1.5, 0, unbounded)
		if !in.PressureDriven || node.Demand <= 0 {
			a.demand[i] = node.Demand
			continue
		}
		add(i, node.Demand/math.Pow(in.RequiredPressure-in.MinimumPressure, in.PressureExponent),
			node.Elevation+in.MinimumPressure, in.PressureExponent, 0, node.Demand)
	}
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
