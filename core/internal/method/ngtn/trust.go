package ngtn

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// A step is taken if it gains the share poorGain of what its model predicts, and the radius
	// grows if it gains goodGain. Below correctBelow a second-order correction is tried first.
	poorGain, goodGain, correctBelow = 0.01, 0.5, 0.7
	mostCorrections                  = 2
	// The next radius, as a multiple of a step that failed and of one that went well.
	shrinking, growing = 0.25, 3
	// deepestCut is the most that one step is asked to lower the slope by, beyond the forcing term.
	deepestCut = 1e-3
	// mostTrials ends a search, by when its steps are below rounding.
	mostTrials = 50
)

// stepWithin takes a trust-region step. It returns the share of the radius that was left for it,
// or zero if no step shows a gain.
func (d *descent) stepWithin(slope float64) float64 {
	target := min(mostForcing, math.Sqrt(slope)) * min(slope, max(d.accuracy, deepestCut*slope))
	first, noise := d.radius, rounding*math.Abs(d.value)
	for trial := 0; trial < mostTrials && d.err == nil; trial++ {
		d.startModel()
		d.minimiseModel(target)
		predicted, moved := -d.predicted(), vec.NormInf(d.move)
		if !(predicted > -noise) || moved == 0 {
			break
		}
		gain := d.correctedGain(correctBelow*predicted-noise, target)
		if !(gain >= poorGain*predicted-noise) || !d.accept() {
			d.radius = shrinking * min(moved, d.radius)
			continue
		}
		// y(x) itself is magnified by any miss of a curved row, and would stiffen the next model.
		d.expect(d.pulls)
		share := d.radius / first
		if gain > goodGain*predicted {
			d.radius = max(d.radius, growing*moved)
		}
		if gain > noise {
			d.stuck = 0
		} else if d.projected(d.duals) >= slope {
			break // neither the value nor the slope shows any gain
		}
		return share
	}
	return 0
}

// correctedGain tries the model's step. Rows curve away from their tangents, so if that gains
// less than wanted, it aims again from where they really are.
func (d *descent) correctedGain(wanted, target float64) float64 {
	gain, last := d.value-d.try(1), math.Inf(-1)
	for k := 0; k < mostCorrections && d.m > 0 && gain < wanted && gain > last && (k == 0 || gain < 0); k++ {
		copy(d.rows, d.trial.values[d.n:])
		d.minimiseModel(target)
		gain, last = d.value-d.try(1), gain
	}
	return gain
}

// try returns the value after a multiple of the move, or NaN if there is none.
func (d *descent) try(length float64) float64 {
	x := d.trial.values[:d.n]
	for j, from := range d.current.values[:d.n] {
		switch move := length * d.move[j]; {
		case move <= d.lower[j]-from: // the sum could round to just inside the bound
			x[j] = d.lower[j]
		case move >= d.upper[j]-from:
			x[j] = d.upper[j]
		default:
			x[j] = from + move
		}
	}
	if d.err != nil || math.IsNaN(vec.NormInf(x)) {
		return math.NaN()
	}
	if err := d.evaluate(d.trial, x); isUndefined(err) || d.fail(err) {
		return math.NaN()
	}
	return d.valueAt(d.trial)
}

// accept moves to the point last tried, unless its derivatives are undefined.
func (d *descent) accept() bool {
	if err := d.differentiate(d.trial); isUndefined(err) || d.fail(err) {
		return false
	}
	d.current, d.trial = d.trial, d.current
	d.refresh()
	return true
}
