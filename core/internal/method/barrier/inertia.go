package barrier

import "math"

// The shifts follow Wächter and Biegler's inertia correction.
const (
	firstShift, leastShift, mostShift = 1e-4, 1e-20, 1e40
	shiftDecay, shiftGrowth           = 1.0 / 3, 4
	firstShiftGrowth                  = 100
	// farAbove the last shift, the next grows as fast as a first one.
	farAbove = 1e5
	// Each full step that a decayed shift allowed speeds the decay, up to mostDecays times.
	mostDecays = 4
	// floorDecay is how fast a shift that the line search asked for fades.
	floorDecay = 0.1
	// rowShiftSize, times the fourth root of mu, regularises dependent rows.
	rowShiftSize = 1e-8
	// After degenerateRun iterations that needed a shift, doing without is tried only once in
	// retryPeriod, or when the shift has decayed retryDecays times running.
	degenerateRun, retryPeriod, retryDecays = 3, 10, 2
)

// shifts regularise the Newton matrix: primal is added to H, and rows taken from the rows' diagonal.
type shifts struct {
	primal, rows              float64
	lastPrimal, largestPrimal float64
	// floor is a least primal shift, set after a step that was far too long.
	floor float64
	// primalRun and rowRun count the latest iterations that needed each shift.
	primalRun, rowRun int
	// decays counts those in which a decayed shift sufficed, and convexRun those that needed none.
	decays, convexRun int
}

// guess sets the first shifts to try in an iteration.
func (sh *shifts) guess(mu float64) {
	sh.primal, sh.rows = 0, 0
	if sh.rowRun >= degenerateRun {
		sh.rows = rowShift(mu)
	}
	if sh.primalRun >= degenerateRun && sh.primalRun%retryPeriod != 0 && sh.decays < retryDecays {
		sh.raisePrimal()
	}
	sh.primal = max(sh.primal, sh.floor)
}

func (sh *shifts) raisePrimal() {
	decayed := max(leastShift, math.Pow(shiftDecay, float64(1+sh.decays))*sh.lastPrimal)
	switch {
	case sh.primal == 0 && sh.lastPrimal == 0:
		sh.primal = firstShift
	case sh.primal < decayed:
		sh.primal = decayed
	case sh.lastPrimal == 0 || sh.primal > farAbove*sh.lastPrimal:
		sh.primal *= firstShiftGrowth
	default:
		sh.primal *= shiftGrowth
	}
}

// remember takes the present shifts as those that this iteration needed.
func (sh *shifts) remember(lastStepLength float64) {
	sh.convexRun++
	if sh.primal > 0 {
		sh.convexRun = 0
	}
	if sh.primal == sh.floor {
		sh.primalRun = 0
	} else {
		sh.primalRun++
		sh.decays = min(sh.decays+1, mostDecays)
		if sh.primal > shiftDecay*sh.lastPrimal || lastStepLength < 1 {
			sh.decays = 0
		}
		sh.lastPrimal, sh.largestPrimal = sh.primal, max(sh.largestPrimal, sh.primal)
	}
	sh.floor *= floorDecay
	if sh.floor < leastShift {
		sh.floor = 0
	}
	sh.rowRun++
	if sh.rows == 0 {
		sh.rowRun = 0
	}
}

func rowShift(mu float64) float64 { return rowShiftSize * math.Sqrt(math.Sqrt(min(mu, 1))) }

// shiftWeight is the share of the primal shift for a variable of value v. Nonlinear rows tend to keep
// their shape over a like fraction of each variable, so there the shift restrains relative changes.
func shiftWeight(v float64, linearRows bool) float64 {
	if !linearRows && v*v > 1 {
		return 1 / (v * v)
	}
	return 1
}

// shiftCurvature returns the curvature that a unit shift adds along d.
func shiftCurvature(it *iterate, d *step) float64 {
	sum := 0.0
	for j, change := range d.v[:it.form.n] {
		sum += shiftWeight(it.at.v[j], it.form.program.linearRows) * change * change
	}
	return sum
}
