// Package ldl factors sparse symmetric indefinite matrices as L D L', with 1 by 1 and 2 by 2
// threshold pivots, and reports their inertia.
package ldl

import (
	"errors"
	"fmt"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/symbolic"
)

// ErrNotFinite reports a matrix that holds, or whose elimination produced, a NaN or an infinity.
var ErrNotFinite = errors.New("the matrix to factor is not finite")

const (
	// defaultThreshold favours sparsity, and leaves the last digits to refinement.
	defaultThreshold = 1e-6
	// largestThreshold is safely under 1/2, above which a matrix may have no acceptable pivot.
	largestThreshold = 0.49
)

// Inertia counts the eigenvalues of each sign.
type Inertia struct{ Positive, Negative, Zero int }

// Factor is the factor of one pattern, for any values. It is not safe for concurrent use.
type Factor struct {
	order      int
	rows, cols []int32
	limits     linalg.Limits
	fronts     *frontal.Factor
	rule       frontal.Rule
	threshold  float64
	tally      frontal.Tally

	// scaled is S A S, by triplets, where S is the diagonal matrix scale.
	scaled, scale []float64
	// Vectors for scaling and refinement.
	rowSize, target, residual, trial []float64
}

// New analyses the symmetric matrix of order n whose entry k is at (rows[k], cols[k]).
// Entries may lie in either triangle, and repeats add.
func New(n int, rows, cols []int32, limits linalg.Limits) (*Factor, error) {
	analysis, err := symbolic.Analyse(n, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	f := &Factor{order: n, rows: slices.Clone(rows), cols: slices.Clone(cols), limits: limits, threshold: defaultThreshold}
	if f.fronts, err = frontal.New(analysis, limits); err != nil {
		return nil, err
	}
	f.rule = func(w *frontal.Front) (int, error) { return eliminate(w, f.threshold) }
	memory := make([]float64, 5*n+len(rows))
	for _, vector := range [...]*[]float64{&f.scale, &f.rowSize, &f.target, &f.residual, &f.trial} {
		*vector, memory = memory[:n:n], memory[n:]
	}
	f.scaled = memory
	return f, nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) {
	f.limits = limits
	f.fronts.SetLimits(limits)
}

// SetPivotThreshold bounds the entries of L by 1/u in later factorisations. A larger u is
// more stable and delays more pivots; it is held to just under 1/2.
func (f *Factor) SetPivotThreshold(u float64) { f.threshold = min(max(u, zeroPivot), largestThreshold) }

// Factor factors the matrix that has these values at its triplets. A singular matrix is no
// error: its inertia has zeros, and solves set the unknowns of the zero pivots to zero.
func (f *Factor) Factor(values []float64) (Inertia, error) {
	if len(values) != len(f.rows) {
		return Inertia{}, fmt.Errorf("got %d values for a matrix of %d entries", len(values), len(f.rows))
	}
	err := f.equilibrate(values)
	if err != nil {
		return Inertia{}, err
	}
	if f.tally, err = f.fronts.Factor(frontal.Matrix{Values: f.scaled}, f.rule); err != nil {
		return Inertia{}, err
	}
	return Inertia{f.order - f.tally.Negative - f.tally.Zero, f.tally.Negative, f.tally.Zero}, nil
}

// Solve overwrites b with the solution of A x = b for the last matrix factored, unrefined.
func (f *Factor) Solve(b []float64) { f.fronts.Solve(b, f.scale) }

// SolveMany is Solve for count right-hand sides, which lie one after another in b.
func (f *Factor) SolveMany(b []float64, count int) {
	for i := range count {
		f.Solve(b[i*f.order : (i+1)*f.order])
	}
}
