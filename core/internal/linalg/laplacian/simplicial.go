package laplacian

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/symbolic"
)

// pairsPerNode is the work up to which scalar updates beat the fixed cost of a dense front.
const pairsPerNode = 24

// simplicial is the exact factor of a graph that is nearly a tree, as most real pipe and road
// networks are. The place of every update is worked out beforehand, so factoring is one pass
// of multiply-adds with no searching.
type simplicial struct {
	triangle
	limits  linalg.Limits
	order   []int32
	start   []int32 // of each column among the branches
	entryOf []int32 // of each arc; loops share a spare entry after the last
	// targets has, for each pair of entries in each column, the entry that joins their parents.
	targets []int32
}

// newSimplicial returns errTooDense, early, if the factor has too many pairs.
func newSimplicial(graph *symbolic.Graph, order, tail, head []int32, limits linalg.Limits) (*simplicial, error) {
	const bytesPerNode, bytesPerEntry, bytesPerIndex = 32, 24, 4
	found := graph.Columns(order, min(pairsPerNode*int64(len(order)), 1<<30))
	if found == nil {
		return nil, errTooDense
	}
	columns, rank, pairs := adjacency{found.Start, found.Rows}, found.Rank, found.Pairs
	entries := len(columns.adjacent)
	bytes := bytesPerNode*int64(len(order)) + bytesPerEntry*int64(entries) + bytesPerIndex*(pairs+int64(len(tail)))
	if err := limits.Reserve("the factorisation", bytes); err != nil {
		return nil, err
	}
	s := &simplicial{
		triangle: triangle{make([]branch, entries, entries+1), make([]float64, len(order))},
		limits:   limits, order: order, start: columns.start,
		entryOf: make([]int32, len(tail)), targets: make([]int32, 0, pairs),
	}
	for k, v := range order {
		column := columns.of(int32(k))
		for a, row := range column {
			s.branches[int(s.start[k])+a] = branch{node: v, parent: order[row]}
			at := s.start[row]
			for _, later := range column[a+1:] {
				for columns.adjacent[at] != later {
					at++
				}
				s.targets = append(s.targets, at)
			}
		}
	}
	for arc := range tail {
		u, v := rank[tail[arc]], rank[head[arc]]
		s.entryOf[arc] = int32(entries)
		if u != v {
			at, _ := slices.BinarySearch(columns.of(min(u, v)), max(u, v))
			s.entryOf[arc] = s.start[min(u, v)] + int32(at)
		}
	}
	return s, limits.Interrupted()
}

func (s *simplicial) setLimits(limits linalg.Limits) { s.limits = limits }

// factor replaces each node's star by a clique. A branch holds its edge's weight until its
// node is eliminated, and inverse holds a node's ground. No step subtracts.
func (s *simplicial) factor(weights, ground []float64) error {
	const pollMask = 1<<16 - 1
	entries, diagonal, targets := s.branches[:len(s.branches)+1], s.inverse, s.targets
	for i := range entries {
		entries[i].share = 0
	}
	for arc, at := range s.entryOf {
		entries[at].share += weights[arc]
	}
	clear(diagonal)
	copy(diagonal, ground)
	for k, v := range s.order {
		column, pivot := entries[s.start[k]:s.start[k+1]], diagonal[v]
		for a := range column {
			pivot += column[a].share
		}
		inverse := reciprocal(pivot)
		for a := range column {
			share, later := column[a].share*inverse, column[a+1:]
			column[a].share = share
			diagonal[column[a].parent] += share * diagonal[v]
			for b, at := range targets[:len(later)] {
				entries[at].share += share * later[b].share
			}
			targets = targets[len(later):]
		}
		diagonal[v] = inverse
		if k&pollMask == pollMask {
			if err := s.limits.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *simplicial) solve(x []float64, _ float64) (int, error) {
	s.substitute(x)
	return 0, nil
}
