package simplex

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
)

// buildBasis starts from the flows in X. It spans what it can with the arcs that have the
// most room, lets them carry the imbalances as far as they can, and hangs the rest on the root.
func (s *solver) buildBasis() {
	in := s.input
	s.root = int32(len(in.Supply))
	for i := range s.nodes {
		s.nodes[i], s.nodeID[i] = node{parent: s.root, arc: none, size: 1}, int32(i)
	}
	s.nodes[s.root].parent = none
	s.loose = s.loose[:0]
	for k, j := range s.arcID {
		s.arcs[k], s.reversed[k] = arc{from: in.Tail[j], to: in.Head[j]}, false
		switch ahead, behind := s.rooms(int32(k)); {
		case ahead > 0 && behind > 0:
			s.loose = append(s.loose, int32(k))
		case behind > 0:
			s.turn(int32(k))
		case ahead == 0:
			s.arcs[k].to = s.arcs[k].from
		}
	}
	s.findExcess()
	order := s.spanLooseArcs()
	for _, i := range slices.Backward(order) {
		s.carryUp(i)
	}
	s.thread(order)
}

// spanLooseArcs sets the parents of a spanning forest, and returns the nodes with parents first.
func (s *solver) spanLooseArcs() []int32 {
	sets := graph.NewSets(int(s.root))
	var forest, from, to []int32
	for _, k := range s.byRoom(s.loose) {
		if a := s.arcs[k]; sets.Join(a.from, a.to) {
			forest, from, to = append(forest, k), append(from, a.from), append(to, a.to)
		}
	}
	incidence, order := graph.NewIncidence(int(s.root), from, to), make([]int32, 0, s.root)
	for top := range s.root {
		if sets.Find(top) != top {
			continue
		}
		order = append(order, top)
		for reached := len(order) - 1; reached < len(order); reached++ {
			i := order[reached]
			for _, e := range incidence.At(i) {
				if child := from[e] ^ to[e] ^ i; forest[e] != s.nodes[i].arc {
					s.nodes[child].parent, s.nodes[child].arc = i, forest[e]
					order = append(order, child)
				}
			}
		}
	}
	return order
}

// byRoom sorts arcs by the binary exponent of the distance to their nearer bound, largest first.
func (s *solver) byRoom(arcs []int32) []int32 {
	const exponents = 1 << 11
	rank := func(k int32) int {
		return exponents - 1 - int(math.Float64bits(min(s.rooms(k)))>>52)
	}
	var next [exponents + 1]int32
	for _, k := range arcs {
		next[rank(k)+1]++
	}
	for r := range exponents {
		next[r+1] += next[r]
	}
	sorted := make([]int32, len(arcs))
	for _, k := range arcs {
		r := rank(k)
		sorted[next[r]] = k
		next[r]++
	}
	return sorted
}

// carryUp passes a node's excess to its parent. If that fills the arc between them, the arc
// leaves the forest, and an artificial arc takes what remains.
func (s *solver) carryUp(i int32) {
	n, excess := &s.nodes[i], s.excess[i]
	if k := n.arc; k != none {
		if s.arcs[k].from != i {
			s.turn(k)
		}
		up, down := s.rooms(k)
		carried := min(max(excess, -down), up)
		s.excess[n.parent] += carried
		if n.up, n.down = up-carried, down+carried; n.up > 0 && n.down > 0 {
			return
		}
		if n.up == 0 {
			s.turn(k)
		}
		s.rest(k)
		n.parent, n.arc, excess = s.root, none, excess-carried
	}
	if excess >= 0 {
		n.up, n.down = math.Inf(1), excess
	} else {
		n.up, n.down = -excess, math.Inf(1)
	}
}

// thread links the nodes in preorder, given them with parents first.
func (s *solver) thread(order []int32) {
	s.link(s.root, s.root)
	for _, i := range order {
		parent := s.nodes[i].parent
		s.link(i, s.next[parent])
		s.link(parent, i)
	}
	for i := range s.nodes {
		s.nodes[i].last = int32(i)
	}
	for i := s.prev[s.root]; i != s.root; i = s.prev[i] {
		parent := &s.nodes[s.nodes[i].parent]
		if parent.size == 1 {
			parent.last = s.nodes[i].last
		}
		parent.size += s.nodes[i].size
	}
}

func (s *solver) findExcess() {
	copy(s.excess, s.input.Supply)
	for j, x := range s.X {
		if tail, head := s.input.Tail[j], s.input.Head[j]; tail != head {
			s.excess[tail] -= x
			s.excess[head] += x
		}
	}
}

// settleFlows recomputes the flows on the tree from those off it, so that no rounding error
// of the pivots remains. A flow that the pivots left on a bound stays exactly there.
func (s *solver) settleFlows() {
	in := s.input
	for _, n := range s.nodes {
		if n.arc != none {
			s.X[s.arcID[n.arc]] = 0
		}
	}
	s.findExcess()
	for i := s.prev[s.root]; i != s.root; i = s.prev[i] {
		n := &s.nodes[i]
		if n.arc == none {
			continue
		}
		j, id := s.arcID[n.arc], s.nodeID[i]
		sign, ahead, behind := 1.0, n.up, n.down
		if in.Tail[j] != id {
			sign, ahead, behind = -1, n.down, n.up
		}
		switch {
		case behind == 0:
			s.X[j] = in.Lower[j]
		case ahead == 0:
			s.X[j] = in.Upper[j]
		default:
			s.X[j] = min(max(sign*s.excess[id], in.Lower[j]), in.Upper[j])
		}
		if s.X[j] == 0 {
			s.X[j] = 0 // not a negative zero
		}
		s.excess[id] -= sign * s.X[j]
		s.excess[s.nodeID[n.parent]] += sign * s.X[j]
	}
}
