package commodity

import "nlpnet/core/internal/graph/roads"

// groups gathers the cycles that are the same in many bushes. They move together, each in proportion to its room,
// so the step is found over far fewer variables and the commodities come to split in the same proportions.
type groups struct {
	byKey map[uint64]int32
	// Group k adds flow to arcs[start[k]:middle[k]], and takes it from arcs[middle[k]:start[k+1]].
	start, middle, arcs []int32
	// fixed is the tolls and penalties that a unit of its flow adds.
	fixed []float64
}

func (s *groups) count() int { return len(s.middle) }

func (s *groups) reset() {
	if s.byKey == nil {
		s.byKey = map[uint64]int32{}
	}
	clear(s.byKey)
	s.start, s.middle, s.arcs, s.fixed = append(s.start[:0], 0), s.middle[:0], s.arcs[:0], s.fixed[:0]
}

// enrol gives each cycle of a bush its group. Classes do not share groups, as their tolls differ.
func (s *groups) enrol(g *roads.Graph, b *bush, keys []uint64, class int, fixedShare float64) {
	for k, key := range keys {
		c := &b.cycles[k]
		c.reversed = int64(key) < 0
		if c.reversed {
			key = -key
		}
		key += edgeKey(int32(-2 - class))
		group, known := s.byKey[key]
		if !known {
			group = int32(s.count())
			s.byKey[key] = group
			s.add(g, b, c, g.Classes[class].Fixed, fixedShare)
		}
		c.group = group
	}
}

func (s *groups) add(g *roads.Graph, b *bush, c *cycle, fixed []float64, fixedShare float64) {
	side := func(k, length int32) (cost float64) {
		for ; length > 0; k, length = b.branches[k].up, length-1 {
			edge := b.branches[k].edge
			cost += fixed[edge]
			if int(edge) < g.Arcs {
				s.arcs = append(s.arcs, edge)
			}
		}
		return cost
	}
	gaining, losing := [2]int32{c.minor, c.minorLength}, [2]int32{c.major, c.majorLength}
	if c.reversed {
		gaining, losing = losing, gaining
	}
	cost := side(gaining[0], gaining[1])
	s.middle = append(s.middle, int32(len(s.arcs)))
	cost -= side(losing[0], losing[1])
	s.start, s.fixed = append(s.start, int32(len(s.arcs))), append(s.fixed, fixedShare*cost)
}

func (s *groups) sides(k int32) (gaining, losing []int32) {
	return s.arcs[s.start[k]:s.middle[k]], s.arcs[s.middle[k]:s.start[k+1]]
}

// difference sums a value of the arcs round a group's cycle.
func (s *groups) difference(k int32, values []float64) (sum float64) {
	gaining, losing := s.sides(k)
	for _, a := range gaining {
		sum += values[a]
	}
	for _, a := range losing {
		sum -= values[a]
	}
	return sum
}

// push adds an amount round a group's cycle.
func (s *groups) push(k int32, amount float64, flows []float64) {
	gaining, losing := s.sides(k)
	for _, a := range gaining {
		flows[a] += amount
	}
	for _, a := range losing {
		flows[a] -= amount
	}
}
