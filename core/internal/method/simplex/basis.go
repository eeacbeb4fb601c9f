package simplex

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
)

// buildBasis starts from the flows in X. It spans what it can with the arcs that have the
// most room, lets them carry the imbalances as far as they can, and hangs the rest on the root.
func (s *solver) buildBasis() {
	in := s.input
	s.tree.root = int32(len(in.Supply))
	for i := range s.tree.nodes {
		s.tree.nodes[i], s.tree.nodeID[i] = node{parent: s.tree.root, arc: none, size: 1}, int32(i)
	}
	s.tree.nodes[s.tree.root].parent = none
	s.loose, s.fixed = s.loose[:0], nil
	clear(s.arcs.reversed)
	for k, j := range s.arcs.inCallersOrder {
		s.arcs.list[k] = arc{from: in.Tail[j], to: in.Head[j]}
		switch x := s.out.X[j]; {
		case x > in.Lower[j] && x < in.Upper[j]:
			s.loose = append(s.loose, k)
		case x > in.Lower[j]:
			s.arcs.turn(k)
		case x == in.Upper[j]:
			s.arcs.list[k].to = s.arcs.list[k].from
		}
	}
	s.balances.tally(in, s.out.X)
	order := s.spanLooseArcs()
	for _, i := range slices.Backward(order) {
		s.carryUp(i)
	}
	s.tree.thread(order)
}

// spanLooseArcs sets the parents of a spanning forest, and returns the nodes with parents first.
func (s *solver) spanLooseArcs() []int32 {
	sets := graph.NewSets(int(s.tree.root))
	var forest, from, to []int32
	for _, k := range s.arcs.byRoom(s.loose) {
		if a := s.arcs.list[k]; sets.Join(a.from, a.to) {
			forest, from, to = append(forest, k), append(from, a.from), append(to, a.to)
		}
	}
	incidence, order := graph.NewIncidence(int(s.tree.root), from, to), make([]int32, 0, s.tree.root)
	for top := range s.tree.root {
		if sets.Find(top) != top {
			continue
		}
		order = append(order, top)
		for reached := len(order) - 1; reached < len(order); reached++ {
			i := order[reached]
			for _, e := range incidence.At(i) {
				if child := from[e] ^ to[e] ^ i; forest[e] != s.tree.nodes[i].arc {
					s.tree.nodes[child].parent, s.tree.nodes[child].arc = i, forest[e]
					order = append(order, child)
				}
			}
		}
	}
	return order
}

// carryUp passes a node's excess to its parent. If that fills the arc between them, the arc
// leaves the forest, and an artificial arc takes what remains.
func (s *solver) carryUp(i int32) {
	n, excess := &s.tree.nodes[i], s.balances.excess(i)
	if k := n.arc; k != none {
		if s.arcs.list[k].from != i {
			s.arcs.turn(k)
		}
		up, down := s.arcs.rooms(k)
		carried := min(max(excess, -down), up)
		s.balances.nodes[n.parent].excess.Add(carried)
		n.up, n.down = up-carried, down+carried
		if n.up > 0 && n.down > 0 {
			return
		}
		if n.up == 0 {
			s.arcs.turn(k)
		}
		s.arcs.rest(k)
		n.parent, n.arc, excess = s.tree.root, none, excess-carried
	}
	if excess >= 0 {
		n.up, n.down = math.Inf(1), excess
	} else {
		n.up, n.down = -excess, math.Inf(1)
	}
}

// recomputeFlows finds the flows on the tree from those off it, so that no rounding error of the pivots
// remains. A flow that the pivots left on a bound stays exactly there.
func (s *solver) recomputeFlows() {
	in, t, x := s.input, &s.tree, s.out.X
	for _, n := range t.nodes {
		if n.arc != none {
			x[s.arcs.id[n.arc]] = 0
		}
	}
	s.balances.tally(in, x)
	for i := t.prev[t.root]; i != t.root; i = t.prev[i] {
		n := &t.nodes[i]
		if n.arc == none {
			continue
		}
		j, child, parent := s.arcs.id[n.arc], t.nodeID[i], t.nodeID[n.parent]
		sign, ahead, behind := 1.0, n.up, n.down
		if in.Tail[j] != child {
			sign, ahead, behind = -1, n.down, n.up
		}
		needed := sign * s.balances.excess(child)
		switch {
		case behind == 0:
			x[j] = in.Lower[j]
		case ahead == 0:
			x[j] = in.Upper[j]
		default:
			x[j] = vec.Clamp(needed, in.Lower[j], in.Upper[j])
		}
		if x[j] == 0 {
			x[j] = 0 // not a negative zero
		}
		if x[j] == needed && ahead > 0 && behind > 0 {
			s.balances.sendAll(child, parent)
		} else {
			s.balances.send(child, parent, sign*x[j])
		}
	}
}
