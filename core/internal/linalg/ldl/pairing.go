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
// either has a weak diagonal, the stronger first. It also returns each column's group.
func (f *Factor) pairs() (groups [][2]int32, groupOf []int32) {
	diagonal, rowOf := f.residual, f.matching.rowOf
	clear(diagonal)
	for k, v := range f.values {
		if f.rows[k] == f.cols[k] {
			diagonal[f.rows[k]] += v
		}
	}
	groupOf = make([]int32, len(diagonal))
	for i := range groupOf {
		groupOf[i] = unmatched
	}
	free := func(i int32) bool { return i != unmatched && groupOf[i] == unmatched }
	for start := range int32(len(groupOf)) {
		for i := start; free(i); i = rowOf[i] {
			group := [2]int32{i, unmatched}
			groupOf[i] = int32(len(groups))
			if j := rowOf[i]; free(j) && min(math.Abs(diagonal[i]), math.Abs(diagonal[j])) < weakDiagonal {
				group[1] = j
				if math.Abs(diagonal[i]) < math.Abs(diagonal[j]) {
					group = [2]int32{j, i}
				}
				groupOf[j], i = groupOf[i], j
			}
			groups = append(groups, group)
		}
	}
	return groups, groupOf
}

// analysePaired orders the graph in which each pair is one vertex, so that every weak pivot
// finds its partner at hand and is not delayed.
func (f *Factor) analysePaired() (*symbolic.Analysis, error) {
	groups, groupOf := f.pairs()
	rows, cols := make([]int32, len(f.rows)), make([]int32, len(f.rows))
	for k := range rows {
		rows[k], cols[k] = groupOf[f.rows[k]], groupOf[f.cols[k]]
	}
	compressed, err := symbolic.Analyse(len(groups), rows, cols, f.limits)
	if err != nil {
		return nil, err
	}
	own, permutation := f.tree.Permutation, make([]int32, 0, len(groupOf))
	for _, group := range compressed.Permutation() {
		for _, column := range groups[group] {
			if column != unmatched {
				permutation = append(permutation, own[column])
			}
		}
	}
	for k, source := range f.tree.Source {
		rows[source], cols[source] = own[f.rows[k]], own[f.cols[k]]
	}
	graph, err := symbolic.NewGraph(len(own), rows, cols, f.limits)
	if err != nil {
		return nil, err
	}
	return symbolic.AnalyseOrdered(graph, permutation, f.limits)
}
