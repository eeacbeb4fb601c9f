package difference

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

// matrix differences the entries of a mapping's Jacobian. Its entries are stored row by row.
type matrix struct {
	mapping *mapping
	plan    *plan
	entries sparsity
	pattern *model.Pattern
	// values holds the last estimates, and errors their likely errors if they were extrapolated.
	values, errors []float64

	stencil   stencil
	sequences []sequence // by entry
}

// newMatrix plans for all the entries. keep, if set, picks those that are stored, and each
// is then read from the column that it names.
func newMatrix(m *mapping, all sparsity, mostGroups int, keep func(i, j int32) bool) (*matrix, error) {
	counts, total := make([]int, len(m.step)), 0
	for i, columns := range all {
		for _, j := range columns {
			if keep == nil || keep(int32(i), j) {
				counts[j], total = counts[j]+1, total+1
			}
		}
	}
	a := &matrix{mapping: m, entries: all, pattern: &model.Pattern{Rows: make([]int, 0, total), Cols: make([]int, 0, total)}, stencil: newStencil(m)}
	wanted, storage := make([][]entry, len(m.step)), make([]entry, total)
	for j, count := range counts {
		wanted[j], storage = storage[:0:count], storage[count:]
	}
	for i, columns := range all {
		for _, j := range columns {
			if keep == nil || keep(int32(i), j) {
				wanted[j] = append(wanted[j], entry{int32(i), int32(len(a.pattern.Rows))})
				a.pattern.Rows, a.pattern.Cols = append(a.pattern.Rows, i), append(a.pattern.Cols, int(j))
			}
		}
	}
	a.values, a.errors = make([]float64, len(a.pattern.Rows)), make([]float64, len(a.pattern.Rows))
	var err error
	a.plan, err = m.space.colour(all, wanted, mostGroups)
	return a, err
}

// forward takes one evaluation for each group. It is exact if the mapping gives products.
func (a *matrix) forward(x []float64, step float64) error {
	if err := a.mapping.moveTo(x); err != nil {
		return err
	}
	for _, group := range a.plan.groups {
		if err := a.stencil.sampleOnce(a.mapping, group, step); err != nil {
			return err
		}
		for _, j := range group {
			for _, e := range a.plan.wanted[j] {
				a.values[e.place] = a.stencil.secant(e.row, j)
			}
		}
	}
	return nil
}

// central takes two evaluations for each group, and errs by the square of the step. Without
// room on both sides it takes both on one side, to the same order. With rescue, it extrapolates
// a group where the step is too short to show anything.
func (a *matrix) central(x []float64, step float64, rescue bool) error {
	if err := a.mapping.moveTo(x); err != nil {
		return err
	}
	for _, group := range a.plan.groups {
		if err := a.stencil.sampleTwice(a.mapping, group, step); err != nil {
			return err
		}
		for _, j := range group {
			for _, e := range a.plan.wanted[j] {
				a.values[e.place] = a.stencil.slope(e.row, j)
			}
		}
		if rescue && slices.ContainsFunc(group, a.isLostInNoise) {
			if err := a.extrapolateGroup(group); err != nil {
				return err
			}
		}
	}
	return nil
}

// isLostInNoise reports whether the last samples of a column changed no output by much more than its noise,
// when longer steps might.
func (a *matrix) isLostInNoise(j int32) bool {
	const visible = 30
	s := &a.stencil
	return s.nearStep[j] != 0 && !slices.ContainsFunc(a.plan.wanted[j], func(e entry) bool {
		return a.sequences != nil && a.sequences[e.place].flat || math.Abs(s.near[e.row])+math.Abs(s.far[e.row]) >= visible*a.mapping.uncertainty(e.row, 0)
	})
}
