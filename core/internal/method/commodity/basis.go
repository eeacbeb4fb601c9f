package commodity

import "nlpnet/core/internal/graph/roads"

// leastSaving is the relative saving of a shortcut that rounding cannot explain.
const leastSaving = 1e-14

// basis makes a bush of a loader's flows. Its tree takes the largest flow into each vertex, so that
// the cycles have room. Pieces of the shortest routes that save on the tree join it, with no flow.
type basis struct {
	nodes  []treeNode // by the loader's places
	others []int32    // the loader's edges outside the tree
	chain  []int32    // the edges of a shortcut, last first
	draft  bush
}

type treeNode struct {
	in, parent, depth int32 // in is among the loader's edges
	branch            int32 // its place in the bush, if it lies on a cycle
	distance          float64
	key               uint64 // the sum of the keys of the edges that lead here
}

// edgeKey is a fixed pseudo-random number. The signed sum of them over a cycle tells it from all others.
func edgeKey(edge int32) uint64 {
	bits := (uint64(edge) + 1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	return (bits ^ bits>>29) * 0x94d049bb133111eb
}

// build replaces the bush, and returns the keys of its cycles after those given.
func (t *basis) build(b *bush, l *loader, costs []float64, search *roads.Search, keys []uint64) []uint64 {
	t.span(l, costs)
	for p, used := 1, len(l.vertices); p < used; p++ {
		name, limit := l.vertices[p].name, (1-leastSaving)*t.nodes[p].distance
		if search.Distance[name] < limit {
			t.addPiece(l, search.Via[name], limit, costs, search)
		}
	}
	return t.write(b, l, keys)
}

// write replaces the bush by the tree and its cycles, and returns their keys after those given.
func (t *basis) write(b *bush, l *loader, keys []uint64) []uint64 {
	t.draft.branches, t.draft.idle, t.draft.cycles = t.draft.branches[:0], t.draft.idle[:0], t.draft.cycles[:0]
	const marked = 0
	for _, k := range t.others {
		edge := l.edges[k].edge
		p, q := l.place[l.graph.Tail[edge]], l.place[l.graph.Head[edge]]
		keys = append(keys, t.nodes[p].key+edgeKey(edge)-t.nodes[q].key)
		c := cycle{minor: k, major: q, minorLength: 1}
		for p != q {
			if t.nodes[p].depth > t.nodes[q].depth {
				t.nodes[p].branch, p, c.minorLength = marked, t.nodes[p].parent, c.minorLength+1
			} else {
				t.nodes[q].branch, q, c.majorLength = marked, t.nodes[q].parent, c.majorLength+1
			}
		}
		t.draft.cycles = append(t.draft.cycles, c)
	}
	t.number(l)
	b.branches, b.idle, b.cycles = refill(b.branches, t.draft.branches), refill(b.idle, t.draft.idle), refill(b.cycles, t.draft.cycles)
	return keys
}

// refill copies into a slice's own memory, unless that is too small or far too large.
func refill[T any](old, values []T) []T {
	if count := len(values); count > cap(old) || count < cap(old)/2 {
		old = make([]T, 0, count+count/8)
	}
	return append(old[:0], values...)
}

func (t *basis) span(l *loader, costs []float64) {
	t.nodes, t.others = append(t.nodes[:0], treeNode{in: none, branch: none}), t.others[:0]
	for _, v := range l.vertices[1:] {
		largest := l.first[v.name]
		for k := l.edges[largest].next; k != none; k = l.edges[k].next {
			lesser := k
			if l.edges[k].flow > l.edges[largest].flow {
				lesser, largest = largest, k
			}
			t.others = append(t.others, lesser)
		}
		t.attach(l, largest, costs)
	}
}

// attach adds the next place to the tree, by one of the loader's edges.
func (t *basis) attach(l *loader, in int32, costs []float64) {
	edge := l.edges[in].edge
	parent := l.place[l.graph.Tail[edge]]
	from := &t.nodes[parent]
	t.nodes = append(t.nodes, treeNode{in, parent, from.depth + 1, none, from.distance + costs[edge], from.key + edgeKey(edge)})
}

// addPiece takes a new edge into the bush, with the shortest route that leads from the bush to it, if the way through them costs less than limit.
func (t *basis) addPiece(l *loader, last int32, limit float64, costs []float64, search *roads.Search) {
	for k := l.first[l.graph.Head[last]]; k != none; k = l.edges[k].next {
		if l.edges[k].edge == last {
			return
		}
	}
	cost, v := costs[last], l.graph.Tail[last]
	for t.chain = append(t.chain[:0], last); l.place[v] == unseen; v = l.graph.Tail[search.Via[v]] {
		t.chain, cost = append(t.chain, search.Via[v]), cost+costs[search.Via[v]]
	}
	if !(t.nodes[l.place[v]].distance+cost < limit) {
		return
	}
	for k := len(t.chain) - 1; k > 0; k-- {
		head := l.graph.Head[t.chain[k]]
		l.first[head] = none
		l.append(head)
		t.attach(l, l.link(t.chain[k], 0), costs)
	}
	t.others = append(t.others, l.link(t.chain[0], 0))
}

// number lists the edges, and points the cycles at their branches.
func (t *basis) number(l *loader) {
	d := &t.draft
	for p := 1; p < len(t.nodes); p++ {
		node := &t.nodes[p]
		if in := l.edges[node.in]; node.branch == none {
			d.idle = append(d.idle, in.edge)
		} else {
			node.branch = int32(len(d.branches))
			d.branches = append(d.branches, branch{in.edge, t.nodes[node.parent].branch, in.flow})
		}
	}
	for k := range d.cycles {
		c := &d.cycles[k]
		in := l.edges[c.minor]
		c.minor, c.major = int32(len(d.branches)), t.nodes[c.major].branch
		d.branches = append(d.branches, branch{in.edge, t.nodes[l.place[l.graph.Tail[in.edge]]].branch, in.flow})
	}
}
