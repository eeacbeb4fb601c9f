package commodity

import (
	"math"

	"nlpnet/core/internal/graph/roads"
)

// unknownFlow stands for the flow of an edge that is the only way into its head, and so takes all that goes there.
const unknownFlow = math.MaxFloat64

// loader finds a commodity's flows afresh from its trips. At each vertex it keeps the shares in which the bush's
// edges brought flow there. So the flows meet the trips exactly, whatever has become of either, and have no directed cycle.
type loader struct {
	graph    *roads.Graph
	vertices []vertex // all those of the graph
	// order has the origin, and then the vertices in use, each after all that lead to it.
	order []int32
	edges []inflow
	stack []visit
}

type vertex struct {
	through float64
	first   int32 // of the edges that enter it
	state   int32
}

// The states of a vertex.
const unseen, onStack, ordered = 0, 1, 2

// inflow is an edge, in the list of those that enter its head.
type inflow struct {
	edge, tail, head, next int32
	flow                   float64
}

// visit is a vertex of the search, and the edge into it that is being followed back.
type visit struct{ vertex, in int32 }

func newLoader(g *roads.Graph) *loader {
	l := &loader{graph: g, vertices: make([]vertex, g.Vertices)}
	for v := range l.vertices {
		l.vertices[v].first = none
	}
	return l
}

// load takes a share of the trips. Those that the bush does not reach go by the search's routes, or nowhere if it has none or is nil.
func (l *loader) load(b *bush, c *roads.Commodity, share float64, search *roads.Search) {
	l.take(b, c, search)
	weight := share * l.graph.Classes[c.Class].Weight
	for zone, trips := range c.Trips() {
		l.send(l.graph.Sink[zone], weight*trips, search)
	}
	l.conserve()
}

// take starts from a bush, with no trips.
func (l *loader) take(b *bush, c *roads.Commodity, search *roads.Search) {
	for _, in := range l.edges {
		l.vertices[in.head] = vertex{first: none}
	}
	if len(l.order) > 0 {
		l.vertices[l.order[0]] = vertex{first: none}
	}
	l.edges, l.order = l.edges[:0], l.order[:0]
	for k, edge := range b.branches {
		if flow := b.flows[k]; flow > 0 {
			l.link(edge, flow)
		}
	}
	for _, edge := range b.idle {
		l.link(edge, unknownFlow)
	}
	l.append(l.graph.Source[c.Zone])
	for k, count := 0, len(l.edges); k < count; k++ {
		in := &l.edges[k]
		switch head := &l.vertices[in.head]; {
		case head.state == ordered || int(head.first) != k:
		case in.next == none && l.vertices[in.tail].state == ordered:
			l.append(in.head)
		default:
			l.sort(in.head, search)
		}
	}
}

// send adds to the flow that ends at a vertex.
func (l *loader) send(sink int32, amount float64, search *roads.Search) {
	v := &l.vertices[sink]
	if v.state != ordered {
		l.sort(sink, search)
	}
	if v.state == ordered {
		v.through += amount
	}
}

func (l *loader) link(edge int32, flow float64) {
	head := l.graph.Head[edge]
	v := &l.vertices[head]
	l.edges = append(l.edges, inflow{})
	in := &l.edges[len(l.edges)-1]
	in.edge, in.tail, in.head, in.next, in.flow = edge, l.graph.Tail[edge], head, v.first, flow
	v.first = int32(len(l.edges) - 1)
}

func (l *loader) unlink(in int32) {
	at := &l.vertices[l.edges[in].head].first
	for *at != in {
		at = &l.edges[*at].next
	}
	*at = l.edges[in].next
}

func (l *loader) append(v int32) { l.vertices[v].state, l.order = ordered, append(l.order, v) }

// sort orders a vertex after all that lead to it, unless none does. It searches back, and begins again whenever it has dropped an edge.
func (l *loader) sort(start int32, search *roads.Search) {
	for l.vertices[start].state != ordered && l.reaches(start, search) {
		l.push(start, search)
		for intact := true; intact && len(l.stack) > 0; {
			intact = l.advance(search)
		}
		for _, v := range l.stack {
			l.vertices[v.vertex].state = unseen
		}
		l.stack = l.stack[:0]
	}
}

