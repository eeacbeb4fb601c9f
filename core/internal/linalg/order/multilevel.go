package order

import "math/rand/v2"

const (
	// coarsestSize is where coarsening stops, and cuts are tried from several seeds.
	coarsestSize = 100
	seedTries    = 6
	// matchWindow is how far the matching strays from the given order, which keeps it in cache.
	matchWindow = 4096
)

// coarsener is the scratch for contracting graphs.
type coarsener struct {
	visit, mate, slot []int32
}

// multilevelCut contracts g until it is small, cuts that, and refines the cut on the way
// back (Hendrickson and Leland, 1995; Karypis and Kumar, 1998).
func (d *dissector) multilevelCut(g weighted) *cut {
	graphs, images := []weighted{g}, [][]int32(nil)
	heaviest := int32(max(2, 3*g.size()/(2*coarsestSize)))
	for g.size() > coarsestSize && !d.stopped() {
		image, count := d.match(&g, heaviest, &d.random)
		if count > g.size()-g.size()/16 {
			break // too little is left to match
		}
		g = d.contract(&g, image, count)
		graphs, images = append(graphs, g), append(images, image)
	}
	var best *cut
	for try := 0; try < seedTries && (try == 0 || !d.stopped()); try++ {
		found, _ := d.search(g, []int32{int32(below(g.size(), &d.random))})
		c := cutAt(found, d.queue)
		d.refine(g, c)
		if best == nil || c.cost() < best.cost() {
			best = c
		}
	}
	for k := len(images) - 1; k >= 0; k-- {
		best = project(best, images[k])
		if !d.stopped() {
			d.refine(graphs[k], best)
		}
	}
	return best
}

// below returns a random number in [0, n).
func below(n int, random *rand.PCG) int { return int(random.Uint64() >> 32 * uint64(n) >> 32) }

func project(coarse *cut, image []int32) *cut {
	c := &cut{side: make([]uint8, len(image)), weight: coarse.weight, members: coarse.members[:0]}
	for v, to := range image {
		c.side[v] = coarse.side[to]
		if c.side[v] == separator {
			c.members = append(c.members, int32(v))
		}
	}
	return c
}

// match pairs vertices along heavy edges, and returns each one's number in the coarser graph.
func (c *coarsener) match(g *weighted, heaviest int32, random *rand.PCG) (image []int32, count int) {
	n := g.size()
	c.visit, c.mate = resize(c.visit, n), filled(c.mate, n, none)
	for v := range n {
		other := v - below(v%matchWindow+1, random)
		c.visit[v] = c.visit[other]
		c.visit[other] = int32(v)
	}
	for _, v := range c.visit {
		if c.mate[v] == none {
			u := c.bestMate(g, v, heaviest-g.weight(v))
			c.mate[v], c.mate[u] = u, v
		}
	}
	image = make([]int32, n)
	for v, u := range c.mate {
		if int(u) >= v {
			image[v], image[u] = int32(count), int32(count)
			count++
		}
	}
	return image, count
}

// bestMate returns the free neighbour with the most edge weight for its own weight, which
// keeps the clusters round and even, or v itself if none fits in the room.
func (c *coarsener) bestMate(g *weighted, v, room int32) int32 {
	best, bestEdge, bestWeight := v, int64(0), int64(1)
	for k := g.start[v]; k < g.start[v+1]; k++ {
		u := g.adjacent[k]
		if c.mate[u] != none {
			continue
		}
		if g.edgeWeight == nil {
			return u
		}
		edge, weight := int64(g.edgeWeight[k]), int64(g.vertexWeight[u])
		if weight <= int64(room) && edge*bestWeight > bestEdge*weight {
			best, bestEdge, bestWeight = u, edge, weight
		}
	}
	return best
}

// contract merges the matched pairs, adding the weights of the edges that become parallel.
func (c *coarsener) contract(g *weighted, image []int32, count int) weighted {
	start, vertexWeight := make([]int32, count+1), make([]int32, count)
	room := len(g.adjacent) - 2*(g.size()-count)
	adjacent, edgeWeight := make([]int32, room), make([]int32, room)
	c.slot = filled(c.slot, count, none)
	slot, end := c.slot, int32(0)
	for v, mate := range c.mate {
		if int(mate) < v {
			continue
		}
		merged, first := image[v], end
		for member := int32(v); ; member = mate {
			vertexWeight[merged] += g.weight(member)
			for k := g.start[member]; k < g.start[member+1]; k++ {
				to, weight := image[g.adjacent[k]], int32(1)
				if g.edgeWeight != nil {
					weight = g.edgeWeight[k]
				}
				if at := slot[to]; at >= first {
					edgeWeight[at] += weight
				} else if to != merged {
					slot[to], adjacent[end], edgeWeight[end] = end, to, weight
					end++
				}
			}
			if member == mate {
				break
			}
		}
		start[merged+1] = end
	}
	return weighted{graph{start, adjacent[:end]}, vertexWeight, edgeWeight[:end]}
}
