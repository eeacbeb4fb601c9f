package roads

import "math"

// shortcuts is a hierarchy under some costs. It keeps only those that are shortest routes. A search is
// a climb from the origin, and then one sweep down over all (PHAST, by Delling and others, 2013).
type shortcuts struct {
	// below has each shortcut's least cost through lower ranks, and least its cost by any route.
	below, least []bothWays
	byRank       []bothWays // of the shortcuts from the rank in hand

	climbs, descents stepsByRank
}

// stepsByRank has the steps between rank r and those above it, from first[r] to first[r+1].
type stepsByRank struct {
	first []int32
	steps []shortcut
}

func (s *stepsByRank) of(r int32) []shortcut { return s.steps[s.first[r]:s.first[r+1]] }

type bothWays struct{ up, down float64 }

type shortcut struct {
	upper int32
	cost  float64
}

func (s *shortcuts) set(g *Graph, costs []float64) {
	h := g.hierarchy
	if s.below == nil {
		s.below, s.least, s.byRank = make([]bothWays, len(h.upper)), make([]bothWays, len(h.upper)), make([]bothWays, g.Vertices)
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
	s.list(h)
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

func (s *shortcuts) list(h *hierarchy) {
	for _, list := range [...]*stepsByRank{&s.climbs, &s.descents} {
		list.first, list.steps = append(list.first[:0], 0), list.steps[:0]
	}
	for r := range h.vertex {
		for k := h.first[r]; k < h.first[r+1]; k++ {
			if cost := s.below[k].up; cost == s.least[k].up && cost <= math.MaxFloat64 {
				s.climbs.steps = append(s.climbs.steps, shortcut{h.upper[k], cost})
			}
			if cost := s.below[k].down; cost == s.least[k].down && cost <= math.MaxFloat64 {
				s.descents.steps = append(s.descents.steps, shortcut{h.upper[k], cost})
			}
		}
		s.climbs.first, s.descents.first = append(s.climbs.first, int32(len(s.climbs.steps))), append(s.descents.first, int32(len(s.descents.steps)))
	}
}

// Together is how many consecutive commodities are searched at once. They share the reading of the shortcuts.
const Together = 4

// search writes the distances from a few origins, by rank.
func (s *shortcuts) search(h *hierarchy, origins []int32, distances [][Together]float64) {
	far := math.Inf(1)
	for r := range distances {
		distances[r] = [...]float64{far, far, far, far}
	}
	for lane, origin := range origins {
		distances[h.rank[origin]][lane] = 0
		for r := h.rank[origin]; r != None; r = h.parent(r) {
			if here := distances[r][lane]; here < far {
				for _, step := range s.climbs.of(r) {
					distances[step.upper][lane] = lesser(distances[step.upper][lane], here+step.cost)
				}
			}
		}
	}
	for r := int32(len(distances)) - 1; r >= 0; r-- {
		to := &distances[r]
		a, b, c, d := math.Float64bits(to[0]), math.Float64bits(to[1]), math.Float64bits(to[2]), math.Float64bits(to[3])
		for _, step := range s.descents.of(r) {
			from := &distances[step.upper]
			a, b = min(a, math.Float64bits(from[0]+step.cost)), min(b, math.Float64bits(from[1]+step.cost))
			c, d = min(c, math.Float64bits(from[2]+step.cost)), min(d, math.Float64bits(from[3]+step.cost))
		}
		to[0], to[1], to[2], to[3] = math.Float64frombits(a), math.Float64frombits(b), math.Float64frombits(c), math.Float64frombits(d)
	}
}
