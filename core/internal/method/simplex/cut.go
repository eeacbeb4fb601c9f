package simplex

import (
	"math"

	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

// quietNode is the least throughput credited to a node, as a part of the busiest node's.
// It is the optimality check's own floor.
const quietNode = 1e-3

// allowances returns the imbalance that each node may keep.
func (s *solver) allowances() []float64 {
	const leastTol = 1e-13 // rounding alone leaves this much
	in := s.input
	allowed, busiest := make([]float64, len(in.Supply)), 0.0
	for j, x := range s.out.X {
		if in.Tail[j] != in.Head[j] {
			allowed[in.Tail[j]] += math.Abs(x)
			allowed[in.Head[j]] += math.Abs(x)
		}
	}
	for i, supply := range in.Supply {
		allowed[i] += math.Abs(supply)
		busiest = max(busiest, allowed[i])
	}
	for i, throughput := range allowed {
		allowed[i] = max(in.Tol, leastTol) * max(throughput, quietNode*busiest)
	}
	return allowed
}

// isBalanced reports whether the recomputed flows meet every supply.
func (s *solver) isBalanced() bool {
	for i, allowed := range s.allowances() {
		if !(math.Abs(s.excess[i]) <= allowed) {
			return false
		}
	}
	return true
}

// findCut looks for a proof of infeasibility: the nodes that can pass flow to a node that is
// short, or those that can take it from one with too much. It keeps the smaller set.
func (s *solver) findCut() bool {
	incidence := graph.NewIncidence(len(s.excess), s.input.Tail, s.input.Head)
	allowed := s.allowances()
	for _, side := range [...]float64{-1, 1} {
		cut := s.cutAround(s.reach(incidence, allowed, side), allowed, side)
		if cut != nil && (s.out.Infeasibility == nil || len(cut.Nodes) < len(s.out.Infeasibility.Nodes)) {
			s.out.Infeasibility = cut
		}
	}
	return s.out.Infeasibility != nil
}

// reach marks the nodes that the excess of the given sign could still be moved to.
func (s *solver) reach(incidence *graph.Incidence, allowed []float64, side float64) []bool {
	in := s.input
	inside := make([]bool, len(s.excess))
	var queue []int32
	for i, excess := range s.excess {
		if side*excess > allowed[i] {
			inside[i], queue = true, append(queue, int32(i))
		}
	}
	for k := 0; k < len(queue); k++ {
		i := queue[k]
		for _, j := range incidence.At(i) {
			other := in.Tail[j] ^ in.Head[j] ^ i
			// Room at the level of rounding is no way out.
			if room := math.Abs(s.outwardBound(j, in.Tail[j] == i, side) - s.out.X[j]); !inside[other] && room > quietNode*allowed[i] {
				inside[other], queue = true, append(queue, other)
			}
		}
	}
	return inside
}

// outwardBound returns the bound that stops an excess of the given sign from leaving by an arc.
func (s *solver) outwardBound(j int32, tailInside bool, side float64) float64 {
	if tailInside == (side > 0) {
		return s.input.Upper[j]
	}
	return s.input.Lower[j]
}

// cutAround computes a set's shortfall from the data alone, and returns nil unless it is real.
func (s *solver) cutAround(inside []bool, allowed []float64, side float64) *model.Infeasibility {
	in, cut, least := s.input, &model.Infeasibility{}, math.Inf(1)
	for i, supply := range in.Supply {
		if inside[i] {
			cut.Nodes, cut.Shortfall, least = append(cut.Nodes, i), cut.Shortfall+side*supply, min(least, allowed[i])
		}
	}
	for j, tail := range in.Tail {
		if inside[tail] == inside[in.Head[j]] {
			continue
		}
		outflow := s.outwardBound(int32(j), inside[tail], side)
		if !inside[tail] {
			outflow = -outflow
		}
		cut.Arcs, cut.Shortfall = append(cut.Arcs, j), cut.Shortfall-side*outflow
	}
	if cut.Shortfall > least {
		return cut
	}
	return nil
}
