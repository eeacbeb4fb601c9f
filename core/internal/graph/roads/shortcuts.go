package roads

import (
	"math"
	"slices"
)

// shortcuts is a hierarchy under some costs. It keeps only those that are shortest routes, in the order of
// one search: a climb from the origin, and then one sweep down over all (PHAST, by Delling and others, 2013).
type shortcuts struct {
	// below has each shortcut's least cost through lower ranks, and least its cost by any route.
	below, least []bothWays
	byRank       []bothWays // of the shortcuts from the rank in hand

	// The climbs from rank r are climbs[firstClimb[r]:firstClimb[r+1]].
	firstClimb       []int32
	climbs, descents []shortcut

	unsorted           []shortcut
	turn, ready, count []int32
}

type bothWays struct{ up, down float64 }

type shortcut struct {
	tail, head int32 // vertices
	cost       float64
}

func (s *shortcuts) set(g *Graph, costs []float64) {
	h := g.hierarchy
	if s.below == nil {
		s.below, s.least, s.byRank = make([]bothWays, len(h.upper)), make([]bothWays, len(h.upper)), make([]bothWays, g.Vertices)
		s.firstClimb, s.ready = make([]int32, g.Vertices+1), make([]int32, g.Vertices)
	}
	for k := range s.below {
		s.below[k] = bothWays{math.Inf(1), math.Inf(1)}
	}
	for e, k := range h.ofEdge {
		switch {
		case k == None:
		case h.rank[g.Tail[e]] == h.lower[k]:
			s.below[k].up = min(s.below[k].up, costs[e])
		default:
			s.below[k].down = min(s.below[k].down, costs[e])
		}
	}
	s.priceBelow(h)
	s.priceAbove(h)
	s.listClimbs(h)
	s.listDescents(h)
}

// priceBelow goes through the triangles by their middle rank, and lets the two lower sides stand for the third.
func (s *shortcuts) priceBelow(h *hierarchy) {
	byRank := s.byRank
	for r := range int32(len(byRank)) {
		own := s.below[h.first[r]:h.first[r+1]]
		for i, other := range h.above(r) {
			byRank[other] = own[i]
		}
		for _, k := range h.below[h.firstBelow[r]:h.firstBelow[r+1]] {
			end, side := h.first[h.lower[k]+1], s.below[k]
			others := s.below[k+1 : end]
			for i, top := range h.upper[k+1 : end] {
				third := &byRank[top]
				third.up, third.down = lesser(third.up, side.down+others[i].up), lesser(third.down, others[i].down+side.up)
			}
		}
		for i, other := range h.above(r) {
			own[i] = byRank[other]
		}
	}
}

// priceAbove goes through them from the top, and lets the upper side improve the two lower.
func (s *shortcuts) priceAbove(h *hierarchy) {
	copy(s.least, s.below)
	byRank := s.byRank
	for r := int32(len(byRank)) - 1; r >= 0; r-- {
		for i, other := range h.above(r) {
			byRank[other] = s.least[int(h.first[r])+i]
		}
		for _, k := range h.below[h.firstBelow[r]:h.firstBelow[r+1]] {
			end, side := h.first[h.lower[k]+1], s.least[k]
			others, best := s.least[k+1:end], side
			for i, top := range h.upper[k+1 : end] {
				third, other := byRank[top], &others[i]
				best.up, best.down = lesser(best.up, other.up+third.down), lesser(best.down, third.up+other.down)
				other.up, other.down = lesser(other.up, side.up+third.up), lesser(other.down, third.down+side.down)
			}
			s.least[k] = best
		}
	}
}

// lesser is the least of two costs. Their bits are in the same order as they are, and integers compare without a branch.
func lesser(a, b float64) float64 {
	return math.Float64frombits(min(math.Float64bits(a), math.Float64bits(b)))
}

func (s *shortcuts) listClimbs(h *hierarchy) {
	s.climbs = s.climbs[:0]
	for r, v := range h.vertex {
		for k := h.first[r]; k < h.first[r+1]; k++ {
			if cost := s.below[k].up; cost == s.least[k].up && cost <= math.MaxFloat64 {
				s.climbs = append(s.climbs, shortcut{v, h.vertex[h.upper[k]], cost})
			}
		}
		s.firstClimb[r+1] = int32(len(s.climbs))
	}
}

// listDescents gives each the first turn after its tail is final, and another than the rest into its head. Those
// of one turn do not wait for each other in the processor.
func (s *shortcuts) listDescents(h *hierarchy) {
	s.unsorted, s.turn = s.unsorted[:0], s.turn[:0]
	var turns int32
	for r, v := range slices.Backward(h.vertex) {
		var turn int32
		for k := h.first[r+1] - 1; k >= h.first[r]; k-- {
			if cost := s.below[k].down; cost == s.least[k].down && cost <= math.MaxFloat64 {
				turn = max(turn, s.ready[h.upper[k]])
				s.unsorted, s.turn = append(s.unsorted, shortcut{h.vertex[h.upper[k]], v, cost}), append(s.turn, turn)
				turn++
			}
		}
		s.ready[r], turns = turn, max(turns, turn)
	}
	s.count = slices.Grow(s.count[:0], int(turns)+1)[:turns+1]
	clear(s.count)
	for _, turn := range s.turn {
		s.count[turn+1]++
	}
	for turn := range turns {
		s.count[turn+1] += s.count[turn]
	}
	s.descents = append(s.descents[:0], s.unsorted...)
	for k, turn := range s.turn {
		s.descents[s.count[turn]] = s.unsorted[k]
		s.count[turn]++
	}
}

// search completes distances that are zero at the origin, and infinite elsewhere.
func (s *shortcuts) search(h *hierarchy, origin int32, distance []float64) {
	for r := h.rank[origin]; r != None; r = h.parent(r) {
		relax(s.climbs[s.firstClimb[r]:s.firstClimb[r+1]], distance)
	}
	relax(s.descents, distance)
}

func relax(steps []shortcut, distance []float64) {
	for _, step := range steps {
		distance[step.head] = lesser(distance[step.head], distance[step.tail]+step.cost)
	}
}
