package symbolic

import (
	"fmt"
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// Graph is a pattern off the diagonal, in both triangles and without repeats, as the orderings take it.
type Graph struct {
	Start, Adjacent []int32
	rows, cols      []int32
	widths          []int32 // how many columns each vertex stands for, or nil for one
}

func (g *Graph) neighbours(i int32) []int32 { return g.Adjacent[g.Start[i]:g.Start[i+1]] }

func (g *Graph) width(i int32) int32 {
	if g.widths == nil {
		return 1
	}
	return g.widths[i]
}

// NewGraph checks the triplets, which are as for Analyse, and keeps them without copying.
func NewGraph(n int, rows, cols []int32, limits linalg.Limits) (*Graph, error) {
	if err := checkTriplets(n, rows, cols, limits); err != nil {
		return nil, err
	}
	return connect(n, rows, cols, nil, limits)
}

func checkTriplets(n int, rows, cols []int32, limits linalg.Limits) error {
	if len(rows) != len(cols) {
		return fmt.Errorf("the matrix has %d row indices but %d column indices", len(rows), len(cols))
	}
	if n < 0 || n > math.MaxInt32/2 || len(rows) > math.MaxInt32/2 {
		return fmt.Errorf("a matrix of order %d with %d entries is beyond 32-bit indices", n, len(rows))
	}
	for k, i := range rows {
		if j := cols[k]; uint(i) >= uint(n) || uint(j) >= uint(n) {
			return fmt.Errorf("entry %d, at (%d, %d), is outside a matrix of order %d", k, i, j, n)
		}
	}
	return limits.Reserve("the analysis of the matrix", 16*int64(len(rows))+48*int64(n))
}

// connect makes the graph of n vertices. vertexOf has the vertex of each column, or is nil if they are the same.
func connect(n int, rows, cols, vertexOf []int32, limits linalg.Limits) (*Graph, error) {
	ends := func(k int) (i, j int32) {
		if vertexOf == nil {
			return rows[k], cols[k]
		}
		return vertexOf[rows[k]], vertexOf[cols[k]]
	}
	start := linalg.Large[int32](n + 2)
	for k := range rows {
		if i, j := ends(k); i != j {
			start[i+2]++
			start[j+2]++
		}
	}
	vec.Accumulate(start)
	adjacent := linalg.Large[int32](int(start[n+1]))
	for k := range rows {
		if err := limits.InterruptedAt(k); err != nil {
			return nil, err
		}
		if i, j := ends(k); i != j {
			adjacent[start[i+1]], adjacent[start[j+1]] = j, i
			start[i+1]++
			start[j+1]++
		}
	}
	seenBy := linalg.Large[int32](n)
	var from, kept int32
	for i := int32(1); int(i) <= n; i++ {
		for _, j := range adjacent[from:start[i]] {
			if seenBy[j] != i {
				seenBy[j] = i
				adjacent[kept] = j
				kept++
			}
		}
		from, start[i] = start[i], kept
	}
	return &Graph{Start: start[:n+1], Adjacent: adjacent[:kept], rows: rows, cols: cols}, limits.Interrupted()
}

// carve cuts one allocation into zeroed arrays of length n.
func carve(n int, arrays ...*[]int32) {
	memory := linalg.Large[int32](n * len(arrays))
	for i, array := range arrays {
		*array = memory[i*n : (i+1)*n : (i+1)*n]
	}
}
