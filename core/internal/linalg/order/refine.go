package order

// refiner improves a separator by the moves of Fiduccia and Mattheyses, in the form of
// Ashcraft and Liu (1994): a vertex leaves the separator for one side, and its neighbours
// on the other side take its place.
type refiner struct {
	gain   []int32 // of moving a separator vertex: its weight less that of the vertices it would bring in
	heap   []offer
	offers uint32
	moved  []int32 // v for a vertex that left the separator, ^v for one that entered
}

// offer is a candidate move. Gains only rise within a pass, so a vertex's newest offer comes
// out first and the older ones are ignored.
type offer struct {
	priority int64 // the gain, and then the newest first, which follows a plateau
	vertex   int32
}

const (
	mostPasses = 12
	// mostIdleMoves bounds the moves past the best cut that a pass tries.
	mostIdleMoves = 300
)

// refine moves the separator towards each side in turn, until neither helps.
func (r *refiner) refine(g weighted, c *cut) {
	r.gain = resize(r.gain, g.size())
	to := uint8(left)
	if c.weight[right] < c.weight[left] {
		to = right
	}
	for pass, failures := 0, 0; pass < mostPasses && failures < 2; pass, to = pass+1, 1-to {
		failures++
		if r.pass(&g, c, to) {
			failures = 0
		}
	}
}

// pass makes the best moves to one side, even bad ones, and keeps the best cut that it saw.
func (r *refiner) pass(g *weighted, c *cut, to uint8) (improved bool) {
	r.heap, r.moved, r.offers = r.heap[:0], r.moved[:0], 0
	for _, v := range c.members {
		r.price(g, c, v, 1-to)
	}
	bestWeight, bestCost, bestMoves := c.weight, c.cost(), 0
	limit := min(mostIdleMoves, 3*len(c.members))
	for idle := 0; len(r.heap) > 0 && idle < limit; {
		v := r.pop()
		if c.side[v] != separator {
			continue
		}
		r.move(g, c, v, to)
		idle++
		if c.cost() < bestCost {
			bestWeight, bestCost, bestMoves, idle = c.weight, c.cost(), len(r.moved), 0
		}
	}
	for k := len(r.moved) - 1; k >= bestMoves; k-- {
		if v := r.moved[k]; v >= 0 {
			c.side[v] = separator
		} else {
			c.side[^v] = 1 - to
		}
	}
	for _, v := range r.moved[:bestMoves] {
		if v < 0 {
			c.members = append(c.members, ^v)
		}
	}
	kept := c.members[:0]
	for _, v := range c.members {
		if c.side[v] == separator {
			kept = append(kept, v)
		}
	}
	c.members, c.weight = kept, bestWeight
	return bestMoves > 0
}

// price offers the move of v away from the given side.
func (r *refiner) price(g *weighted, c *cut, v int32, away uint8) {
	gain := g.weight(v)
	for _, u := range g.neighbours(v) {
		if c.side[u] == away {
			gain -= g.weight(u)
		}
	}
	r.push(v, gain)
}

func (r *refiner) move(g *weighted, c *cut, v int32, to uint8) {
	away := 1 - to
	c.side[v] = to
	c.weight[separator] -= g.weight(v)
	c.weight[to] += g.weight(v)
	r.moved = append(r.moved, v)
	for _, u := range g.neighbours(v) {
		if c.side[u] != away {
			continue
		}
		weight := g.weight(u)
		c.side[u] = separator
		c.weight[away] -= weight
		c.weight[separator] += weight
		r.moved = append(r.moved, ^u)
		gain := weight
		for _, t := range g.neighbours(u) {
			switch c.side[t] {
			case away:
				gain -= g.weight(t)
			case separator:
				r.push(t, r.gain[t]+weight)
			}
		}
		r.push(u, gain)
	}
}

func (r *refiner) push(v, gain int32) {
	r.gain[v] = gain
	r.offers++
	entry := offer{int64(gain)<<32 | int64(r.offers), v}
	r.heap = append(r.heap, entry)
	heap, at := r.heap, len(r.heap)-1
	for ; at > 0 && heap[(at-1)/2].priority < entry.priority; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at] = entry
}

func (r *refiner) pop() int32 {
	heap, last := r.heap, len(r.heap)-1
	top, entry, at := heap[0].vertex, heap[last], 0
	for child := 1; child < last; child = 2*at + 1 {
		if heap[child+1].priority > heap[child].priority {
			child++
		}
		if heap[child].priority <= entry.priority {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at], r.heap = entry, heap[:last]
	return top
}
