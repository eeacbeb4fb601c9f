package commodity

// groups gathers the cycles that are the same in many bushes. They move together, each in proportion to its room,
// so the step is found over far fewer variables and the commodities come to split in the same proportions.
type groups struct {
	byKey map[uint64]int32
	// Group k adds flow to edges[ends[2k]:ends[2k+1]], and takes it from edges[ends[2k+1]:ends[2k+2]].
	edges, ends []int32
	// fixed is the tolls and penalties that a unit of its flow adds.
	fixed []float64
	// lastMember is the bush that joined each group last, counted by enrolled.
	lastMember []int32
	enrolled   int32
	bushes     int
}

func (s *groups) count() int { return len(s.fixed) }

// reset prepares for so many bushes.
func (s *groups) reset(bushes int) {
	s.bushes = bushes
	if s.byKey == nil {
		s.byKey = map[uint64]int32{}
	}
	clear(s.byKey)
	s.edges, s.ends, s.fixed, s.lastMember, s.enrolled = s.edges[:0], append(s.ends[:0], 0), s.fixed[:0], s.lastMember[:0], 0
}

// enrol gives a bush its cycles, each once. Classes do not share groups, as their tolls differ.
func (s *groups) enrol(b *bush, found *cycleList, class int, fixed []float64, fixedShare float64) {
	s.enrolled++
	b.cycles = emptied(b.cycles, len(found.keys))
	for k, key := range found.keys {
		key += edgeKey(int32(-2 - class))
		group, known := s.byKey[key]
		if !known {
			group = int32(s.count())
			s.byKey[key] = group
			s.add(found.edges, found.ends[2*k:], fixed, fixedShare)
		}
		if s.lastMember[group] != s.enrolled {
			s.lastMember[group], b.cycles = s.enrolled, append(b.cycles, cycle{group: group})
		}
	}
}

func (s *groups) add(edges, ends []int32, fixed []float64, fixedShare float64) {
	if need := len(s.edges) + int(ends[2]-ends[0]); need > cap(s.edges) {
		// The small steps of append would leave several times the list as garbage, so go by the bushes still to come.
		const leastGrowth, mostGrowth = 1.2, 6
		growth := min(max(float64(s.bushes)/float64(s.enrolled), leastGrowth), mostGrowth)
		s.edges = append(make([]int32, 0, int(growth*float64(need))), s.edges...)
	}
	for side := range 2 {
		s.edges = append(s.edges, edges[ends[side]:ends[side+1]]...)
		s.ends = append(s.ends, int32(len(s.edges)))
	}
	s.fixed, s.lastMember = append(s.fixed, fixedShare*s.difference(int32(s.count()), fixed)), append(s.lastMember, 0)
}

func (s *groups) sides(k int32) (gaining, losing []int32) {
	ends := s.ends[2*k : 2*k+3]
	return s.edges[ends[0]:ends[1]], s.edges[ends[1]:ends[2]]
}

// difference sums a value of the edges round a group's cycle.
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
