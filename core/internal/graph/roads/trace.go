package roads

import (
	"math"
	"slices"
)

const (
	// untraced marks a vertex whose last edge has not been looked for.
	untraced = -2
	// Two sums of one route's costs differ by less than the share rounding. A vertex is nearer beyond doubt by the share clearly.
	rounding, clearly = 1e-13, 1e-9
)

// traced is a vertex from which shortest routes lead on, by an edge, to that of an earlier entry.
type traced struct{ vertex, edge, onward int32 }

// Via returns the last edge of a shortest route to a vertex, or None for the origin and where there is no route. These edges form a tree.
func (s *Search) Via(v int32) int32 {
	if s.via[v] == untraced {
		s.trace(v)
	}
	return s.via[v]
}

// trace finds the last edge from the distances, which are all that a search of the hierarchy gives.
func (s *Search) trace(v int32) {
	g, best, least := s.graph, -1, math.Float64bits(math.Inf(1))
	steps := s.costs.stepsIn[g.firstIn[v]:g.firstIn[v+1]]
	for k, step := range steps {
		if there := math.Float64bits(s.Distance[step.end] + step.cost); there < least {
			best, least = k, there
		}
	}
	switch {
	case best < 0:
		s.via[v] = None
	case s.Distance[steps[best].end] < (1-clearly)*s.Distance[v]:
		s.via[v] = steps[best].edge
	default:
		s.traceLevel(v)
	}
}

// traceLevel is trace where the last edges cost next to nothing. They may form a circle, so it goes back breadth first until a route leaves them.
func (s *Search) traceLevel(v int32) {
	g := s.graph
	s.trail = append(s.trail[:0], traced{v, None, None})
	s.visits++
	s.visited[v] = s.visits
	for k := int32(0); int(k) < len(s.trail); k++ {
		head := s.trail[k].vertex
		for _, e := range g.Into(head) {
			tail := g.Tail[e]
			if s.visited[tail] == s.visits || !(s.Distance[tail]+s.costs.ByEdge[e] <= (1+rounding)*s.Distance[head]) {
				continue
			}
			s.visited[tail], s.trail = s.visits, append(s.trail, traced{tail, e, k})
			if s.via[tail] != untraced || s.Distance[tail] < (1-clearly)*s.Distance[v] {
				for at := s.trail[len(s.trail)-1]; at.edge != None; at = s.trail[at.onward] {
					s.via[g.Head[at.edge]] = at.edge
				}
				return
			}
		}
	}
	s.byBuckets() // a very long route has gathered more rounding
}

// Sum writes the sum of the edges' values along each route of the last search, and infinity where there is none.
func (s *Search) Sum(value func(edge int32) float64, out []float64) {
	tails := s.graph.Tail
	for v, distance := range s.Distance {
		out[v] = math.NaN()
		if s.Via(int32(v)) == None {
			out[v] = distance
		}
	}
	var pending []int32
	for v := range int32(len(out)) {
		for ; math.IsNaN(out[v]); v = tails[s.via[v]] {
			pending = append(pending, v)
		}
		for _, v := range slices.Backward(pending) {
			out[v] = out[tails[s.via[v]]] + value(s.via[v])
		}
		pending = pending[:0]
	}
}
