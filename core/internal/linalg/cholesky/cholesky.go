// Package cholesky factors sparse positive definite matrices and graph Laplacians as L D L'.
package cholesky

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/symbolic"
)

// ErrNotPositive reports a pivot that is not a positive finite number.
var ErrNotPositive = errors.New("the matrix is not positive definite")

const (
	// panelWidth is how many columns are eliminated one by one between matrix products.
	panelWidth = 8
	// smallestPivot is the least pivot whose inverse is safely finite.
	smallestPivot = 1e-300
)

// Factor is the factor of one pattern, for any values. It is not safe for concurrent use.
type Factor struct {
	tree   *symbolic.Tree
	fronts *frontal.Factor
	// values and x are in the order of the tree. x also holds the ground while factoring.
	values, x []float64
}

// New allocates a factor, or returns a *linalg.MemoryError if it would not fit.
func New(analysis *symbolic.Analysis, limits linalg.Limits) (*Factor, error) {
	tree, err := analysis.Tree(limits)
	if err != nil {
		return nil, err
	}
	fronts, err := frontal.New(tree, limits)
	if err != nil {
		return nil, err
	}
	return &Factor{tree, fronts, linalg.Large[float64](len(tree.Source)), linalg.Large[float64](len(tree.Permutation))}, nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) { f.fronts.SetLimits(limits) }

// Factor factors the matrix that has these values at the triplets of the analysis.
func (f *Factor) Factor(values []float64) error {
	return f.factor(1, values, nil, definiteRule)
}

// FactorLaplacian factors the matrix that has minus these weights off its diagonal, and whose
// rows sum to ground. Neither may be negative. Weights on the diagonal are ignored; a nil
// ground is zero.
//
// Each pivot is formed as its row's ground plus the magnitudes in its column (Grassmann,
// Taksar and Heyman), so nothing cancels however widely the weights range. The last unknown
// of a component without ground has a zero pivot, and Solve sets it to zero.
func (f *Factor) FactorLaplacian(weights, ground []float64) error {
	if ground == nil {
		return f.factor(-1, weights, nil, laplacianRule)
	}
	if len(ground) != len(f.x) {
		return fmt.Errorf("got %d row sums for a matrix of order %d", len(ground), len(f.x))
	}
	f.fronts.Import(f.x, 1, ground, f.tree.Permutation)
	return f.factor(-1, weights, f.x, laplacianRule)
}

func (f *Factor) factor(sign float64, values, ground []float64, rule frontal.Rule) error {
	if len(values) != len(f.values) {
		return fmt.Errorf("got %d values for a matrix of %d entries", len(values), len(f.values))
	}
	f.fronts.Import(f.values, sign, values, f.tree.Source)
	_, err := f.fronts.Factor(frontal.Matrix{Values: f.values, Ground: ground}, rule)
	return err
}

// Solve overwrites b with the solution of A x = b, for the last matrix factored.
func (f *Factor) Solve(b []float64) {
	f.fronts.Import(f.x, 1, b, f.tree.Permutation)
	f.fronts.Solve(f.x)
	f.fronts.Export(b, f.x)
}

func definiteRule(w *frontal.Front) (int, error) {
	return w.Summed, eliminate(w, 0, w.Summed, &kernel.PivotTest{Least: smallestPivot})
}

func laplacianRule(w *frontal.Front) (int, error) {
	return w.Summed, eliminate(w, 0, w.Summed, &kernel.PivotTest{Least: smallestPivot, FromSum: true})
}

// eliminate takes the pivots [from, to) in order. Halving the range puts nearly all the
// work of a large front in matrix products.
func eliminate(w *frontal.Front, from, to int, test *kernel.PivotTest) error {
	if to-from > panelWidth+panelWidth/2 && w.Order-from > kernel.ShortColumn() {
		middle := from + ((to-from)/2+panelWidth-1)/panelWidth*panelWidth
		if err := eliminate(w, from, middle, test); err != nil {
			return err
		}
		if err := w.Update(middle, to, from, middle); err != nil {
			return err
		}
		return eliminate(w, middle, to, test)
	}
	for j := from; j < to; j++ {
		var negative int
		j, negative = test.Eliminate(w.A, w.Stride, w.L, w.Order, from, j, to)
		if negative > 0 {
			return ErrNotPositive
		}
		if j < to && (!test.FromSum || !pin(w, from, j)) {
			return ErrNotPositive
		}
	}
	return nil
}

// pin gives column j a zero pivot, if nothing joins it to a later unknown or to the ground.
func pin(w *frontal.Front, applied, j int) bool {
	l, a := w.L[j*(w.Order+1):(j+1)*w.Order], w.A[j*(w.Stride+1):]
	sum, _ := kernel.Column(l, a, w.L[applied*w.Order+j:], w.Order, w.A[applied*w.Stride+j:], w.Stride, j-applied)
	clear(l)
	clear(a[:len(l)])
	return sum <= 0 && -sum <= 2*smallestPivot
}
