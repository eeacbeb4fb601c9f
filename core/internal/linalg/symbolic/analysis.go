// Package symbolic plans the factorisation of a sparse symmetric matrix from its pattern:
// the ordering, the predicted work and the tree of dense fronts.
package symbolic

import (
	"fmt"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/order"
)

// dissectionBreakEven is the work, in flops for each entry of the graph, above which
// nested dissection is tried. Below it, the third or so that it might save over a
// solve's dozen factorisations is less than the cost of finding the separators.
const dissectionBreakEven = 2500

// Analysis is an ordering with its predicted cost.
type Analysis struct {
	elimination
	// rows and cols are the caller's, and must not change until the tree is built.
	rows, cols []int32
	tree       *Tree
}

// Analyse orders the symmetric matrix of order n whose entry k is at (rows[k], cols[k]).
// Entries may lie in either triangle, and repeats add. It allocates no factor, so it also
// serves to predict the cost of one.
func Analyse(n int, rows, cols []int32, limits linalg.Limits) (*Analysis, error) {
	g, err := NewGraph(n, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	return analyseBest(g, limits)
}

func analyseBest(g *Graph, limits linalg.Limits) (*Analysis, error) {
	permutation, err := order.MinimumDegree(g.Start, g.Adjacent, limits)
	if err != nil {
		return nil, err
	}
	best, err := analyse(g, permutation, true, limits)
	if err != nil || best.flops <= dissectionBreakEven*float64(len(g.Adjacent)+len(permutation)) {
		return best, err
	}
	permutation, err = order.NestedDissection(g.Start, g.Adjacent, limits)
	if err != nil {
		return nil, err
	}
	if dissected, err := analyse(g, permutation, false, limits); err != nil || dissected.flops < best.flops {
		return dissected, err
	}
	return best, nil
}

// AnalyseOrdered is Analyse with a given ordering: permutation[k] is eliminated k-th.
func AnalyseOrdered(g *Graph, permutation []int32, limits linalg.Limits) (*Analysis, error) {
	n := len(g.Start) - 1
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
	return analyse(g, permutation, false, limits)
}

func analyse(g *Graph, permutation []int32, mayRotate bool, limits linalg.Limits) (*Analysis, error) {
	e, err := eliminate(g, permutation, mayRotate, limits)
	if err != nil {
		return nil, err
	}
	return &Analysis{elimination: e, rows: g.rows, cols: g.cols}, nil
}

// Flops returns the additions and multiplications in one factorisation without pivoting.
func (a *Analysis) Flops() float64 { return a.flops }

// Entries returns the number of nonzeros in the triangular factor, with its diagonal.
func (a *Analysis) Entries() int64 { return a.entries }

// Permutation returns the matrix's index of each column, in the order of elimination.
func (a *Analysis) Permutation() []int32 { return a.permutation }

// Tree returns the assembly tree, which is built at the first call.
func (a *Analysis) Tree(limits linalg.Limits) (*Tree, error) {
	if a.tree == nil {
		tree, err := newTree(&a.elimination, a.rows, a.cols, limits)
		if err != nil {
			return nil, err
		}
		a.tree = tree
		a.rows, a.cols, a.permutation, a.parent, a.below = nil, nil, tree.Permutation, nil, nil
	}
	return a.tree, nil
}
