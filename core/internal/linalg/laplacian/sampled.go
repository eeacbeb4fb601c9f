package laplacian

import (
	"math"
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

	// rank is a node's column, or unranked while it waits for a later round.
	rank    []int32
	ground  []float64
	waiting []int32 // the unranked nodes
	edges   []edge  // between unranked nodes
	degree  []int32

	// The edges of this round's nodes belong to the end that goes first: old ones in rows,
	// and new ones in linked lists.
	rowStart, firstFill []int32
	rows, fill          []spoke

	star   []spoke // the neighbours of the node being eliminated
	spare  []spoke
	slot   []int32 // one more than a node's place in the star, or zero
	beyond []float64
	random rand.PCG
}

// spoke is an edge seen from one end.
type spoke struct {
	to, next int32
	weight   float64
}

const unranked = math.MaxInt32

func (s *sampled) factor(m *matrix, limits linalg.Limits) error {
	if err := s.reset(m, limits); err != nil {
		return err
	}
	for len(s.waiting) > 0 {
		first := len(s.node)
		s.chooseRound()
		s.sortIntoRows(first)
		for k, polled := first, 0; k < len(s.node); k++ {
			s.gatherStar(k - first)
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
		s.index[i] = s.rank[v]
	}
	return nil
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
	if s.rank == nil {
		if err := limits.Reserve("the approximate Cholesky factor", bytesPerNode*int64(n)+bytesPerEdge*int64(edges)); err != nil {
			return err
		}
		*s = sampled{
			node: make([]int32, n), end: make([]int32, n), inverse: make([]float64, n), permuted: make([]float64, n),
			index: make([]int32, 4*edges), share: make([]float64, 4*edges),
			rank: make([]int32, n), ground: make([]float64, n), waiting: make([]int32, n), degree: make([]int32, n),
			rowStart: make([]int32, n+2), firstFill: make([]int32, n), slot: make([]int32, n),
			edges: make([]edge, edges), rows: make([]spoke, edges),
		}
	}
	s.node, s.end, s.inverse, s.index, s.share = s.node[:0], s.end[:0], s.inverse[:0], s.index[:0], s.share[:0]
	s.edges, s.waiting = append(s.edges[:0], m.edges...), s.waiting[:n]
	copy(s.ground, m.ground)
	for v := range int32(n) {
		s.rank[v], s.waiting[v] = unranked, v
	}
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
