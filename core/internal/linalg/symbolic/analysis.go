// Package symbolic plans the factorisation of a sparse symmetric matrix from its pattern:
// the ordering, the predicted work and the tree of dense fronts.
package symbolic

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/order"
)

// dissectionBreakEven is the work, in flops for each entry of the graph, above which
// nested dissection is tried. Below it, the third or so that it might save over a
// solve's dozen factorisations is less than the cost of finding the separators.
const dissectionBreakEven = 2500

// Analysis is an ordering with its predicted cost. Several factors may share one.
type Analysis struct {
	elimination
	// rows and cols are held only until the tree is built.
	rows, cols []int32
	mutex      sync.Mutex
	tree       *Tree
}

// Analyse orders the symmetric matrix of order n whose entry k is at (rows[k], cols[k]).
// Entries may lie in either triangle, and repeats add. It allocates no factor, so it also
// serves to predict the cost of one.
func Analyse(n int, rows, cols []int32, limits linalg.Limits) (*Analysis, error) {
	g, err := newGraph(n, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	permutation, err := order.MinimumDegree(g.start, g.adjacent, limits)
	if err != nil {
		return nil, err
	}
	best := eliminate(g, permutation)
	if best.flops > dissectionBreakEven*float64(len(g.adjacent)+n) {
		if permutation, err = order.NestedDissection(g.start, g.adjacent, limits); err != nil {
			return nil, err
		}
		if dissected := eliminate(g, permutation); dissected.flops < best.flops {
			best = dissected
		}
	}
	return newAnalysis(best, rows, cols), limits.Interrupted()
}

// AnalyseOrdered is Analyse with a given ordering: permutation[k] is eliminated k-th.
func AnalyseOrdered(n int, rows, cols, permutation []int32, limits linalg.Limits) (*Analysis, error) {
	g, err := newGraph(n, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	if len(permutation) != n {
		return nil, fmt.Errorf("the permutation has length %d, but the matrix has order %d", len(permutation), n)
	}
	seen := make([]bool, n)
	for k, i := range permutation {
		if i < 0 || int(i) >= n || seen[i] {
			return nil, fmt.Errorf("permutation[%d] = %d is out of range or repeated", k, i)
		}
		seen[i] = true
	}
	return newAnalysis(eliminate(g, permutation), rows, cols), limits.Interrupted()
}

func newAnalysis(e elimination, rows, cols []int32) *Analysis {
	return &Analysis{elimination: e, rows: slices.Clone(rows), cols: slices.Clone(cols)}
}

// Flops returns the additions and multiplications in one factorisation without pivoting.
func (a *Analysis) Flops() float64 { return a.flops }

// Entries returns the number of nonzeros in the triangular factor, with its diagonal.
func (a *Analysis) Entries() int64 { return a.entries }

// Tree returns the assembly tree, which is built at the first call.
func (a *Analysis) Tree(limits linalg.Limits) (*Tree, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.tree == nil {
		tree, err := newTree(&a.elimination, a.rows, a.cols, limits)
		if err != nil {
			return nil, err
		}
		a.tree = tree
		a.rows, a.cols, a.permutation, a.parent, a.below = nil, nil, nil, nil, nil
	}
	return a.tree, nil
}

// graph is the pattern off the diagonal, in both triangles and without repeats.
type graph struct{ start, adjacent []int32 }

func (g graph) neighbours(i int32) []int32 { return g.adjacent[g.start[i]:g.start[i+1]] }

func newGraph(n int, rows, cols []int32, limits linalg.Limits) (graph, error) {
	if len(rows) != len(cols) {
		return graph{}, fmt.Errorf("the matrix has %d row indices but %d column indices", len(rows), len(cols))
	}
	if n < 0 || n > math.MaxInt32/2 || len(rows) > math.MaxInt32/2 {
		return graph{}, fmt.Errorf("a matrix of order %d with %d entries is beyond 32-bit indices", n, len(rows))
	}
	if err := limits.Reserve("the analysis of the matrix", 16*int64(len(rows))+48*int64(n)); err != nil {
		return graph{}, err
	}
	start := make([]int32, n+2)
	for k, i := range rows {
		j := cols[k]
		if uint(i) >= uint(n) || uint(j) >= uint(n) {
			return graph{}, fmt.Errorf("entry %d, at (%d, %d), is outside a matrix of order %d", k, i, j, n)
		}
		if i != j {
			start[i+2]++
			start[j+2]++
		}
	}
	accumulate(start)
	adjacent := make([]int32, start[n+1])
	for k, i := range rows {
		if j := cols[k]; i != j {
			adjacent[start[i+1]], adjacent[start[j+1]] = j, i
			start[i+1]++
			start[j+1]++
		}
	}
	seenBy := make([]int32, n)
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
	return graph{start[:n+1], adjacent[:kept]}, nil
}

// accumulate replaces counts with their running totals.
func accumulate(counts []int32) {
	var total int32
	for i, count := range counts {
		total += count
		counts[i] = total
	}
}

// carve cuts one allocation into zeroed arrays of length n.
func carve(n int, arrays ...*[]int32) {
	memory := make([]int32, n*len(arrays))
	for i, array := range arrays {
		*array = memory[i*n : (i+1)*n : (i+1)*n]
	}
}
