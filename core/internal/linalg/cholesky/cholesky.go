// Package cholesky factors sparse positive definite matrices and graph Laplacians as L D L'.
package cholesky

import (
	"errors"
	"fmt"
	"math"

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
	fronts *frontal.Factor
	order  int
}

// New allocates a factor, or returns a *linalg.MemoryError if it would not fit.
func New(analysis *symbolic.Analysis, limits linalg.Limits) (*Factor, error) {
	fronts, err := frontal.New(analysis, limits)
	if err != nil {
		return nil, err
	}
	return &Factor{fronts, fronts.Order()}, nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) { f.fronts.SetLimits(limits) }

// Factor factors the matrix that has these values at the triplets of the analysis.
func (f *Factor) Factor(values []float64) error {
	_, err := f.fronts.Factor(frontal.Matrix{Values: values}, definiteRule)
	return err
}

// FactorLaplacian factors the matrix that has these values, none positive, off its diagonal
// and whose rows sum to ground, none negative. Values on the diagonal are ignored; a nil
// ground is zero.
//
// Each pivot is formed as its row's ground plus the magnitudes in its column (Grassmann,
// Taksar and Heyman), so nothing cancels however widely the weights range. The last unknown
// of a component without ground has a zero pivot, and Solve sets it to zero.
func (f *Factor) FactorLaplacian(values, ground []float64) error {
	if ground != nil && len(ground) != f.order {
		return fmt.Errorf("got %d row sums for a matrix of order %d", len(ground), f.order)
	}
	_, err := f.fronts.Factor(frontal.Matrix{Values: values, Ground: ground}, laplacianRule)
	return err
}

// Solve overwrites b with the solution of A x = b, for the last matrix factored.
func (f *Factor) Solve(b []float64) { f.fronts.Solve(b, nil) }

// SolveMany solves for count right-hand sides, which lie one after another in b.
func (f *Factor) SolveMany(b []float64, count int) {
	for i := range count {
		f.Solve(b[i*f.order : (i+1)*f.order])
	}
}

func definiteRule(w *frontal.Front) (int, error) {
	return w.Summed, eliminate(w, 0, w.Summed, false)
}

func laplacianRule(w *frontal.Front) (int, error) {
	return w.Summed, eliminate(w, 0, w.Summed, true)
}

// eliminate takes the pivots [from, to) in order. Halving the range puts nearly all the
// work in matrix products.
func eliminate(w *frontal.Front, from, to int, laplacian bool) error {
	if to-from > panelWidth+panelWidth/2 {
		middle := from + ((to-from)/2+panelWidth-1)/panelWidth*panelWidth
		if err := eliminate(w, from, middle, laplacian); err != nil {
			return err
		}
		if err := w.Update(middle, to, from, middle); err != nil {
			return err
		}
		return eliminate(w, middle, to, laplacian)
	}
	order, stride := w.Order, w.Stride
	for j := from; j < to; j++ {
		l, a := w.L[j*order+j:(j+1)*order], w.A[j*stride+j:]
		sum, _ := kernel.Column(l, a, w.L[from*order+j:], order, w.A[from*stride+j:], stride, j-from)
		pivot := -sum
		if !laplacian {
			pivot = l[0]
		}
		inverse := 0.0
		if pivot >= smallestPivot && pivot <= math.MaxFloat64 {
			inverse = 1 / pivot
		} else if floating := laplacian && pivot >= 0 && pivot < smallestPivot; !floating {
			return ErrNotPositive
		}
		kernel.Split(l, a, inverse)
		l[0] = inverse
	}
	return nil
}
