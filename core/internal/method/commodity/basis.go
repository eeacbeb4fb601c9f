package commodity

import (
	"slices"

	"nlpnet/core/internal/graph/roads"
)

// leastSaving is the relative saving of a shortcut that rounding cannot explain.
const leastSaving = 1e-14

// basis makes a bush of a loader's flows. Its tree takes the largest flow into each vertex, so that the cycles have room.
// Each other edge in use closes a cycle with the tree. So does the shortest route to a vertex, where it saves on the tree's edge.
type basis struct {
	loader *loader
	search *roads.Search
	found  *cycleList

	// marks are by vertex. They and isBranch, by edge, count only when they have the number of the present walk or bush.
	marks       []mark
	isBranch    []int32
	walk, built int32

	sides     [2][]int32
	fresh     []int32 // the edges of the cycles that may not be in use
	shortcuts []shortcut
	draft     bush
}

type mark struct {
	walk, length int32 // the side that has passed, as 2 walk + side, and its edges up to there
	onCycle      int32
}

// shortcut is a vertex whose tree edge is not on a shortest route, with what that costs its flow.
type shortcut struct {
	vertex int32
	excess float64
}

// cycleList has one commodity's cycles. Cycle k has the sides edges[ends[2k]:ends[2k+1]] and edges[ends[2k+1]:ends[2k+2]].
type cycleList struct {
	keys        []uint64
	edges, ends []int32
}

// edgeKey is a fixed pseudo-random number. The signed sum of them over a cycle tells it from all others.
func edgeKey(edge int32) uint64 {
	bits := (uint64(edge) + 1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	return (bits ^ bits>>29) * 0x94d049bb133111eb
}

func newBasis(l *loader, search *roads.Search) basis {
	return basis{loader: l, search: search, marks: make([]mark, l.graph.Vertices), isBranch: make([]int32, len(l.graph.Tail))}
}

// build replaces the bush, and lists its cycles. With nil costs it looks for no shortcuts.
func (t *basis) build(b *bush, costs []float64, leftOut float64, found *cycleList) {
	l := t.loader
	t.begin(found)
	for _, v := range l.order[1:] {
		for k := l.tree(v).next; k != none; k = l.edges[k].next {
			t.closeCycle(v, l.edges[k].edge, false)
		}
	}
	if costs != nil {
		t.addShortcuts(costs, leftOut)
	}
	t.write(b)
}

func (t *basis) begin(found *cycleList) {
	const mostWalks = 1 << 29
	if t.walk > mostWalks || t.built > mostWalks {
		clear(t.marks)
		clear(t.isBranch)
		t.walk, t.built = 0, 0
	}
	t.built++
	t.found, t.fresh = found, t.fresh[:0]
	found.keys, found.edges, found.ends = found.keys[:0], found.edges[:0], append(found.ends[:0], 0)
}

// addShortcuts takes those that would save at least leftOut of their mean.
// A commodity's excess cost is the sum of its edges' flows times their reduced costs.
func (t *basis) addShortcuts(costs []float64, leftOut float64) {
	l, distance, total := t.loader, t.search.Distance, 0.0
	t.shortcuts = t.shortcuts[:0]
	for _, v := range l.order[1:] {
		in := l.tree(v)
		if reduced := distance[in.tail] + costs[in.edge] - distance[v]; reduced > leastSaving*distance[v] {
			t.shortcuts, total = append(t.shortcuts, shortcut{v, reduced * in.flow}), total+reduced*in.flow
		}
	}
	for _, s := range t.shortcuts {
		if via := t.search.Via(s.vertex); s.excess >= leftOut*total/float64(len(t.shortcuts)) && via != l.tree(s.vertex).edge {
			t.closeCycle(s.vertex, via, true)
		}
	}
}

// closeCycle goes back from a vertex by two sides until they meet. The second is the tree. The first takes an edge,
// and then the shortest routes if that is asked for, or else the tree too.
func (t *basis) closeCycle(v, edge int32, shortest bool) {
	l, tails, distance := t.loader, t.loader.graph.Tail, t.search.Distance
	t.walk++
	at, tail := [2]int32{v, v}, tails[edge]
	t.sides[0], t.sides[1], t.fresh = t.sides[0][:0], t.sides[1][:0], append(t.fresh, edge)
	t.marks[v].onCycle = t.built
	for side := int32(0); ; {
		t.sides[side], at[side] = append(t.sides[side], edge), tail
		m := &t.marks[at[side]]
		if at[side] == v || m.walk == 2*t.walk+side {
			return // the search has started afresh on the way, and taken another of equal routes
		}
		if m.walk == 2*t.walk+1-side {
			t.sides[1-side] = t.sides[1-side][:m.length]
			break
		}
		m.walk, m.length = 2*t.walk+side, int32(len(t.sides[side]))
		side = 0
		if at[1] == v || at[0] == l.order[0] || at[1] != l.order[0] && distance[at[1]] > distance[at[0]] {
			side = 1
		}
		t.marks[at[side]].onCycle = t.built
		if side == 0 && shortest {
			edge = t.search.Via(at[0])
			tail, t.fresh = tails[edge], append(t.fresh, edge)
		} else {
			in := l.tree(at[side])
			edge, tail = in.edge, in.tail
		}
	}
	t.record()
}

// record lists the sides, in the direction that makes their key positive.
func (t *basis) record() {
	var key uint64
	for _, edge := range t.sides[0] {
		key += edgeKey(edge)
	}
	for _, edge := range t.sides[1] {
		key -= edgeKey(edge)
	}
	first, found := 0, t.found
	if int64(key) < 0 {
		first, key = 1, -key
	}
	found.keys = append(found.keys, key)
	for _, side := range [...][]int32{t.sides[first], t.sides[1-first]} {
		found.edges = append(found.edges, side...)
		found.ends = append(found.ends, int32(len(found.edges)))
	}
}

// write replaces the bush's edges. Those that only the shortcuts have come last, with no flow.
func (t *basis) write(b *bush) {
	l := t.loader
	branches, flows, idle := t.draft.branches[:0], t.draft.flows[:0], t.draft.idle[:0]
	for _, v := range l.order[1:] {
		if t.marks[v].onCycle != t.built {
			idle = append(idle, l.tree(v).edge)
			continue
		}
		for k := l.vertices[v].first; k != none; k = l.edges[k].next {
			in := &l.edges[k]
			branches, flows, t.isBranch[in.edge] = append(branches, in.edge), append(flows, in.flow), t.built
		}
	}
	for _, edge := range slices.Backward(t.fresh) {
		if t.isBranch[edge] != t.built {
			branches, flows, t.isBranch[edge] = append(branches, edge), append(flows, 0), t.built
		}
	}
	t.draft = bush{branches: branches, flows: flows, idle: idle}
	b.branches, b.flows, b.idle = refill(b.branches, branches), refill(b.flows, flows), refill(b.idle, idle)
}

// refill copies into a slice's own memory, unless that is too small or far too large.
func refill[T any](old, values []T) []T { return append(emptied(old, len(values)), values...) }

// emptied returns room for so many values.
func emptied[T any](old []T, count int) []T {
	if count > cap(old) || count < cap(old)/2 {
		return make([]T, 0, count+count/8)
	}
	return old[:0]
}
