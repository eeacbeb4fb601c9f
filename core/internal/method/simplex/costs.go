package simplex

import (
	"math"
	"math/bits"
)

// artificialCost exceeds the cost of any path, so an artificial arc keeps only the flow
// that the network cannot carry. Reduced costs stay below four times this.
const artificialCost = 1 << 60

// resolution returns the binary exponent that scales the largest cost to just under
// artificialCost over the number of nodes.
func (s *solver) resolution(largest float64) int {
	_, exponent := math.Frexp(largest)
	return 60 - bits.Len(uint(len(s.tree.nodes))) - exponent
}

// roundCosts sets the integer costs and their potentials for the first pass.
func (s *solver) roundCosts(cost []float64) {
	if cost != nil {
		largest := 0.0
		for _, c := range cost {
			largest = max(largest, math.Abs(c))
		}
		exponent := s.resolution(largest)
		for k, j := range s.arcs.id {
			s.arcs.setCost(k, cost[j], exponent)
		}
	}
	s.tree.potential[s.tree.root] = 0
	for i := s.tree.next[s.tree.root]; i != s.tree.root; i = s.tree.next[i] {
		n := &s.tree.nodes[i]
		var rise int64
		switch {
		case n.arc == none && math.IsInf(n.up, 1):
			rise = artificialCost
		case n.arc == none:
			rise = -artificialCost
		case s.arcs.list[n.arc].from == i:
			rise = s.arcs.list[n.arc].cost
		default:
			rise = -s.arcs.list[n.arc].cost
		}
		s.tree.potential[i] = s.tree.potential[n.parent] + rise
	}
}

// findPotentials computes the real potentials of the tree, with zero at each child of the root.
func (s *solver) findPotentials() {
	if s.input.Cost == nil {
		return
	}
	for i := s.tree.next[s.tree.root]; i != s.tree.root; i = s.tree.next[i] {
		n, id := &s.tree.nodes[i], s.tree.nodeID[i]
		if n.arc == none {
			s.out.Potentials[id] = 0
			continue
		}
		j := s.arcs.id[n.arc]
		rise := s.input.Cost[j]
		if s.input.Tail[j] != id {
			rise = -rise
		}
		s.out.Potentials[id] = s.out.Potentials[s.tree.nodeID[n.parent]] + rise
	}
}

// reducedCost returns an arc's real reduced cost, or zero where that is within rounding.
func (s *solver) reducedCost(j int32) float64 {
	const noise = 8 * 0x1p-53
	cost, tail, head := s.input.Cost[j], s.out.Potentials[s.input.Tail[j]], s.out.Potentials[s.input.Head[j]]
	if reduced := cost - (tail - head); math.Abs(reduced) > noise*(math.Abs(cost)+math.Abs(tail)+math.Abs(head)) {
		return reduced
	}
	return 0
}

// roundReducedCosts prepares a pass on the reduced costs of a feasible basis, and reports
// whether any has the wrong sign. The artificial arcs become free of cost and all point to
// the root, where no flow can use them.
func (s *solver) roundReducedCosts() bool {
	s.findPotentials()
	worst := 0.0
	for k, j := range s.arcs.id {
		if reduced := s.reducedCost(j); (reduced < 0 && s.out.X[j] < s.input.Upper[j]) || (reduced > 0 && s.out.X[j] > s.input.Lower[j]) {
			if !s.tree.holds(int32(k), s.arcs.list) {
				worst = max(worst, math.Abs(reduced))
			}
		}
	}
	// No cycle that includes an arc dearer than this can have a negative cost.
	ceiling := min(worst*float64(len(s.tree.nodes)), math.MaxFloat64)
	exponent := s.resolution(ceiling)
	for k, j := range s.arcs.id {
		s.arcs.setCost(k, min(max(s.reducedCost(j), -ceiling), ceiling), exponent)
	}
	clear(s.tree.potential)
	for i := range s.tree.nodes {
		if n := &s.tree.nodes[i]; n.arc == none {
			n.up, n.down = math.Inf(1), 0
		} else {
			s.arcs.list[n.arc].cost = 0
		}
	}
	return worst > 0
}
