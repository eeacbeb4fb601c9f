package roads

import (
	"slices"

	"nlpnet/core/internal/parallel"
)

// Of is From for commodity k, given the costs of each class. It works ahead up to the next multiple of Together, so one thread should take those too.
func (s *Search) Of(k int, costs []Costs) {
	g, c := s.graph, &s.graph.Commodities[k]
	own := &costs[c.Class]
	if own.contracted && !s.ahead.has(g.Source[c.Zone], own) {
		s.ahead.origins = s.ahead.origins[:0]
		for _, next := range g.Commodities[k:min(len(g.Commodities), k-k%Together+Together)] {
			s.ahead.origins = append(s.ahead.origins, g.Source[next.Zone])
		}
		s.ahead.search(g, own)
	}
	s.From(g.Source[c.Zone], own)
}

// EachCommodity is parallel.Run for consecutive commodities. It keeps those that are searched together on one thread.
func EachCommodity(threads, count int, do func(task, thread int)) {
	parallel.Run(threads, (count+Together-1)/Together, func(block, thread int) {
		for task := block * Together; task < min(count, (block+1)*Together); task++ {
			do(task, thread)
		}
	})
}

// jointSearch has the distances from a few origins, under one version of some costs.
type jointSearch struct {
	origins   []int32
	costs     *Costs
	version   int
	distances [][Together]float64 // by rank
}

func (j *jointSearch) has(origin int32, c *Costs) bool {
	return j.costs == c && j.version == c.version && slices.Contains(j.origins, origin)
}

func (j *jointSearch) search(g *Graph, c *Costs) {
	if j.distances == nil {
		j.distances = make([][Together]float64, g.Vertices)
	}
	j.costs, j.version = c, c.version
	c.shortcuts.search(g.hierarchy, j.origins, j.distances)
}
