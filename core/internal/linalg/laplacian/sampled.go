package laplacian

import (
	"math/rand/v2"

	"nlpnet/core/internal/linalg"
)

// sampled is the randomised approximate Cholesky factor of Kyng and Sachdeva (2016), with
// the sampling rule of Gao, Kyng and Spielman (2023): eliminating a node joins its
// neighbours by a random tree whose expectation is the exact clique.
//
// Nodes go in rounds, those of least degree first. A round sorts the edges that it needs
// into rows, so that it reads memory in order where a priority queue would chase pointers.
type sampled struct {
	// Column k eliminates node[k]. Its entries end at end[k], and hold each neighbour's
	// rank and share of the pivot.
	node, end, index []int32
	share, inverse   []float64
	permuted         []float64

	graph  remainder
	star   star
	random rand.PCG
}

// exactDegree is the largest star whose clique has no more edges than it has.
const exactDegree = 3

func (s *sampled) factor(m *matrix, limits linalg.Limits) error {
	if err := s.reset(m, limits); err != nil {
		return err
	}
	for len(s.graph.waiting) > 0 {
		first := len(s.node)
		s.node = s.graph.chooseRound(s.node, &s.random)
		s.graph.sortIntoRows(s.node, first)
		for k, polled := first, 0; k < len(s.node); k++ {
			s.star.gather(&s.graph, k-first)
			s.eliminate(s.node[k], int32(first))
			if k == first || len(s.index) > polled+pollEdges/8 {
				polled = len(s.index)
				if err := s.checkLimits(limits); err != nil {
					return err
				}
			}
		}
	}
	for i, v := range s.index {
		s.index[i] = s.graph.rank[v]
	}
	return nil
}

// eliminate records the column of v and replaces its star. The exact clique has the weights
// w[i] w[j] / pivot. Instead each spoke i is joined to one heavier spoke, drawn in proportion
// to its weight, by the sum of those. Nothing is subtracted, so tiny weights stay accurate.
func (s *sampled) eliminate(v, first int32) {
	g, star := &s.graph, s.star.spokes
	pivot := s.star.sumWeights() + g.ground[v]
	for i, e := range star {
		share := e.weight / pivot
		s.index, s.share = append(s.index, e.to), append(s.share, share)
		g.ground[e.to] += share * g.ground[v]
		if len(star) <= exactDegree {
			for _, other := range star[i+1:] {
				g.join(e.to, other.to, share*other.weight, s.node, first)
			}
		} else if i+1 < len(star) {
			g.join(e.to, star[s.star.drawBeyond(i, &s.random)].to, share*s.star.beyond[i], s.node, first)
		}
	}
	s.end, s.inverse = append(s.end, int32(len(s.index))), append(s.inverse, reciprocal(pivot))
}

func (s *sampled) checkLimits(limits linalg.Limits) error {
	// A growing array briefly exists twice.
	const bytesPerEntry = 2 * 12
	if err := limits.Reserve("the approximate Cholesky factor", bytesPerEntry*int64(len(s.index))); err != nil {
		return err
	}
	return limits.Interrupted()
}

func (s *sampled) reset(m *matrix, limits linalg.Limits) error {
	const bytesPerNode, bytesPerEdge = 64, 96
	n, edges := len(m.ground), len(m.ends)
	if s.graph.rank == nil {
		if err := limits.Reserve("the approximate Cholesky factor", bytesPerNode*int64(n)+bytesPerEdge*int64(edges)); err != nil {
			return err
		}
		*s = sampled{
			node: make([]int32, n), end: make([]int32, n), inverse: make([]float64, n), permuted: make([]float64, n),
			index: make([]int32, 4*edges), share: make([]float64, 4*edges),
			graph: newRemainder(n, edges), star: star{slot: make([]int32, n)},
		}
	}
	s.node, s.end, s.inverse, s.index, s.share = s.node[:0], s.end[:0], s.inverse[:0], s.index[:0], s.share[:0]
	s.graph.reset(m)
	s.random.Seed(2016, 2023)
	return nil
}

// Apply solves with the factor.
func (s *sampled) Apply(z, r []float64) {
	y := s.permuted
	for k, v := range s.node {
		y[k] = r[v]
	}
	start := int32(0)
	for k, end := range s.end {
		load, share := y[k], s.share[start:end]
		for i, j := range s.index[start:end] {
			y[j] += share[i] * load
		}
		y[k], start = load*s.inverse[k], end
	}
	for k := len(s.end) - 1; k >= 0; k-- {
		start = 0
		if k > 0 {
			start = s.end[k-1]
		}
		value, share := y[k], s.share[start:s.end[k]]
		for i, j := range s.index[start:s.end[k]] {
			value += share[i] * y[j]
		}
		y[k], z[s.node[k]] = value, value
	}
}