// advance takes one step of the search. It reports false if it dropped an edge, of a directed cycle or from a vertex with no way in.
func (l *loader) advance(search *roads.Search) bool {
	top := &l.stack[len(l.stack)-1]
	for top.in != none && l.vertices[l.edges[top.in].tail].state == ordered {
		top.in = l.edges[top.in].next
	}
	if top.in == none {
		l.append(top.vertex)
		l.stack = l.stack[:len(l.stack)-1]
		return true
	}
	switch tail := l.edges[top.in].tail; {
	case l.vertices[tail].state == onStack:
		l.breakCycle(tail)
	case !l.reaches(tail, search):
		l.unlink(top.in)
	default:
		l.push(tail, search)
		return true
	}
	return false
}

// reaches reports whether the search has a route to a vertex, or without one, whether the bush has a way in.
func (l *loader) reaches(v int32, search *roads.Search) bool {
	if search == nil {
		return l.vertices[v].first != none
	}
	return search.Reaches(v)
}

func (l *loader) push(v int32, search *roads.Search) {
	if l.vertices[v].first == none {
		l.link(search.Via(v), 0)
	}
	l.vertices[v].state, l.stack = onStack, append(l.stack, visit{v, l.vertices[v].first})
}

// breakCycle takes the least flow off the cycle that runs from the top of the stack down to a vertex.
// Some edge of it has a flow, since the search's routes alone form no cycle.
func (l *loader) breakCycle(start int32) {
	from := len(l.stack) - 1
	for l.stack[from].vertex != start {
		from--
	}
	least, emptied := math.Inf(1), l.stack[from].in
	for _, v := range l.stack[from:] {
		if flow := l.edges[v.in].flow; flow > 0 && flow < least {
			least, emptied = flow, v.in
		}
	}
	for _, v := range l.stack[from:] {
		if in := &l.edges[v.in]; in.flow > least && in.flow < unknownFlow {
			in.flow -= least
		}
	}
	l.unlink(emptied)
}

// conserve takes the flow back from the sinks to the origin, and leaves out the vertices and edges that get none.
func (l *loader) conserve() {
	vertices, edges, kept := l.vertices, l.edges, len(l.order)
	for p := len(l.order) - 1; p > 0; p-- {
		v := &vertices[l.order[p]]
		if v.through == 0 {
			v.state = unseen
			continue
		}
		kept--
		l.order[kept] = l.order[p]
		if only := &edges[v.first]; only.next == none {
			only.flow = v.through
			vertices[only.tail].through += v.through
		} else {
			l.divide(v)
		}
	}
	l.order = append(l.order[:1], l.order[kept:]...)
}

func (l *loader) divide(v *vertex) {
	sum, largest := 0.0, v.first
	for k := v.first; k != none; k = l.edges[k].next {
		sum += l.edges[k].flow
		if l.edges[k].flow > l.edges[largest].flow {
			largest = k
		}
	}
	// The largest goes first, and so is the tree's. It is never lost to underflow.
	l.unlink(largest)
	l.edges[largest].next, v.first = v.first, largest
	for k := v.first; k != none; k = l.edges[k].next {
		in := &l.edges[k]
		in.flow = in.flow / sum * v.through
		if k == largest {
			in.flow = max(in.flow, math.SmallestNonzeroFloat64)
		} else if in.flow == 0 {
			l.unlink(k)
		}
		l.vertices[in.tail].through += in.flow
	}
}

// tree returns the edge that brings the most flow to a vertex in use.
func (l *loader) tree(v int32) *inflow { return &l.edges[l.vertices[v].first] }

// write copies out the flows.
func (l *loader) write(out *roads.Flow) {
	edges, values := out.Edges[:0], out.Values[:0]
	for _, v := range l.order[1:] {
		for k := l.vertices[v].first; k != none; k = l.edges[k].next {
			edges, values = append(edges, l.edges[k].edge), append(values, l.edges[k].flow)
		}
	}
	out.Edges, out.Values = edges, values
}
