package barrier

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// mostCorrections bounds the second-order corrections of a step, each of which must cut
	// the violation to correctionGain of what it was.
	mostCorrections, correctionGain = 4, 0.99
	// negligibleMove is the relative change of a variable that is lost in rounding.
	negligibleMove = 10 * epsilon
	// faintSlope is the relative change of the merit that noise in the functions may hide.
	faintSlope = 1e-9
	// centredSlope, times mu, is a gain that is not worth another step at this mu.
	centredSlope = 1e-2
	// Backtracking skips the steps that are more than longestMove times the size of the point.
	longestMove = 1e6
	// A step cut to less than deepCut shows that the model needs a shift, of about floorShare
	// of the curvature that would have given that step, and at most mostFloor times the slopes.
	deepCut, floorShare, mostFloor = 0.05, 0.1, 1e3
	// A shifted step is doubled, up to mostExtension times its length, while the merit falls by
	// extensionGain of what its slope promises.
	mostExtension, extensionGain = 1024, 0.5
	// The filter is emptied, at most mostResets times, once it alone has cut short blockedRun steps running.
	blockedRun, mostResets = 5, 5
	// errorGain is the fall of the optimality error that stands in for a fall of the merit.
	errorGain = 0.9999
	// mostMeritRise, in units of the merit, is the most that less violation can pay for.
	mostMeritRise = 1e5
)

// lineSearch is the filter line search. Its methods that return a bool report whether they moved the iterate.
type lineSearch struct {
	filter   filter
	watchdog watchdog
	// shortened counts the latest steps that were cut short, and blocked those that the filter alone cut.
	shortened, blocked int
	blockedLast        bool // the filter alone refused the last point refused
	resets             int
	correction         []float64 // the rows' residuals, for a second-order correction
}

func newLineSearch(f *form) lineSearch {
	return lineSearch{filter: newFilter(), correction: floats(f.m)}
}

func (ls *lineSearch) reset() {
	ls.filter.reset()
	ls.watchdog.active, ls.shortened, ls.blocked, ls.blockedLast, ls.resets = false, 0, 0, false, 0
}

func referenceFor(it *iterate, d *step, mu float64) reference {
	merit := it.at.merit(mu)
	return reference{pair{it.at.violation, merit}, it.slope(d, mu), it.form.program.noiseIn(merit)}
}

// move searches along the Newton step, which may include Mehrotra's correction.
func (ls *lineSearch) move(it *iterate, nt *newton, par *parameter, corrected bool) (bool, error) {
	mu := par.mu
	if ls.watchdog.active {
		return ls.watchdogStep(it, nt, mu)
	}
	from := referenceFor(it, nt.step, mu)
	it.last.centred = nt.shifts.primal == 0 && math.Abs(from.slope) <= max(centredSlope*mu, from.noise)
	share := 1.0
	if it.isReversedBy(nt.step) {
		share = 0.5
	}
	if corrected {
		// Mehrotra's step need not point downhill, so it gets one trial.
		if moved, err := ls.tryFullStep(it, nt, mu, from, share, true); moved || err != nil {
			return moved, err
		}
		if err := nt.solveAccurately(it, mu, target{mu: mu, c: it.at.c}); err != nil {
			return false, err
		}
		from = referenceFor(it, nt.step, mu)
	}
	if it.relativeSize(nt.step) <= negligibleMove && it.errors.primal <= it.smallViolation {
		moved, err := ls.force(it, nt.step, mu)
		it.last.negligible = moved
		return moved, err
	}
	if ls.shortened >= watchdogTrigger {
		ls.watchdog.start(it, nt.step, from, mu)
		ls.shortened, par.free = 0, false
		return ls.watchdogStep(it, nt, mu)
	}
	moved, err := ls.tryFullStep(it, nt, mu, from, share, false)
	if !moved && err == nil {
		moved, err = ls.tryCorrections(it, nt, mu, from)
	}
	if !moved && err == nil && math.Abs(from.slope) <= faintSlope*max(1, math.Abs(from.merit)) && from.violation <= it.smallViolation {
		moved, err = ls.tryLessError(it, nt.step, mu)
	}
	if moved || err != nil {
		return moved, err
	}
	return ls.backtrack(it, nt, mu, from)
}

// tryFullStep tries a share of the longest step that the bounds allow. On a convex quadratic program a
// predictor-corrector step needs no merit function, and one would only hold it back.
func (ls *lineSearch) tryFullStep(it *iterate, nt *newton, mu float64, from reference, share float64, corrected bool) (moved bool, err error) {
	length := share * nt.step.longest(mu)
	ls.blockedLast, it.last.quadratic = false, false
	if ok, err := it.place(nt.step, length, mu); !ok {
		return false, err
	}
	it.last.quadratic = nt.isExactAtTrial(it, length)
	if it.last.quadratic && corrected {
		return ls.accept(it, nt.step, length, mu)
	}
	if nt.shifts.primal > 0 && length == 1 && it.errors.primal <= it.form.program.innerTol() {
		if length, err = extend(it, nt.step, mu, from); err != nil {
			return false, err
		}
	}
	return ls.offer(it, nt.step, length, mu, from, length)
}

// extend lengthens a step that a shift has made short, and leaves the trial point at the length returned.
func extend(it *iterate, d *step, mu float64, from reference) (float64, error) {
	length, longest := 1.0, min(mostExtension, leastFraction*d.primalRoom)
	for merit := it.trial.merit(mu); 2*length <= longest && it.trial.violation <= it.smallViolation &&
		from.slope < 0 && merit-from.merit <= extensionGain*length*from.slope; length *= 2 {
		ok, err := it.place(d, 2*length, mu)
		if err != nil {
			return 0, err
		}
		if !ok || it.trial.merit(mu) >= merit || it.trial.violation > it.smallViolation {
			_, err = it.place(d, length, mu)
			return length, err
		}
		merit = it.trial.merit(mu)
	}
	return length, nil
}

