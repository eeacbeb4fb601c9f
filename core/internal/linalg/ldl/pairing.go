package ldl

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/symbolic"
)

const (
	// weakDiagonal, under a matching's scaling, is likely to fail as a pivot before the solve ends.
	weakDiagonal = 1e-4
	// widestExponent bounds a matching's scaling. That can grow without end across a mesh, and
	// would then make a regular matrix look singular, so a wider one is damped throughout.
	widestExponent = 24
)

// scaleByMatching refines the scaling so that a largest matching of the matrix has entries near
// 1, and no other entry is much larger (Duff and Pralet, 2005). It costs many times Ruiz's
// iteration, but leaves no good pivot looking small.
func (f *Factor) scaleByMatching() error {
	if f.matching == nil {
		const bytesPerEntry, bytesPerColumn = 32, 48
		if err := f.fronts.Reserve(bytesPerEntry*int64(len(f.rows)) + bytesPerColumn*int64(len(f.x))); err != nil {
			return err
		}
		f.matching = newMatching(len(f.x), f.rows, f.cols)
	}
	m, step := f.matching, f.residual
	if err := m.solve(f.values, f.limits); err != nil {
		return err
	}
	if slices.Contains(m.rowOf, unmatched) {
		if err := m.solve(f.dropUnmatched(), f.limits); err != nil {
			return err
		}
	}
	exponent := func(i int) int { return int(m.rowDual[i]+m.colDual[i]) >> 1 }
	widest := widestExponent
	for i := range step {
		widest = max(widest, exponent(i), -exponent(i))
	}
	for i := range step {
		step[i] = powerOfTwo(exponent(i) * widestExponent / widest)
	}
	for i, s := range step {
		f.scale[i] *= s
	}
	f.rescale(f.values, step, 0, len(f.values))
	if f.dropped {
		f.rescale(f.reduced, step, 0, len(f.values))
	}
	return nil
}

// dropUnmatched returns the matrix with zeros in the rows and columns that a largest matching
// leaves out. What remains has the full structural rank, and so the same nonzero inertia unless
// it is singular in its numbers too. The columns left out would have been delayed to the root.
func (f *Factor) dropUnmatched() []float64 {
	f.reduced, f.dropped = append(f.reduced[:0], f.values...), true
	for k, i := range f.rows {
		if f.matching.rowOf[i] == unmatched || f.matching.rowOf[f.cols[k]] == unmatched {
			f.reduced[k] = 0
		}
	}
	return f.reduced
}

// pairs cuts the cycles of the matching into groups of one or two columns. Two go together if
// either has a weak diagonal, the stronger first.
func (f *Factor) pairs() (groups []symbolic.Group) {
	diagonal, rowOf := f.residual, f.matching.rowOf
	clear(diagonal)
	for k, v := range f.values {
		if f.rows[k] == f.cols[k] {
			diagonal[f.rows[k]] += v
		}
	}
	grouped := make([]bool, len(diagonal))
	free := func(i int32) bool { return i != unmatched && !grouped[i] }
	for start := range int32(len(grouped)) {
		for i := start; free(i); i = rowOf[i] {
			group := symbolic.Group{i, symbolic.None}
			grouped[i] = true
			if j := rowOf[i]; free(j) && min(math.Abs(diagonal[i]), math.Abs(diagonal[j])) < weakDiagonal {
				group[1] = j
				if math.Abs(diagonal[i]) < math.Abs(diagonal[j]) {
					group = symbolic.Group{j, i}
				}
				grouped[j], i = true, j
			}
			groups = append(groups, group)
		}
	}
	return groups
}

// analysePaired orders the matrix again, with each weak pivot beside its partner.
func (f *Factor) analysePaired() (*symbolic.Analysis, error) {
	groups, own := f.pairs(), f.tree.Permutation
	for k, group := range groups {
		groups[k][0] = own[group[0]]
		if group[1] != symbolic.None {
			groups[k][1] = own[group[1]]
		}
	}
	rows, cols := make([]int32, len(f.rows)), make([]int32, len(f.rows))
	for k, source := range f.tree.Source {
		rows[source], cols[source] = own[f.rows[k]], own[f.cols[k]]
	}
	return symbolic.AnalyseGroups(groups, rows, cols, f.limits)
}
