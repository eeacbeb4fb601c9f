package ngtn

import (
	"math"

	"nlpnet/core/internal/eval"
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
	// After a trial point that is undefined, a step goes only insideReach of the way to each bound.
	insideReach = 0.99
	// mostTrials ends a search, by when its steps are below rounding.
	mostTrials = 50
)

// trustRegionStep returns the share of the radius that was left for the step, or zero if no step shows a gain.
func (d *descent) trustRegionStep(g *program, slope float64) float64 {
	target := min(mostForcing, math.Sqrt(slope)) * min(slope, max(d.subproblem.accuracy, deepestCut*slope))
	first, noise := d.radius, rounding*math.Abs(d.value)+g.units.objective*g.task.Functions.Noise.Objective
	reach := 1.0
	for trial := 0; trial < mostTrials && g.err == nil; trial++ {
		d.model.expand(g, d.current, d.radius, reach)
		d.model.minimise(g, &d.lagrangian, target)
		predicted, moved := -d.model.change(&d.lagrangian, d.duals[g.n:]), vec.NormInf(d.model.move)
		if !(predicted > -noise) || moved == 0 {
			break
		}
		gain := d.tryCorrected(g, correctBelow*predicted-noise, target)
		if math.IsNaN(gain) && reach == 1 { // a function may have a pole on a bound
			reach = insideReach
			continue
		}
		if !(gain >= poorGain*predicted-noise) || !d.accept(g) {
			d.radius = shrinking * min(moved, d.radius)
			continue
		}
		// y(x) itself is magnified by any miss of a curved row, and would stiffen the next model.
		g.weighRows(d.current, d.model.multipliers)
		share := d.radius / first
		if gain > goodGain*predicted {
			d.radius = max(d.radius, growing*moved)
		}
		if gain > noise {
			d.subproblem.failures = 0
		} else if d.slope(g) >= slope {
			break // neither the value nor the slope shows any gain
		}
		return share
	}
	return 0
}

// tryCorrected tries the model's step, and returns its gain. Rows curve away from their tangents,
// so if that is less than wanted, it aims again from where they really are.
func (d *descent) tryCorrected(g *program, wanted, target float64) float64 {
	gain, last := d.value-d.try(g, d.model.move, 1), math.Inf(-1)
	for k := 0; k < mostCorrections && g.m > 0 && gain < wanted && gain > last && (k == 0 || gain < 0); k++ {
		copy(d.model.rows, d.trial.values[g.n:])
		d.model.minimise(g, &d.lagrangian, target)
		gain, last = d.value-d.try(g, d.model.move, 1), gain
	}
	return gain
}

// try returns the value after a multiple of a move, or NaN if there is none.
func (d *descent) try(g *program, direction []float64, length float64) float64 {
	x := d.trial.values[:g.n]
	for j, from := range d.current.values[:g.n] {
		switch move := length * direction[j]; {
		case move <= g.lower[j]-from: // the sum could round to just inside the bound
			x[j] = g.lower[j]
		case move >= g.upper[j]-from:
			x[j] = g.upper[j]
		default:
			x[j] = from + move
		}
	}
	if g.err != nil || math.IsNaN(vec.NormInf(x)) {
		return math.NaN()
	}
	if err := g.evaluate(d.trial, x); eval.IsUndefined(err) || g.fail(err) {
		return math.NaN()
	}
	return d.valueAt(g, d.trial)
}

// accept moves to the point last tried, unless its derivatives are undefined.
func (d *descent) accept(g *program) bool {
	if err := g.differentiate(d.trial); eval.IsUndefined(err) || g.fail(err) {
		return false
	}
	d.current, d.trial = d.trial, d.current
	d.refresh(g)
	return true
}
