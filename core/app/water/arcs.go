package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/graph"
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
	// pipes has the Hazen-Williams laws of the links up to the first that is not a pipe, and
	// friction those of Darcy-Weisbach. Each is nil for another formula.
	pipes    []pipeLaw
	friction *friction
	// fixed marks the nodes of known head. An empty tank gives no water, and a full one takes none.
	fixed, empty, full []bool
	// sources lists the nodes that are fixed.
	sources   []int32
	elevation []float64
	// asked is each junction's demand, and firm the part of it that does not wait on pressure.
	// demand is what must leave the node in this solve: firm, unless it is cut off or water seeps.
	asked, firm, demand []float64
	// consumer is the outlet of each junction's pressure-driven demand, or -1. It is nil if demands are firm.
	consumer []int32
	// plain marks the pipes that have no bound and no end that a valve could pin, so that they always flow.
	// watched lists, in order, the other arcs, and those that have become plain since the searches last looked.
	plain, pinnable []bool
	watched         []int32
	// returns gives the second arc of a valve that needs some head to open either way.
	returns   map[int]int
	positions []inp.Position
}

// newStatement states the links in the file's positions, with no demand.
func newStatement(input *inp.Network) *statement {
	nodes, links := len(input.Nodes)+1, len(input.Links)
	a := &statement{
		input: input, arcs: make([]arc, links), tail: make([]int32, links), head: make([]int32, links), bend: make([]float64, links),
		fixed: make([]bool, nodes), empty: make([]bool, nodes), full: make([]bool, nodes), elevation: make([]float64, nodes),
		asked: make([]float64, nodes), firm: make([]float64, nodes), demand: make([]float64, nodes),
		returns: map[int]int{}, positions: make([]inp.Position, links),
	}
	a.fixed[nodes-1] = true
	for i := range input.Nodes {
		a.fixed[i], a.elevation[i] = input.Nodes[i].Fixed, input.Nodes[i].Elevation
	}
	for i, fixed := range a.fixed {
		if fixed {
			a.sources = append(a.sources, int32(i))
		}
	}
	leading := 0
	for leading < links && input.Links[leading].Kind < inp.Pump {
		leading++
	}
	switch input.Formula {
	case inp.HazenWilliams:
		a.pipes = make([]pipeLaw, leading)
	case inp.DarcyWeisbach:
		a.friction = newFriction(links, leading)
	}
	a.setFriction(0, links)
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
	a.incidence = graph.NewIncidence(nodes, a.tail, a.head)
	a.findPlainArcs()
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
	if a.empty[link.Tail] || a.full[link.Head] {
		it.upper = 0
	}
	if a.full[link.Tail] || a.empty[link.Head] {
		it.lower = 0
	}
	if link.Kind == inp.GPV && a.returns[k] > 0 {
		back := &a.arcs[a.returns[k]]
		*back = *it
		back.lower, back.upper, it.lower = 0, -it.lower, 0
	}
}

func (a *statement) findPlainArcs() {
	a.plain, a.pinnable = make([]bool, len(a.arcs)), make([]bool, len(a.fixed))
	for k := range a.input.Links {
		if link := &a.input.Links[k]; link.Kind == inp.PRV {
			a.pinnable[link.Head] = true
		} else if link.Kind == inp.PSV {
			a.pinnable[link.Tail] = true
		}
	}
	for j := range int32(len(a.arcs)) {
		a.plain[j] = a.isPlain(j)
		if !a.plain[j] {
			a.watched = append(a.watched, j)
		}
	}
}

func (a *statement) isPlain(j int32) bool {
	it := &a.arcs[j]
	return it.free() && it.link >= 0 && a.input.Links[it.link].Kind == inp.Pipe && !a.pinnable[a.tail[j]] && !a.pinnable[a.head[j]]
}

// watch follows a change in an arc's bounds.
func (a *statement) watch(j int32) {
	if at, listed := slices.BinarySearch(a.watched, j); a.plain[j] && !listed {
		a.watched = slices.Insert(a.watched, at, j)
	}
	a.plain[j] = a.isPlain(j)
}

// unwatchPlainArcs follows the searches.
func (a *statement) unwatchPlainArcs() {
	a.watched = slices.DeleteFunc(a.watched, func(j int32) bool { return a.plain[j] })
}
