// Package order finds fill-reducing elimination orders for sparse symmetric matrices.
//
// A graph is given in compressed rows: the neighbours of vertex v are
// adjacent[start[v]:start[v+1]]. It must be symmetric, with no loops and no repeats, and
// is never modified. In an order, entry k is the k-th vertex to be eliminated.
package order

import "nlpnet/core/internal/linalg"

const none = -1

// graph is an unweighted symmetric graph in compressed rows.
type graph struct{ start, adjacent []int32 }

func (g graph) size() int { return max(len(g.start)-1, 0) }

func (g graph) neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

// MinimumDegree returns an approximate minimum degree order (Amestoy, Davis and Duff, 1996).
func MinimumDegree(start, adjacent []int32, limits linalg.Limits) ([]int32, error) {
	const bytesPerVertex, bytesPerNeighbour = 80, 14
	bytes := bytesPerVertex*int64(len(start)) + bytesPerNeighbour*int64(len(adjacent))
	if err := limits.Reserve("the minimum degree ordering", bytes); err != nil {
		return nil, err
	}
	return orderCore(graph{start, adjacent}, limits, func(g graph, order []int32) error {
		return new(quotient).order(g, order, limits)
	})
}

// resize returns a slice of length n, with arbitrary contents, reusing s where it fits.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return linalg.Large[T](n)
}

// filled is resize with every entry set to value.
func filled[T any](s []T, n int, value T) []T {
	s = resize(s, n)
	for i := range s {
		s[i] = value
	}
	return s
}