// tryCorrections bends a refused step towards the rows, whose curvature the trial point has shown.
func (ls *lineSearch) tryCorrections(it *iterate, nt *newton, mu float64, from reference) (bool, error) {
	if it.form.program.linearRows || it.trial.violation < from.violation || !vec.IsFinite(it.trial.violation) {
		return false, nil
	}
	missed := it.trial.c
	if it.form.soft != nil {
		missed = it.trial.absorbed
	}
	copy(ls.correction, it.at.c)
	promised := nt.step.longest(mu)
	length, miss := promised, vec.Norm1(missed)
	for range mostCorrections {
		for i, c := range missed {
			ls.correction[i] = length*ls.correction[i] + c
		}
		nt.solve(nt.spare, it, mu, target{mu: mu, c: ls.correction})
		length = nt.spare.longest(mu)
		if moved, err := ls.try(it, nt.spare, length, mu, from, promised); moved || err != nil || !vec.IsFinite(it.trial.violation) {
			return moved, err
		}
		before := miss
		miss = vec.Norm1(missed)
		if miss > correctionGain*before {
			break
		}
	}
	return false, nil
}

// backtrack halves a step whose full length has been refused.
func (ls *lineSearch) backtrack(it *iterate, nt *newton, mu float64, from reference) (bool, error) {
	d := nt.step
	longest := d.longest(mu)
	shortest := max(from.shortest(it.smallViolation), negligibleMove/it.relativeSize(d), math.SmallestNonzeroFloat64)
	shortened, blocked := ls.shortened, ls.blocked
	for length := min(longest/2, longestMove*max(1, vec.Largest(it.at.v))/vec.Largest(d.v)); length >= shortest; length /= 2 {
		moved, err := ls.try(it, d, length, mu, from, length)
		if !moved && err == nil {
			continue
		}
		if size := shiftCurvature(it, d); length < deepCut*longest && from.slope < 0 && size > 0 && !it.last.quadratic {
			nt.shifts.floor = min(floorShare*-from.slope/(length*size), mostFloor*max(it.errors.dual, nt.shifts.primal, vec.Largest(it.gradient)))
		}
		ls.shortened = shortened + 1
		if ls.blockedLast {
			ls.blocked = blocked + 1
		}
		if ls.blocked >= blockedRun && ls.resets < mostResets {
			ls.filter.reset()
			ls.blocked, ls.resets = 0, ls.resets+1
		}
		return moved, err
	}
	return ls.tryLessError(it, d, mu)
}

// try takes a step if the filter allows it. Descent is judged as for a step of length promised.
func (ls *lineSearch) try(it *iterate, d *step, length, mu float64, from reference, promised float64) (bool, error) {
	if ok, err := it.place(d, length, mu); !ok {
		return false, err
	}
	return ls.offer(it, d, length, mu, from, promised)
}

// offer is try once the trial point is in place.
func (ls *lineSearch) offer(it *iterate, d *step, length, mu float64, from reference, promised float64) (bool, error) {
	violation, merit := it.trial.violation, it.trial.merit(mu)
	seeksDescent, descends := from.seeksDescent(promised), from.descends(merit, promised)
	better := from.improves(violation, merit) && merit-from.merit <= mostMeritRise*max(10, math.Abs(from.merit))
	if seeksDescent && from.violation <= it.smallViolation {
		better = descends
	}
	better = better && violation <= it.mostViolation
	if !better || !ls.filter.accepts(violation, merit-it.form.program.noiseIn(0)) {
		ls.blockedLast = better
		return false, nil
	}
	moved, err := ls.accept(it, d, length, mu)
	if moved && (!seeksDescent || !descends) && from.violation > 0 {
		ls.filter.exclude(from)
	}
	return moved, err
}

// force takes the longest step, wherever the functions are defined there.
func (ls *lineSearch) force(it *iterate, d *step, mu float64) (bool, error) {
	length := d.longest(mu)
	if ok, err := it.place(d, length, mu); !ok {
		return false, err
	}
	return ls.accept(it, d, length, mu)
}

func (ls *lineSearch) accept(it *iterate, d *step, length, mu float64) (bool, error) {
	moved, err := it.accept(d, length, mu)
	if moved {
		ls.shortened, ls.blocked = 0, 0
	}
	return moved, err
}

// tryLessError takes the longest step if it lowers the error in the optimality conditions,
// which can still be seen when changes of the merit cannot.
func (ls *lineSearch) tryLessError(it *iterate, d *step, mu float64) (bool, error) {
	it.setDualResidual(it.at, mu)
	before := totalError(it.at, it.dualResidual, mu)
	length := min(d.lengths(fractionToBoundary(mu)))
	if ok, err := it.place(d, length, mu); !ok || it.trial.violation > it.mostViolation {
		return false, err
	}
	ok, err := it.differentiateTrial()
	if err != nil {
		return false, err
	}
	if ok {
		it.trial.moveDual(it.at, d, length, length, mu)
		it.setGradients(it.trial)
		it.setDualResidual(it.trial, mu)
		if totalError(it.trial, it.dualResidual, mu) <= errorGain*before {
			it.moveToTrial(length)
			ls.shortened, ls.blocked = 0, 0
			return true, nil
		}
	}
	return false, it.differentiate()
}
