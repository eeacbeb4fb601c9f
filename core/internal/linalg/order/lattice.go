package order

import (
	"slices"
	"sync/atomic"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/parallel"
)

const (
	// landmarks is how many searches it takes to have two crossing levels everywhere in a plane.
	landmarks = 3
	// A square grid of n vertices has a separator of √n. A lattice's may be the root of
	// latticeSlack times that, in any part of more than smallLeaf vertices.
	latticeSlack = 1.5
	// straight is the part of the cost of a lattice's middle level that refinement must leave.
	straight = 0.9
	// A cell of up to smallCell vertices becomes one front in any order.
	smallCell = 8
)

// point is a vertex with its distances from the landmarks.
type point struct {
	vertex int32
	level  [landmarks]int32
}

// cell is a part of a lattice that is still to be ordered.
type cell struct {
	points, spare []point
	order         []int32
	// low and high bound the levels of its points.
	low, high [landmarks]int32
}

// dissectLattice orders a regular plane mesh, and reports false for any other graph. The
// vertices at one distance from a landmark part any subgraph, so three searches give every
// separator, at a tenth of the cost of searching each part anew.
func dissectLattice(g graph, order []int32, limits linalg.Limits) (done bool, err error) {
	root, err := locate(g, limits)
	if root.points == nil || err != nil {
		return false, err
	}
	root.order, root.spare = order, linalg.Large[point](len(order))
	var irregular atomic.Bool
	counts := make([][]int32, max(limits.Threads, 1))
	for cells := []cell{root}; len(cells) > 0; {
		// A round is cut short so that it takes no more than milliseconds.
		const roundCells = 64
		round := cells[max(len(cells)-roundCells, 0):]
		halves := make([][]cell, len(round))
		parallel.Run(len(counts), len(round), func(task, worker int) {
			var regular bool
			halves[task], regular = round[task].advance(&counts[worker])
			if !regular {
				irregular.Store(true)
			}
		})
		if err := limits.Interrupted(); err != nil || irregular.Load() {
			return false, err
		}
		cells = append(cells[:len(cells)-len(round)], slices.Concat(halves...)...)
	}
	return true, nil
}

// locate returns the whole graph as a cell, or no points if it is not a lattice. The first
// landmark is far from the rest, and the others are the ends of its middle level.
func locate(g graph, limits linalg.Limits) (cell, error) {
	var s searcher
	n, whole := g.size(), weighted{graph: g}
	_, corner := s.search(whole, nil)
	root := cell{points: linalg.Large[point](n)}
	var err error
	measure := func(axis int, landmark int32) (middle level) {
		if err == nil {
			middle, err = s.measure(g, landmark, &root, axis), limits.Interrupted()
		}
		return middle
	}
	middle := measure(0, corner)
	across, width := slices.Clone(s.queue[middle.from:middle.to]), float64(middle.weight[separator])
	if width == 0 || width*width > latticeSlack*float64(n) {
		return cell{}, err
	}
	refined := cutAt(middle, s.queue)
	new(refiner).refine(whole, refined)
	if refined.cost() < straight*cutCost(middle.weight) {
		return cell{}, err
	}
	farthest := func(axis int) int32 {
		return slices.MaxFunc(across, func(u, v int32) int { return int(root.points[u].level[axis] - root.points[v].level[axis]) })
	}
	measure(1, across[0])
	measure(2, farthest(1))
	if end := farthest(2); root.points[end].level[2] > root.points[across[0]].level[2] {
		measure(1, end)
	}
	return root, err
}

// measure records each vertex's distance from a landmark. It returns the level that holds the
// median, which is empty if the graph is not connected.
func (s *searcher) measure(g graph, landmark int32, c *cell, axis int) (middle level) {
	n := len(c.points)
	queue, end := s.queue[:n+1], 1
	clear(s.seen)
	queue[0], s.seen[landmark] = landmark, 1
	for from, distance := 0, int32(0); from < end; distance++ {
		for _, v := range queue[from:end] {
			c.points[v].vertex, c.points[v].level[axis] = v, distance
		}
		c.high[axis] = distance
		if from <= n/2 {
			middle = level{from, end, [3]int32{left: int32(from), right: int32(n - end), separator: int32(end - from)}}
		}
		from, end = end, expand(g, queue, s.seen, from, end)
	}
	if end < n {
		return level{}
	}
	return middle
}

// advance cuts a large cell once and returns the halves, or orders a small one entirely.
func (c *cell) advance(counts *[]int32) (halves []cell, regular bool) {
	n := len(c.points)
	axis, level, weight := 0, int32(0), [3]int32{}
	if n > smallCell {
		axis, level, weight = c.bestLevel(counts)
	}
	if width := float64(weight[separator]); n > smallLeaf && (weight[left] == 0 || width*width > latticeSlack*float64(n)) {
		return nil, false
	}
	if weight[left] == 0 {
		for k, p := range c.points {
			c.order[k] = p.vertex
		}
		return nil, true
	}
	below, above := c.split(axis, level, weight)
	if n > batchSize {
		return []cell{below, above}, true
	}
	_, regular = below.advance(counts)
	if regular {
		_, regular = above.advance(counts)
	}
	return nil, regular
}

// bestLevel returns the cheapest cut, with no weight if there is none. It tightens the bounds.
func (c *cell) bestLevel(room *[]int32) (axis int, level int32, weight [3]int32) {
	var origin [landmarks]int32
	size := int32(0)
	for a := range origin {
		origin[a] = size - c.low[a]
		size += c.high[a] - c.low[a] + 1
	}
	*room = resize(*room, int(size))
	counts := *room
	clear(counts)
	for i := range c.points {
		at := &c.points[i].level
		counts[origin[0]+at[0]]++
		counts[origin[1]+at[1]]++
		counts[origin[2]+at[2]]++
	}
	least := cutCost(weight)
	for a := range origin {
		for counts[origin[a]+c.low[a]] == 0 {
			c.low[a]++
		}
		for counts[origin[a]+c.high[a]] == 0 {
			c.high[a]--
		}
		before := counts[origin[a]+c.low[a]]
		for l := c.low[a] + 1; l < c.high[a]; l++ {
			on := counts[origin[a]+l]
			trial := [3]int32{left: before, right: int32(len(c.points)) - before - on, separator: on}
			if cost := cutCost(trial); cost < least {
				least, axis, level, weight = cost, a, l, trial
			}
			before += on
		}
	}
	return axis, level, weight
}

// split puts the level last in the order, and returns the cells on either side of it.
func (c *cell) split(axis int, level int32, weight [3]int32) (below, above cell) {
	middle, end := weight[left], weight[left]+weight[right]
	next := [3]int32{0, end, middle} // for points below, on and above the level
	for i := range c.points {
		p := &c.points[i]
		side := 1 + (p.level[axis]-level)>>31 - (level-p.level[axis])>>31
		c.spare[next[side]] = *p
		next[side]++
	}
	for k, p := range c.spare[end:] {
		c.order[int(end)+k] = p.vertex
	}
	below = cell{c.spare[:middle], c.points[:middle], c.order[:middle], c.low, c.high}
	above = cell{c.spare[middle:end], c.points[middle:end], c.order[middle:end], c.low, c.high}
	below.high[axis], above.low[axis] = level-1, level+1
	return below, above
}
