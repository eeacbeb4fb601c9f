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
	return 60 - bits.Len(uint(len(s.nodes))) - exponent
}

// roundCosts sets the integer costs and their potentials for the first pass.
func (s *solver) roundCosts(cost []float64) {
	if cost != nil {
		largest := 0.0
		for _, c := range cost {
			largest = max(largest, math.Abs(c))
		}
		exponent := s.resolution(largest)
		for k, j := range s.arcID {
			s.setCost(k, cost[j], exponent)
		}
	}
	s.potential[s.root] = 0
	for i := s.next[s.root]; i != s.root; i = s.next[i] {
		n := &s.nodes[i]
		var rise int64
		switch {
		case n.arc == none && math.IsInf(n.up, 1):
			rise = artificialCost
		case n.arc == none:
			rise = -artificialCost
		case s.arcs[n.arc].from == i:
			rise = s.arcs[n.arc].cost
		default:
			rise = -s.arcs[n.arc].cost
		}
		s.potential[i] = s.potential[n.parent] + rise
	}
}

func (s *solver) setCost(k int, cost float64, exponent int) {
	j := s.arcID[k]
	if s.input.Lower[j] == s.input.Upper[j] {
		cost = 0
	} else if s.reversed[k] {
		cost = -cost
	}
	s.arcs[k].cost = int64(math.RoundToEven(math.Ldexp(cost, exponent)))
}

// findPotentials computes the real potentials of the tree, with zero at each child of the root.
func (s *solver) findPotentials() {
	if s.input.Cost == nil {
		return
	}
	for i := s.next[s.root]; i != s.root; i = s.next[i] {
		n, id := &s.nodes[i], s.nodeID[i]
		if n.arc == none {
			s.Potentials[id] = 0
			continue
		}
		j := s.arcID[n.arc]
		rise := s.input.Cost[j]
		if s.input.Tail[j] != id {
			rise = -rise
		}
		s.Potentials[id] = s.Potentials[s.nodeID[n.parent]] + rise
	}
}

// reducedCost returns an arc's real reduced cost, or zero where that is within rounding.
func (s *solver) reducedCost(j int32) float64 {
	const noise = 8 * 0x1p-53
	cost, tail, head := s.input.Cost[j], s.Potentials[s.input.Tail[j]], s.Potentials[s.input.Head[j]]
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
	for k, j := range s.arcID {
		if reduced := s.reducedCost(j); (reduced < 0 && s.X[j] < s.input.Upper[j]) || (reduced > 0 && s.X[j] > s.input.Lower[j]) {
			if !s.inTree(int32(k)) {
				worst = max(worst, math.Abs(reduced))
			}
		}
	}
	// No cycle that includes an arc dearer than this can have a negative cost.
	ceiling := min(worst*float64(len(s.nodes)), math.MaxFloat64)
	exponent := s.resolution(ceiling)
	for k, j := range s.arcID {
		s.setCost(k, min(max(s.reducedCost(j), -ceiling), ceiling), exponent)
	}
	clear(s.potential)
	for i := range s.nodes {
		if n := &s.nodes[i]; n.arc == none {
			n.up, n.down = math.Inf(1), 0
		} else {
			s.arcs[n.arc].cost = 0
		}
	}
	return worst > 0
}
