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
	triangle
	node []int32 // in the order of elimination

	graph  remainder
	star   star
	random rand.PCG
}

const (
	// exactDegree is the largest star whose clique has no more edges than it has.
	exactDegree = 3
	// The draws among a star's heaviest spokes would be most of the error, so exactSpokes of them get their clique too.
	exactSpokes = 5
	// Spokes that have under slightShare of the pivot are never among those. In the column they count as part of
	// the heaviest, which holds the node far more tightly. Late in a barrier run that leaves out most of the entries.
	slightShare = 0.02
)

func (s *sampled) factor(m *matrix, limits linalg.Limits) error {
	if err := s.reset(m, limits); err != nil {
		return err
	}
	for len(s.graph.waiting) > 0 {
		first := len(s.node)
		s.node = s.graph.chooseRound(s.node, &s.random)
		s.graph.sortIntoRows(s.node, first)
		for k, unpolled := first, pollEdges; k < len(s.node); k++ {
			s.star.gather(&s.graph, k-first)
			s.eliminate(s.node[k], int32(first))
			unpolled += len(s.star.spokes)
			if unpolled > pollEdges/8 {
				unpolled = 0
				if err := s.checkLimits(limits); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// eliminate records the column of v and replaces its star. The exact clique has the weights
// w[i] w[j] / pivot. Instead each spoke i is joined to one heavier spoke, drawn in proportion
// to its weight, by the sum of those. Nothing is subtracted, so tiny weights stay accurate.
func (s *sampled) eliminate(v, first int32) {
	g, star := &s.graph, s.star.spokes
	pivot := s.star.sumWeights() + g.ground[v]
	s.inverse[v] = reciprocal(pivot)
	passed := 0.0
	for i, e := range star {
		share, heavier := e.weight/pivot, star[i+1:]
		g.ground[e.to] += share * g.ground[v]
		switch {
		case len(heavier) == 0:
			s.branches = append(s.branches, branch{v, e.to, share + passed})
			return
		case passed+share < slightShare:
			passed += share
		default:
			s.branches = append(s.branches, branch{v, e.to, share})
		}
		if len(star) <= exactDegree || len(heavier) < exactSpokes && share > slightShare {
			for _, other := range heavier {
				g.join(e.to, other.to, share*other.weight, s.node, first)
			}
		} else {
			g.join(e.to, star[s.star.drawBeyond(i, &s.random)].to, share*s.star.beyond[i], s.node, first)
		}
	}
}

func (s *sampled) checkLimits(limits linalg.Limits) error {
	// A growing array briefly exists twice.
	const bytesPerEntry = 2 * 16
	if err := limits.Reserve("the approximate Cholesky factor", bytesPerEntry*int64(len(s.branches)+len(s.graph.edges))); err != nil {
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
			triangle: triangle{linalg.Large[branch](n + 2*edges), make([]float64, n)}, node: make([]int32, n),
			graph: newRemainder(n, edges), star: star{slot: make([]int32, n)},
		}
	}
	s.node, s.branches = s.node[:0], s.branches[:0]
	s.graph.reset(m)
	s.random.Seed(2016, 2023)
	return nil
}
