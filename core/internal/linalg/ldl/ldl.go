// Package ldl factors sparse symmetric indefinite matrices as L D L', with 1 by 1 and 2 by 2
// threshold pivots, and reports their inertia.
package ldl

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/kernel"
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
	limits linalg.Limits
	tree   *symbolic.Tree
	fronts *frontal.Factor
	rule   frontal.Rule
	test   kernel.PivotTest
	tally  frontal.Tally

	strategy
	sharing
	given []float64 // the caller's numbers, while a pass reads them

	// The rest is in the order of the tree. The entries are those of S A S, where S is the
	// diagonal matrix scale.
	rows, cols    []int32
	values, scale []float64
	dense         []denseRow
	balances      []balance
	// Vectors for solves, which are borrowed between them.
	x, target, residual, previous []float64
}

// New analyses the symmetric matrix of order n whose entry k is at (rows[k], cols[k]).
// Entries may lie in either triangle, and repeats add.
func New(n int, rows, cols []int32, limits linalg.Limits) (*Factor, error) {
	analysis, err := symbolic.Analyse(n, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	return FromAnalysis(analysis, limits)
}

// FromAnalysis is New for a pattern that has been analysed.
func FromAnalysis(analysis *symbolic.Analysis, limits linalg.Limits) (*Factor, error) {
	tree, err := analysis.Tree(limits)
	if err != nil {
		return nil, err
	}
	f, n, entries := &Factor{limits: limits}, len(tree.Permutation), len(tree.Source)
	f.required, f.preferred = defaultThreshold, preferredThreshold
	f.rule = func(w *frontal.Front) (int, error) { return eliminate(w, &f.test) }
	memory := linalg.Large[float64](5*n + entries)
	for _, vector := range [...]*[]float64{&f.scale, &f.x, &f.target, &f.residual, &f.previous} {
		*vector, memory = memory[:n:n], memory[n:]
	}
	f.values, f.rows, f.cols = memory, linalg.Large[int32](entries), linalg.Large[int32](entries)
	f.balances = make([]balance, n)
	if err := f.adopt(analysis); err != nil {
		return nil, err
	}
	return f, nil
}

// adopt allocates the factor for an analysis, and lists the entries in its order.
func (f *Factor) adopt(analysis *symbolic.Analysis) error {
	tree, err := analysis.Tree(f.limits)
	if err != nil {
		return err
	}
	fronts, err := frontal.New(tree, f.limits)
	if err != nil {
		return err
	}
	f.tree, f.fronts = tree, fronts
	f.expect(tree)
	for i := range tree.Fronts {
		rows := tree.Rows(&tree.Fronts[i])
		entries, start := tree.Entries(&tree.Fronts[i])
		for k, e := range entries {
			f.rows[start+k], f.cols[start+k] = rows[e.Row], rows[e.Col]
		}
	}
	f.planLanes(tree)
	f.findDenseRows()
	return nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) {
	f.limits = limits
	f.fronts.SetLimits(limits)
}

// SetPivotThreshold bounds the entries of L by 1/u in later factorisations. A larger u is
// more stable and delays more pivots; it is held to just under 1/2. Whatever u is, a threshold
// of 0.001 is kept for as long as its delays cost little.
func (f *Factor) SetPivotThreshold(u float64) {
	f.required = min(max(u, zeroPivot), largestThreshold)
}

// SetStatic makes later factorisations take every pivot that is not zero, in the planned order and without scaling.
// That is fastest, and safe for a quasi-definite matrix whose diagonal blocks are not too near singular.
func (f *Factor) SetStatic(static bool) { f.static = static }

// SolvesPerFactor returns about how many solves cost as much as one factorisation, by their flops.
func (f *Factor) SolvesPerFactor() float64 {
	return float64(f.plannedFlops) / float64(4*max(1, f.plannedEntries))
}

// Factor factors the matrix that has these values at its triplets. A singular matrix is no
// error: its inertia has zeros, and solves set the unknowns of the zero pivots to zero. In a
// large matrix, rounding may instead give a zero eigenvalue either sign.
func (f *Factor) Factor(values []float64) (Inertia, error) {
	if len(values) != len(f.rows) {
		return Inertia{}, fmt.Errorf("got %d values for a matrix of %d entries", len(values), len(f.rows))
	}
	if err := f.factor(values); err != nil {
		return Inertia{}, err
	}
	return Inertia{len(f.x) - f.tally.Negative - f.tally.Zero, f.tally.Negative, f.tally.Zero}, nil
}

// Solve overwrites b with the solution of A x = b for the last matrix factored, unrefined.
func (f *Factor) Solve(b []float64) {
	f.scaleIn(b)
	f.fronts.Solve(f.x)
	f.scaleOut(b)
}
