package simplex

import (
	"math"
	"math/bits"
)

// artificialCost exceeds the cost of any path, so an artificial arc keeps only the flow
// that the network cannot carry. Reduced costs stay below four times this.
const artificialCost = 1 << 60

// resolution returns the power of two that scales the largest cost to just under
// artificialCost over the number of nodes.
func (s *solver) resolution(largest float64) powerOfTwo {
	_, exponent := math.Frexp(largest)
	exponent = 60 - bits.Len(uint(len(s.tree.nodes))) - exponent
	return powerOfTwo{math.Ldexp(1, exponent/2), math.Ldexp(1, exponent-exponent/2)}
}

// roundCosts sets the integer costs and their potentials for the first pass.
func (s *solver) roundCosts(cost []float64) {
	if cost != nil {
		scale := s.resolution(s.largestCost)
		for k, j := range s.arcs.inCallersOrder {
			if s.input.Lower[j] < s.input.Upper[j] {
				s.arcs.setCost(k, cost[j], scale)
			}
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

// roundReducedCosts sets the integer costs for a pass on the reduced costs, of which none is wrong by more than worst.
// No cycle of negative cost can include an arc that is dearer than the number of nodes times that. So such an
// arc is fixed for good, as in Tardos's method, and cannot bring its cost back into the potentials.
func (s *solver) roundReducedCosts(reduced *reducedCosts, worst float64) {
	if s.fixed == nil {
		s.fixed = make([]bool, len(s.arcs.id))
	}
	ceiling := worst * float64(len(s.tree.nodes))
	scale := s.resolution(ceiling)
	for k, j := range s.arcs.inCallersOrder {
		if s.fixed[j] {
			continue
		}
		if cost := reduced.of(j); math.Abs(cost) > ceiling {
			s.fixed[j], s.arcs.list[k] = true, arc{}
		} else if s.input.Lower[j] < s.input.Upper[j] {
			s.arcs.setCost(k, cost, scale)
		}
	}
	clear(s.tree.potential)
}
