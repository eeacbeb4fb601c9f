package difference

import (
	"math"
	"slices"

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
func (f *First) StayAccurate() {
	for _, d := range [...]*derivative{f.gradient, f.jacobian} {
		if d != nil {
			d.accurate = true
		}
	}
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

// StationarityError returns how far the errors of the last Refine could move the stationarity at that
// point, relative to the size of each variable's terms.
func (f *First) StationarityError(x, multipliers, reducedCosts []float64) float64 {
	floor := min(1, f.steepest)
	if floor == 0 {
		floor = 1
	}
	errors, size := make([]float64, len(x)), slices.Repeat([]float64{floor}, len(x))
	add := func(d *derivative, weights []float64) {
		for k := 0; d != nil && k < len(d.matrix.values); k++ {
			if weight, j := math.Abs(weights[d.matrix.pattern.Rows[k]]), d.matrix.pattern.Cols[k]; weight > 0 {
				errors[j], size[j] = errors[j]+weight*d.matrix.errors[k], max(size[j], weight*math.Abs(d.matrix.values[k]))
			}
		}
	}
	add(f.gradient, []float64{1})
	add(f.jacobian, multipliers)
	worst := 0.0
	for j, value := range x {
		share := 1.0
		if reduced := reducedCosts[j]; math.Abs(reduced) > errors[j] {
			// The sign is sure, so the error only counts over the room left to the bound.
			room := value - f.problem.Lower[j]
			if reduced < 0 {
				room = f.problem.Upper[j] - value
			}
			share = min(1, room/max(1, math.Abs(value)))
		}
		if f.problem.Lower[j] < f.problem.Upper[j] {
			worst = max(worst, share*errors[j]/size[j])
		}
	}
	return worst
}
