package laplacian

const (
	// A round takes one node in roundShare: fewer would pass over the edges too often, and
	// more would let the degrees go stale.
	roundShare = 3
	// Leaves and chains have a round of their own when they are one node in chainShare.
	chainShare = 16
	// degreeClasses bounds the counting sort; higher degrees share classes.
	degreeClasses = 256
	// shuffleWindow is how far a node may move from its place: enough to make the order
	// random among neighbours, which the sampling needs, and still within the cache.
	shuffleWindow = 1024
)

// chooseRound ranks the waiting nodes of least degree.
func (s *sampled) chooseRound() {
	for _, v := range s.waiting {
		s.degree[v] = 0
	}
	for _, e := range s.edges {
		s.degree[e.u]++
		s.degree[e.v]++
	}
	classWidth := int32(1 + 8*len(s.edges)/len(s.waiting)/degreeClasses)
	var start [degreeClasses + 1]int32
	for _, v := range s.waiting {
		s.degree[v] = min(s.degree[v]/classWidth, degreeClasses-1)
		start[s.degree[v]+1]++
	}
	accumulate(start[:])
	count := int32(len(s.waiting)/roundShare + 1)
	if chains := start[3]; classWidth == 1 && int(chains)*chainShare >= len(s.waiting) {
		count = chains
	}
	s.shuffleWaiting()
	first, kept := int32(len(s.node)), s.waiting[:0]
	s.node = s.node[:first+count]
	for _, v := range s.waiting {
		place := start[s.degree[v]]
		start[s.degree[v]]++
		if place < count {
			s.node[first+place], s.rank[v] = v, first+place
		} else {
			kept = append(kept, v)
		}
	}
	s.waiting = kept
}

func (s *sampled) shuffleWaiting() {
	for i := range s.waiting {
		offset := i % shuffleWindow
		j := i - offset + int(s.random.Uint64()>>32*uint64(offset+1)>>32)
		s.waiting[i], s.waiting[j] = s.waiting[j], s.waiting[i]
	}
}

// sortIntoRows moves each edge that touches the round into the row of its earlier end.
func (s *sampled) sortIntoRows(first int) {
	count := len(s.node) - first
	start, rank := s.rowStart[:count+2], s.rank
	clear(start)
	for _, e := range s.edges {
		if earlier := min(rank[e.u], rank[e.v]); earlier != unranked {
			start[int(earlier)-first+2]++
		}
	}
	accumulate(start)
	kept := s.edges[:0]
	for _, e := range s.edges {
		earlier := min(rank[e.u], rank[e.v])
		if earlier == unranked {
			kept = append(kept, e)
			continue
		}
		at := &start[int(earlier)-first+1]
		s.rows[*at] = spoke{to: e.u ^ e.v ^ s.node[earlier], weight: e.weight}
		*at++
	}
	s.edges, s.fill = kept, s.fill[:0]
	for row := range count {
		s.firstFill[row] = none
	}
}

// join adds an edge during the round whose first rank is given.
func (s *sampled) join(u, v int32, weight float64, first int32) {
	if weight == 0 {
		return // it underflowed
	}
	earlier := min(s.rank[u], s.rank[v])
	if earlier == unranked {
		s.edges = append(s.edges, edge{u, v, weight})
		return
	}
	head := &s.firstFill[earlier-first]
	s.fill = append(s.fill, spoke{u ^ v ^ s.node[earlier], *head, weight})
	*head = int32(len(s.fill) - 1)
}
