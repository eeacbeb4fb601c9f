package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// iterate is a solver's present point, with what is known there, and the point that it is trying.
type iterate struct {
	form      *form
	at, trial *point
	// gradient is that of the objective without its proximal term, and lagrangian that of objective + y'c.
	gradient, lagrangian []float64
	dualResidual         []float64
	errors               kktErrors
	last                 lastStep
	// Below smallViolation a descent step must lower the merit. No point may pass mostViolation.
	smallViolation, mostViolation float64
}

// lastStep describes the step that led to an iterate.
type lastStep struct {
	length float64
	// negligible says that the step was lost in rounding, so this barrier problem can be solved no better.
	negligible bool
	// centred says that it promised nothing worth having at this mu, and quadratic that the
	// problem behaved along it as a convex quadratic program.
	centred, quadratic bool
}

func newIterate(f *form) *iterate {
	size := f.size()
	return &iterate{form: f, at: newPoint(f), trial: newPoint(f), gradient: floats(size), lagrangian: floats(size), dualResidual: floats(size)}
}

// reset makes the present point the first.
func (it *iterate) reset() {
	size := max(1, it.at.violation)
	it.last, it.smallViolation, it.mostViolation = lastStep{}, size/violationRange, size*violationRange
}

// setGradients finds the gradients at the point that the program last differentiated.
func (it *iterate) setGradients(at *point) { it.form.gradients(at, it.gradient, it.lagrangian) }

// differentiate brings the derivatives back to the iterate, after those of a trial point were found.
func (it *iterate) differentiate() error {
	if err := it.form.program.differentiate(it.at.x); err != nil {
		return err
	}
	it.setGradients(it.at)
	return nil
}

// place evaluates the trial point at a step from the iterate, and reports whether it is defined there.
func (it *iterate) place(d *step, length, mu float64) (bool, error) {
	if err := it.form.program.task.Monitor.Poll(); err != nil {
		return false, err
	}
	it.trial.movePrimal(it.form.bounds, it.at, d, length)
	ok, err := defined(it.form.evaluate(it.trial))
	if !ok || !vec.IsFinite(it.trial.merit(mu)+it.trial.violation) {
		it.trial.violation = math.Inf(1)
		return false, err
	}
	return true, nil
}

// differentiateTrial reports whether the derivatives are defined at the trial point.
func (it *iterate) differentiateTrial() (bool, error) {
	return defined(it.form.program.differentiate(it.trial.x))
}

// defined separates model.ErrUndefined, which a shorter step may cure, from other errors.
func defined(err error) (bool, error) {
	if errors.Is(err, model.ErrUndefined) {
		return false, nil
	}
	return err == nil, err
}

// accept gives the trial point its multipliers and makes it the iterate, unless its derivatives are undefined.
func (it *iterate) accept(d *step, length, mu float64) (bool, error) {
	if ok, err := it.differentiateTrial(); !ok {
		return false, err
	}
	_, dual := d.lengths(fractionToBoundary(mu))
	primal := min(length, 1)
	it.trial.moveDual(it.at, d, primal, dual, mu)
	if it.form.m > 0 && primal != dual && it.form.soft == nil {
		it.fitRowMultipliers(d, dual-primal, mu)
	}
	it.moveToTrial(length)
	return true, nil
}

// fitRowMultipliers moves the trial point's y further along d, by between 0 and limit, to the least dual residual.
func (it *iterate) fitRowMultipliers(d *step, limit, mu float64) {
	it.setGradients(it.trial)
	it.setDualResidual(it.trial, mu)
	change := it.lagrangian // which is found afresh at the next iterate
	clear(change)
	it.form.addTransposed(d.y, change)
	length := 0.0
	if best := -kernel.Dot(change, it.dualResidual) / kernel.Dot(change, change); vec.IsFinite(best) {
		length = vec.Clamp(best, min(0, limit), max(0, limit))
	}
	kernel.Axpy(length, d.y, it.trial.y)
}

func (it *iterate) moveToTrial(length float64) {
	it.at, it.trial = it.trial, it.at
	it.last.length, it.last.negligible = length, false
}

// slope returns the derivative of the barrier objective along d.
func (it *iterate) slope(d *step, mu float64) float64 {
	var objective, proximity, barrier float64
	f, at := it.form, it.at
	for j, gradient := range it.gradient {
		objective += gradient * d.v[j]
	}
	for j, weight := range f.proximalWeights {
		proximity += weight * (at.v[j] - f.centre[j]) * d.v[j]
	}
	for k, b := range f.bounds {
		barrier += d.gap[k] * (float64(b.damping) - 1/at.gap[k])
	}
	return objective + math.Sqrt(mu)*proximity + mu*barrier
}

// Multipliers of driftingMultiplier times the gradient are a sign of rows that are dependent, which rounding may hide from the inertia.
const driftingMultiplier = 1e3

func (it *iterate) hasDriftingMultipliers() bool {
	return vec.Largest(it.at.y) > driftingMultiplier*max(1, vec.Largest(it.gradient))
}

// relativeSize returns the largest relative change of a variable in a full step.
func (it *iterate) relativeSize(d *step) float64 {
	most, v := 0.0, it.at.v
	for j, change := range d.v {
		if size := math.Abs(v[j]) + epsilon; math.Abs(change) > most*size {
			most = math.Abs(change) / size
		}
	}
	return most
}

// A step that ends within reversalMiss of the last one's length from where that began reverses it.
const reversalMiss = 0.2

// isReversedBy reports whether d leads back to the last iterate, which the trial point still holds.
// Newton's method does that for ever around the minimum of abs(x)^1.5.
func (it *iterate) isReversedBy(d *step) bool {
	var moved, missed float64
	for j, v := range it.at.v {
		back := it.trial.v[j] - v
		moved, missed = moved+back*back, missed+(d.v[j]-back)*(d.v[j]-back)
	}
	return it.last.length >= leastFraction && missed < reversalMiss*reversalMiss*moved
}
