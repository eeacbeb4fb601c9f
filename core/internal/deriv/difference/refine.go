package difference

import (
	"math"

	"nlpnet/core/model"
)

// Refine finds the derivatives at x as accurately as it can, and without trusting that any
// entry is zero or constant. The next Problem gives those values at x. Refine reports whether
// the earlier ones were wrong in their structure.
func (f *First) Refine(x []float64) (misjudged bool, err error) {
	if f.gradient != nil {
		if err := f.gradient.update(x, true); err != nil {
			return false, err
		}
	}
	if f.jacobian == nil {
		return false, nil
	}
	return f.jacobian.refine(x)
}

// StayAccurate makes every later point as accurate as a refined one, at about three times the cost.
// It reports whether that is a change.
func (f *First) StayAccurate() (changed bool) {
	for _, d := range [...]*derivative{f.gradient, f.jacobian} {
		if d != nil {
			changed, d.accurate = changed || !d.accurate, true
		}
	}
	return changed
}

func (d *derivative) refine(x []float64) (misjudged bool, err error) {
	entries, err := d.matrix.mapping.probe(x, math.MaxInt)
	if err != nil {
		return false, err
	}
	before, constant := d.matrix.entries, d.constant
	a, err := newMatrix(d.matrix.mapping, entries.union(before), math.MaxInt, nil)
	if err != nil {
		return false, err
	}
	d.matrix, d.constant = a, model.Matrix{}
	if err := d.update(x, true); err != nil {
		return false, err
	}
	next := 0 // both lists go row by row
	for k, value := range d.matrix.values {
		i, j := d.matrix.pattern.Rows[k], d.matrix.pattern.Cols[k]
		assumed := value
		if next < len(constant.Values) && constant.Rows[next] == i && constant.Cols[next] == j {
			assumed, next = constant.Values[next], next+1
		} else if !before.has(int32(i), int32(j)) {
			assumed = 0
		}
		misjudged = misjudged || differ(assumed, value, d.matrix.errors[k])
	}
	return misjudged, nil
}

// SlopeErrors returns the likely error of each entry of the Lagrangian's gradient, at the last Refine.
func (f *First) SlopeErrors(multipliers []float64) []float64 {
	errors := make([]float64, len(f.problem.Lower))
	if f.gradient != nil {
		copy(errors, f.gradient.matrix.errors)
	}
	if f.jacobian != nil {
		a := f.jacobian.matrix
		for k, entryError := range a.errors {
			if y := multipliers[a.pattern.Rows[k]]; y != 0 {
				errors[a.pattern.Cols[k]] += math.Abs(y) * entryError
			}
		}
	}
	return errors
}
