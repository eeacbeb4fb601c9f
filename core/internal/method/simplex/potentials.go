package simplex

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/vec"
)

const (
	// idleCost, in mean prices paid, is the cost from which an arc on its cheap bound is kept out of the potentials.
	idleCost = 1 << 10
	// dataRounding is the error of the supplies' sums, relative to all the flows, if each supply took a few roundings.
	dataRounding = 4 * unitRoundoff
	// widePotential, in typical costs, is the potential whose rounding begins to show at the default tolerance.
	widePotential = 1 << 20
	// mostShifts is enough for the whole range of a float64, at 15 digits each.
	mostShifts = 40
)

// A branch is a real arc of the tree, in the caller's numbering. The child's potential is the parent's plus rise.
type branch struct {
	child, parent, arc int32
	rise               float64
}

// branches lists the real arcs of the tree, with parents first.
func (t *tree) branches(in *Input, arcID []int32) []branch {
	list := make([]branch, 0, len(t.nodes))
	for i := t.next[t.root]; i != t.root; i = t.next[i] {
		if n := &t.nodes[i]; n.arc != none {
			j := arcID[n.arc]
			b := branch{child: t.nodeID[i], parent: t.nodeID[n.parent], arc: j, rise: in.Cost[j]}
			if in.Tail[j] != b.child {
				b.rise = -b.rise
			}
			list = append(list, b)
		}
	}
	return list
}

// sumBranches sets the potentials of a forest, with zero at its roots.
func sumBranches(potentials []float64, branches []branch) {
	totals := make([]vec.Total, len(potentials))
	clear(potentials)
	for _, b := range branches {
		totals[b.child] = totals[b.parent]
		totals[b.child].Add(b.rise)
		potentials[b.child] = totals[b.child].Value()
	}
}

// findPotentials sets the real potentials of the tree.
func (s *solver) findPotentials() {
	if s.input.Cost != nil {
		sumBranches(s.out.Potentials, s.tree.branches(s.input, s.arcs.id))
	}
}

// findSmallPotentials sets potentials that prove an optimal flow. Those of the tree would do in exact arithmetic,
// but a forbidden arc that is in the tree with no flow would make them so large that the other costs were lost
// in their rounding. So such arcs are left out, and the parts are then shifted no further than they must be.
func (s *solver) findSmallPotentials() error {
	in, x, potentials := s.input, s.out.X, s.out.Potentials
	if in.Cost == nil {
		return nil
	}
	branches, typical := s.tree.branches(in, s.arcs.id), kkt.Typical(in.Cost)
	sumBranches(potentials, branches)
	correction := labelCorrection{input: in, x: x, potentials: potentials, limits: s.limits, negligible: leastTol * typical}
	if vec.Largest(potentials) <= widePotential*typical {
		if s.fixed == nil {
			return nil
		}
		return correction.run()
	}
	least := idleCost * meanPrice(in, x)
	isDear := func(b branch) bool { return math.Abs(b.rise) > least }
	if slices.ContainsFunc(branches, isDear) {
		s.dropRoundingFlows(branches, isDear)
		sumBranches(potentials, slices.DeleteFunc(branches, func(b branch) bool { return isDear(b) && x[b.arc] == cheapBound(in, b.arc) }))
	}
	// Answers have potential zero at the lowest node of each component. A large shift to there
	// exposes the rounding of the potentials near it, so it is followed by another correction.
	lowest := graph.NewSets(len(potentials))
	for j, tail := range in.Tail {
		lowest.Join(tail, in.Head[j])
	}
	for round := range mostShifts {
		if shift := shiftToZero(potentials, lowest); round > 0 && shift <= widePotential*typical {
			break
		}
		if err := correction.run(); err != nil {
			return err
		}
	}
	return nil
}

// shiftToZero makes the potential zero at the lowest node of each set, and returns the largest shift.
func shiftToZero(potentials []float64, lowest graph.Sets) (largest float64) {
	for i := int32(len(potentials)) - 1; i >= 0; i-- {
		shift := potentials[lowest.Find(i)]
		potentials[i] -= shift
		largest = vec.Max(largest, math.Abs(shift))
	}
	return largest
}

// meanPrice is the mean size of the costs, weighed by the flows that could be other than they are.
func meanPrice(in *Input, x []float64) float64 {
	var flow, spent float64
	for j, carried := range x {
		if carried != 0 && in.Lower[j] < in.Upper[j] {
			flow, spent = flow+math.Abs(carried), spent+math.Abs(carried*in.Cost[j])
		}
	}
	return spent / max(flow, math.SmallestNonzeroFloat64)
}

// cheapBound is the bound at which an arc costs least.
func cheapBound(in *Input, j int32) float64 {
	if in.Cost[j] > 0 {
		return in.Lower[j]
	}
	return in.Upper[j]
}

// dropRoundingFlows puts on its cheap bound each chosen branch that is off it by no more than the rounding of the data.
// Two parts whose supplies each sum to zero in decimals would otherwise trade 1e-17 at a price of 1e32.
func (s *solver) dropRoundingFlows(branches []branch, chosen func(branch) bool) {
	in, x := s.input, s.out.X
	spare, noise := s.balances.allowances(in, x), 0.0
	for i, node := range s.balances.nodes {
		spare[i] -= math.Abs(s.balances.imbalance(int32(i)))
		noise += dataRounding * node.throughput
	}
	for _, b := range branches {
		bound := cheapBound(in, b.arc)
		if flow := math.Abs(x[b.arc] - bound); chosen(b) && flow <= min(noise, spare[b.child], spare[b.parent]) {
			x[b.arc] = bound
			spare[b.child] -= flow
			spare[b.parent] -= flow
		}
	}
}
