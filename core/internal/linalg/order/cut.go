package order

import "math"

// The sides of a cut. No edge joins left to right.
const (
	left = iota
	right
	separator
)

// weighted is a graph whose vertices and edges stand for sets of those of a finer graph.
// Nil weights are all one.
type weighted struct {
	graph
	vertexWeight, edgeWeight []int32
}

func (g *weighted) weight(v int32) int32 {
	if g.vertexWeight == nil {
		return 1
	}
	return g.vertexWeight[v]
}

// cut is a vertex separator and the two sides that it parts.
type cut struct {
	side    []uint8
	weight  [3]int32
	members []int32 // of the separator
}

func (c *cut) cost() float64 { return cutCost(c.weight) }

// fairShare is the share of the lighter side below which a cut is penalised steeply. Without
// that, twigs would be snipped off one by one.
const fairShare = 0.25

// cutCost is the ratio |S| / (|L| |R|), which trades the separator's size against balance.
func cutCost(weight [3]int32) float64 {
	l, r := float64(weight[left]), float64(weight[right])
	if l == 0 || r == 0 {
		return math.Inf(1)
	}
	cost := (float64(weight[separator]) + 0.5) / (l * r)
	if lighter, fair := float64(min(weight[left], weight[right])), fairShare*(l+r); lighter < fair {
		cost *= fair * fair / (lighter * lighter)
	}
	return cost
}

// searcher finds cuts by breadth-first search.
type searcher struct {
	queue, bestQueue []int32
	seen             []uint8 // 0 or 1, so that a search can count without branching
}

// level is a stretch of the search order that parts what is before it from what is after.
type level struct {
	from, to int
	weight   [3]int32
}

// levelCut returns the best level of three searches: from the rim, which gives cuts parallel
// to the last one, and then twice from the farthest vertex found.
func (s *searcher) levelCut(g weighted, rim []int32, stopped func() bool) *cut {
	var best level
	seeds := rim
	for try := 0; try < 3 && (try == 0 || !stopped()); try++ {
		found, farthest := s.search(g, seeds)
		if try == 0 || cutCost(found.weight) < cutCost(best.weight) {
			best, s.queue, s.bestQueue = found, s.bestQueue, s.queue
		}
		seeds = []int32{farthest}
	}
	return cutAt(best, s.bestQueue)
}

func cutAt(l level, queue []int32) *cut {
	c := &cut{side: make([]uint8, len(queue)), weight: l.weight}
	c.members = append(c.members, queue[l.from:l.to]...)
	for _, v := range c.members {
		c.side[v] = separator
	}
	for _, v := range queue[l.to:] {
		c.side[v] = right
	}
	return c
}

// search leaves the whole graph in s.queue, from the seeds outwards and then component by
// component. It returns the cheapest level, and the last vertex of the largest component.
func (s *searcher) search(g weighted, seeds []int32) (best level, farthest int32) {
	n := g.size()
	s.queue, s.seen = resize(s.queue, n+1), resize(s.seen, n)
	queue, seen := s.queue, s.seen
	clear(seen)
	end := copy(queue, seeds)
	for _, v := range seeds {
		seen[v] = 1
	}
	now := level{weight: [3]int32{right: g.total()}}
	best, bestCost := now, math.Inf(1)
	for root, component, largest := int32(0), 0, 0; now.to < n; {
		now.from, now.to = now.to, end
		now.weight[left] += now.weight[separator]
		now.weight[separator] = g.sum(queue[now.from:now.to])
		now.weight[right] -= now.weight[separator]
		if cost := cutCost(now.weight); cost < bestCost {
			best, bestCost = now, cost
		}
		if now.from == now.to { // an empty level lies between components
			for seen[root] == 1 {
				root++
			}
			queue[end], seen[root], component, end = root, 1, end, end+1
			continue
		}
		end = expand(g.graph, queue, seen, now.from, end)
		if end-component > largest {
			largest, farthest = end-component, queue[end-1]
		}
	}
	s.queue = queue[:n]
	return best, farthest
}

// expand appends the unseen neighbours of queue[from:end], and returns the new end.
func expand(g graph, queue []int32, seen []uint8, from, end int) int {
	for _, v := range queue[from:end] {
		for _, u := range g.neighbours(v) {
			queue[end] = u
			end += int(seen[u] ^ 1)
			seen[u] = 1
		}
	}
	return end
}

func (g *weighted) total() int32 {
	if g.vertexWeight == nil {
		return int32(g.size())
	}
	total := int32(0)
	for _, weight := range g.vertexWeight {
		total += weight
	}
	return total
}

func (g *weighted) sum(vertices []int32) int32 {
	if g.vertexWeight == nil {
		return int32(len(vertices))
	}
	total := int32(0)
	for _, v := range vertices {
		total += g.vertexWeight[v]
	}
	return total
}
