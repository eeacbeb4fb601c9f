package roads

import (
	"math"
	"slices"
)

const (
	// buckets hold the vertices within so many widths of the nearest. The others wait in one list.
	buckets = 1024
	// The width is the lower quartile of about sampledCosts of the costs.
	sampledCosts = 256
)

// Costs are the costs of the edges to one class, laid out for searching. Many searches may share them.
type Costs struct {
	// ByEdge is the price of each edge, plus what the class pays besides.
	ByEdge []float64

	first []int32
	steps []step
	width float64

	shortcuts  shortcuts
	contracted bool // the shortcuts have these costs
	// stepsIn has the edges into each vertex, with their tails, for tracing the routes that the shortcuts find.
	stepsIn []step
	version int
}

type step struct {
	end, edge int32
	cost      float64
}

// Set takes prices for the arcs, which must not be negative. fixed has an entry for every edge, and
// counts fixedShare times, but always closes the edges where it is infinite. About so many searches will follow.
func (c *Costs) Set(g *Graph, prices, fixed []float64, fixedShare float64, searches int) {
	if c.steps == nil {
		c.ByEdge, c.first, c.steps = make([]float64, len(g.Tail)), g.first, make([]step, len(g.Tail))
	}
	for e, cost := range fixed {
		if cost <= math.MaxFloat64 {
			cost *= fixedShare
		}
		if e < g.Arcs {
			cost += prices[e]
		}
		c.ByEdge[e] = max(cost, 0)
	}
	c.contracted = g.hierarchy != nil && g.repays(g.hierarchy.work, searches)
	if c.contracted {
		c.shortcuts.set(g, c.ByEdge)
		c.stepsIn, c.version = c.stepsIn[:0], c.version+1
		for _, e := range g.in {
			c.stepsIn = append(c.stepsIn, step{g.Tail[e], e, c.ByEdge[e]})
		}
	}
	var room [2 * sampledCosts]float64
	sample, stride := room[:0], 1+len(g.out)/sampledCosts
	for k, e := range g.out {
		cost := c.ByEdge[e]
		c.steps[k] = step{g.Head[e], e, cost}
		if k%stride == 0 && cost > 0 && cost <= math.MaxFloat64 {
			sample = append(sample, cost)
		}
	}
	slices.Sort(sample)
	c.width = 1
	if len(sample) > 0 {
		c.width = sample[len(sample)/4]
	}
}

// Search finds the shortest routes from one vertex, by the shortcuts or else by Dial's buckets. Within
// a bucket it corrects labels, so the costs may be any numbers. Each thread needs its own.
type Search struct {
	// Distance is infinite where no route leads.
	Distance []float64

	graph  *Graph
	costs  *Costs
	origin int32
	via    []int32
	ahead  jointSearch
	// trail has the vertices of one trace, which visited marks with visits.
	trail   []traced
	visited []int
	visits  int

	bucket  [buckets][]arrival
	waiting []arrival
}

type arrival struct {
	distance float64
	vertex   int32
}

// NewSearch returns a search for a graph.
func NewSearch(g *Graph) *Search {
	return &Search{Distance: make([]float64, g.Vertices), graph: g, via: make([]int32, g.Vertices), visited: make([]int, g.Vertices)}
}

// From finds the routes from an origin.
func (s *Search) From(origin int32, c *Costs) {
	s.origin, s.costs = origin, c
	if !c.contracted {
		s.byBuckets()
		return
	}
	if !s.ahead.has(origin, c) {
		s.ahead.origins = append(s.ahead.origins[:0], origin)
		s.ahead.search(s.graph, c)
	}
	lane := slices.Index(s.ahead.origins, origin)
	distance, via, byRank := s.Distance, s.via, s.ahead.distances
	for v, r := range s.graph.hierarchy.rank {
		distance[v], via[v] = byRank[r][lane%Together], untraced
	}
	s.via[origin] = None
}

// Reaches reports whether some route leads to a vertex.
func (s *Search) Reaches(v int32) bool { return s.Distance[v] <= math.MaxFloat64 }

func (s *Search) byBuckets() {
	c := s.costs
	for v := range s.Distance {
		s.Distance[v], s.via[v] = math.Inf(1), None
	}
	s.Distance[s.origin] = 0
	s.waiting = append(s.waiting[:0], arrival{0, s.origin})
	for len(s.waiting) > 0 {
		base, farthest := math.Inf(1), 0.0
		for _, a := range s.waiting {
			base, farthest = min(base, a.distance), max(farthest, a.distance)
		}
		perWidth, last := 1/max(c.width, 2*(farthest-base)/buckets, 1/math.MaxFloat32), 0
		for _, a := range s.waiting {
			k := int((a.distance - base) * perWidth)
			s.bucket[k], last = append(s.bucket[k], a), max(last, k)
		}
		s.waiting = s.waiting[:0]
		s.emptyBuckets(c, base, perWidth, last)
	}
}

func (s *Search) emptyBuckets(c *Costs, base, perWidth float64, last int) {
	distance, via := s.Distance, s.via
	for k := 0; k <= last; k++ {
		for next := 0; next < len(s.bucket[k]); next++ {
			a := s.bucket[k][next]
			if a.distance != distance[a.vertex] {
				continue
			}
			for _, step := range c.steps[c.first[a.vertex]:c.first[a.vertex+1]] {
				there := a.distance + step.cost
				if !(there < distance[step.end]) {
					continue
				}
				distance[step.end], via[step.end] = there, step.edge
				if place := (there - base) * perWidth; place < buckets {
					s.bucket[int(place)], last = append(s.bucket[int(place)], arrival{there, step.end}), max(last, int(place))
				} else {
					s.waiting = append(s.waiting, arrival{there, step.end})
				}
			}
		}
		s.bucket[k] = s.bucket[k][:0]
	}
}

// Cheapest returns the cost of a commodity's weighted trips on the routes of a search from its origin. It leaves out those that have none.
func (g *Graph) Cheapest(c *Commodity, s *Search) (cost float64) {
	for zone, trips := range c.Trips() {
		if sink := g.Sink[zone]; s.Reaches(sink) {
			cost += trips * s.Distance[sink]
		}
	}
	return cost * g.Classes[c.Class].Weight
}
