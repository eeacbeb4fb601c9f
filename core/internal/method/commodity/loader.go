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
	graph *roads.Graph
	// vertices are those in use, each after all that lead to it, and edges are the edges that enter them.
	vertices []vertex
	edges    []inflow

	place []int32 // by vertex of the graph: its place in vertices, or else unseen or onStack
	first []int32 // by vertex of the graph: the first of the edges that enter it
	stack []visit
}

const unseen, onStack = -1, -2

type vertex struct {
	name    int32 // in the graph
	through float64
}

// inflow is an edge, in the list of those that enter its head.
type inflow struct {
	edge, next int32
	flow       float64
}

// visit is a vertex of the search, and the edge into it that is being followed back.
type visit struct{ vertex, in int32 }

func newLoader(g *roads.Graph) *loader {
	l := &loader{graph: g, place: make([]int32, g.Vertices), first: make([]int32, g.Vertices)}
	for v := range l.place {
		l.place[v], l.first[v] = unseen, none
	}
	return l
}

// load takes a share of the trips. Those that the bush no longer reaches go by the search's routes, or nowhere if it has none.
// It may be given no search if the bush is known to reach them all. Edges of infinite cost are left.
func (l *loader) load(b *bush, c *roads.Commodity, share float64, costs []float64, search *roads.Search) {
	g := l.graph
	l.forgetVertices()
	for _, in := range l.edges {
		l.first[g.Head[in.edge]] = none
	}
	l.edges = l.edges[:0]
	for _, in := range b.branches {
		if in.flow > 0 && costs[in.edge] <= math.MaxFloat64 {
			l.link(in.edge, in.flow)
		}
	}
	for _, edge := range b.idle {
		if costs[edge] <= math.MaxFloat64 {
			l.link(edge, unknownFlow)
		}
	}
	for !l.sort(c, search) {
		l.forgetVertices()
	}
	weight := share * g.Classes[c.Class].Weight
	for zone, trips := range c.Trips() {
		if p := l.place[g.Sink[zone]]; p >= 0 {
			l.vertices[p].through += weight * trips
		}
	}
	l.conserve()
}

func (l *loader) forgetVertices() {
	for _, v := range l.vertices {
		l.place[v.name] = unseen
	}
	for _, v := range l.stack {
		l.place[v.vertex] = unseen
	}
	l.vertices, l.stack = l.vertices[:0], l.stack[:0]
}

func (l *loader) link(edge int32, flow float64) int32 {
	head := l.graph.Head[edge]
	l.edges = append(l.edges, inflow{edge, l.first[head], flow})
	l.first[head] = int32(len(l.edges) - 1)
	return l.first[head]
}

func (l *loader) unlink(in int32) {
	at := &l.first[l.graph.Head[l.edges[in].edge]]
	for *at != in {
		at = &l.edges[*at].next
	}
	*at = l.edges[in].next
}

func (l *loader) append(name int32) {
	l.place[name] = int32(len(l.vertices))
	l.vertices = append(l.vertices, vertex{name: name})
}

// sort searches back from each destination. It reports false if it met a directed cycle, which it has then broken.
func (l *loader) sort(c *roads.Commodity, search *roads.Search) bool {
	g := l.graph
	l.first[g.Source[c.Zone]] = none
	l.append(g.Source[c.Zone])
	for zone := range c.Trips() {
		sink := g.Sink[zone]
		if l.place[sink] != unseen || !l.reaches(sink, search) {
			continue
		}
		l.push(sink, search)
		for len(l.stack) > 0 {
			top := &l.stack[len(l.stack)-1]
			if top.in == none {
				l.append(top.vertex)
				l.stack = l.stack[:len(l.stack)-1]
				continue
			}
			switch tail := g.Tail[l.edges[top.in].edge]; {
			case l.place[tail] >= 0:
				top.in = l.edges[top.in].next
			case l.place[tail] == onStack:
				l.breakCycle(tail)
				return false
			case !l.reaches(tail, search): // a closure has cut it off
				l.unlink(top.in)
				return false
			default:
				l.push(tail, search)
			}
		}
	}
	return true
}

// reaches reports whether the search has a route to a vertex, or without one, whether the bush has a way in.
func (l *loader) reaches(v int32, search *roads.Search) bool {
	if search == nil {
		return l.first[v] != none
	}
	return search.Via[v] != none
}

func (l *loader) push(v int32, search *roads.Search) {
	if l.first[v] == none {
		l.link(search.Via[v], 0)
	}
	l.place[v], l.stack = onStack, append(l.stack, visit{v, l.first[v]})
}

// breakCycle takes the least flow off the cycle that runs from the top of the stack down to a vertex.
// Some edge of it has a flow, since the search's routes alone form no cycle.
func (l *loader) breakCycle(start int32) {
	from := len(l.stack) - 1
	for l.stack[from].vertex != start {
		from--
	}
	least, emptied := math.Inf(1), int32(none)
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

func (l *loader) conserve() {
	tails := l.graph.Tail
	for p := len(l.vertices) - 1; p > 0; p-- {
		v := l.vertices[p]
		first, perFlow := l.first[v.name], 0.0
		if only := &l.edges[first]; only.next == none {
			only.flow = v.through
			l.vertices[l.place[tails[only.edge]]].through += v.through
			continue
		}
		for k := first; k != none; k = l.edges[k].next {
			perFlow += l.edges[k].flow
		}
		for k := first; k != none; k = l.edges[k].next {
			in := &l.edges[k]
			in.flow = in.flow / perFlow * v.through
			l.vertices[l.place[tails[in.edge]]].through += in.flow
		}
	}
}

// write copies out the flows.
func (l *loader) write(out *roads.Flow) {
	out.Edges, out.Values = out.Edges[:0], out.Values[:0]
	for _, v := range l.vertices[1:] {
		for k := l.first[v.name]; k != none; k = l.edges[k].next {
			if in := l.edges[k]; in.flow > 0 {
				out.Edges, out.Values = append(out.Edges, in.edge), append(out.Values, in.flow)
			}
		}
	}
}
