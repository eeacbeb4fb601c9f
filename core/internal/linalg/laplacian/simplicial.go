package laplacian

import (
	"slices"

	"nlpnet/core/internal/linalg"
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
func newSimplicial(graph adjacency, order, tail, head []int32, limits linalg.Limits) (*simplicial, error) {
	const bytesPerNode, bytesPerEntry, bytesPerIndex = 32, 24, 4
	rank := make([]int32, len(order))
	for k, v := range order {
		rank[v] = int32(k)
	}
	columns, pairs := findColumns(graph, order, rank, min(pairsPerNode*int64(len(order)), 1<<30))
	if pairs < 0 {
		return nil, errTooDense
	}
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

// findColumns returns the sorted rows of each column of the factor, which are its own later
// neighbours and its children's rows. The count of pairs is negative if it would pass the budget.
func findColumns(graph adjacency, order, rank []int32, budget int64) (columns adjacency, pairs int64) {
	// child and sibling hold one more than a column, so that zero is none.
	type links struct{ child, sibling, seenBy int32 }
	tree := make([]links, len(order))
	start, rows := make([]int32, len(order)+1), make([]int32, 0, len(graph.adjacent))
	add := func(k, row int32) {
		if row > k && tree[row].seenBy != k+1 {
			tree[row].seenBy, rows = k+1, append(rows, row)
		}
	}
	for k := range int32(len(order)) {
		for child := tree[k].child; child != 0; child = tree[child-1].sibling {
			for _, row := range rows[start[child-1]:start[child]] {
				add(k, row)
			}
		}
		for _, u := range graph.of(order[k]) {
			add(k, rank[u])
		}
		column := rows[start[k]:]
		pairs += int64(len(column)) * int64(len(column)-1) / 2
		if pairs > budget {
			return adjacency{}, -1
		}
		start[k+1] = int32(len(rows))
		if len(column) > 0 {
			slices.Sort(column)
			tree[k].sibling, tree[column[0]].child = tree[column[0]].child, k+1
		}
	}
	return adjacency{start, rows}, pairs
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
