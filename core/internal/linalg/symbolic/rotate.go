package symbolic

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

const (
	// Below leastRotated columns a factorisation is too short to share.
	leastRotated = 2000
	// A mesh has less than longPath times the square root of its size between the root of its tree and the middle.
	longPath = 8
)

// rootInTheMiddle changes an order whose tree is mostly one path, as minimum degree gives a chain, so that it runs from
// both ends to the middle and two threads can share it. It adds no fill (Liu, "Equivalent sparse matrix reordering
// by elimination tree rotations", 1988): the columns on the path are taken in the reverse of the order in which they
// first appear in its cliques. It reports whether it changed the order.
func rootInTheMiddle(g *Graph, permutation, position, parent []int32) bool {
	n := len(parent)
	if n < leastRotated {
		return false
	}
	// The columns with more than half of all below them are the path from the middle to the root.
	size, path := linalg.Large[int32](n), []int32(nil)
	for j, p := range parent {
		size[j]++
		if p != none {
			size[p] += size[j]
		}
		if int(size[j]) > n/2 {
			path = append(path, int32(j))
		}
	}
	if float64(len(path)) < longPath*math.Sqrt(float64(n)) {
		return false
	}
	// joins has the place on the path of each column's first ancestor there.
	joins, next := size, int32(len(path))-1
	for j := int32(n) - 1; j >= 0; j-- {
		switch {
		case next >= 0 && path[next] == j:
			joins[j], next = next, next-1
		case parent[j] == none:
			joins[j] = none
		default:
			joins[j] = joins[parent[j]]
		}
	}
	appears, before := make([]int32, len(path)), make([]int32, len(path)+1)
	for k, j := range path {
		appears[k] = int32(k)
		for _, neighbour := range g.neighbours(permutation[j]) {
			appears[k] = min(appears[k], joins[position[neighbour]])
		}
		before[appears[k]+1]++
	}
	vec.Accumulate(before)
	top, kept := make([]int32, len(path)), permutation[:0]
	for k := len(path) - 1; k >= 0; k-- {
		top[len(path)-1-int(before[appears[k]])] = permutation[path[k]]
		before[appears[k]]++
	}
	for j, index := range permutation {
		if joins[j] == none || path[joins[j]] != int32(j) {
			kept = append(kept, index)
		}
	}
	copy(permutation[len(kept):], top)
	return true
}
