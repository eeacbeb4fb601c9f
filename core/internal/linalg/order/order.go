// Package order finds fill-reducing elimination orders for sparse symmetric matrices.
//
// A graph is given in compressed rows: the neighbours of vertex v are
// adjacent[start[v]:start[v+1]]. It must be symmetric, with no loops and no repeats, and
// is never modified. In an order, entry k is the k-th vertex to be eliminated.
package order

import (
	"math"

	"nlpnet/core/internal/linalg"
)

const none = -1

// graph is an unweighted symmetric graph in compressed rows.
type graph struct{ start, adjacent []int32 }

func (g graph) size() int { return max(len(g.start)-1, 0) }

func (g graph) neighbours(v int32) []int32 { return g.adjacent[g.start[v]:g.start[v+1]] }

// MinimumDegree returns an approximate minimum degree order (Amestoy, Davis and Duff, 1996).
func MinimumDegree(start, adjacent []int32, limits linalg.Limits) ([]int32, error) {
	const bytesPerVertex, bytesPerNeighbour = 72, 10
	bytes := bytesPerVertex*int64(len(start)) + bytesPerNeighbour*int64(len(adjacent))
	if err := limits.Reserve("the minimum degree ordering", bytes); err != nil {
		return nil, err
	}
	return withDenseLast(graph{start, adjacent}, func(g graph, order []int32) error {
		return new(quotient).order(g, order, limits)
	})
}

// withDenseLast lets fill order the graph without its dense vertices, and puts those last.
// They would come last anyway, and carrying them along takes quadratic time.
func withDenseLast(g graph, fill func(g graph, order []int32) error) ([]int32, error) {
	n := g.size()
	order := make([]int32, n)
	limit := int32(max(16, 10*math.Sqrt(float64(n))))
	sparse := 0
	for v := range n {
		if g.start[v+1]-g.start[v] <= limit {
			sparse++
		}
	}
	if sparse == n {
		return order, fill(g, order)
	}
	kept, renamed, dense := make([]int32, 0, sparse), make([]int32, n), order[sparse:sparse]
	for v := range int32(n) {
		if len(g.neighbours(v)) > int(limit) {
			renamed[v], dense = none, append(dense, v)
		} else {
			renamed[v], kept = int32(len(kept)), append(kept, v)
		}
	}
	rest := graph{make([]int32, 1, sparse+1), make([]int32, 0, len(g.adjacent))}
	for _, v := range kept {
		for _, u := range g.neighbours(v) {
			if renamed[u] != none {
				rest.adjacent = append(rest.adjacent, renamed[u])
			}
		}
		rest.start = append(rest.start, int32(len(rest.adjacent)))
	}
	if err := fill(rest, order[:sparse]); err != nil {
		return nil, err
	}
	for k, v := range order[:sparse] {
		order[k] = kept[v]
	}
	return order, nil
}

// resize returns a slice of length n, with arbitrary contents, reusing s where it fits.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n)
}

// filled is resize with every entry set to value.
func filled[T any](s []T, n int, value T) []T {
	s = resize(s, n)
	for i := range s {
		s[i] = value
	}
	return s
}
