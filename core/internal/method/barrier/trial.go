package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// errorGain is the fall of the optimality error that stands in for a fall of the merit.
	errorGain = 0.9999
	// mostMeritRise, in units of the merit, is the most that less violation can pay for.
	mostMeritRise = 1e5
	// exactModel is the relative error within which the objective counts as quadratic along a step.
	exactModel = 1e-6
)

// place evaluates s.trial at a step from the iterate, and reports whether it is defined there.
func (s *solver) place(d *step, length float64) (bool, error) {
	if err := s.task.Monitor.Poll(); err != nil {
		return false, err
	}
	s.trial.movePrimal(s.bounds, s.at, d, length)
	ok, err := defined(s.evaluate(s.trial))
	if !ok || !vec.IsFinite(s.trial.merit(s.mu)+s.trial.violation) {
		s.trial.violation = math.Inf(1)
		return false, err
	}
	return true, nil
}

// defined separates model.ErrUndefined, which a shorter step may cure, from other errors.
func defined(err error) (bool, error) {
	if errors.Is(err, model.ErrUndefined) {
		return false, nil
	}
	return err == nil, err
}

// isQuadratic reports whether the unshifted Newton model is exact at s.trial, along s.step.
func (s *solver) isQuadratic(length float64) bool {
	if !s.linearRows || len(s.bounds) == 0 || s.shifts.primal > 0 || s.hessian.secant != nil {
		return false
	}
	first := length * kernel.Dot(s.gradient, s.step.v)
	second := length * length / 2 * s.hessian.along(s.step.v[:s.n])
	miss := math.Abs(s.trial.objective - s.at.objective - first - second)
	return second >= 0 && miss <= exactModel*(math.Abs(first)+second)+faintSlope*math.Abs(s.at.objective)
}

// tryStep takes a step if the filter allows it. Descent is judged as for a step of length promised.
func (s *solver) tryStep(d *step, length float64, from reference, promised float64) (bool, error) {
	if ok, err := s.place(d, length); !ok {
		return false, err
	}
	return s.offer(d, length, from, promised)
}

// offer is tryStep once s.trial is in place.
func (s *solver) offer(d *step, length float64, from reference, promised float64) (bool, error) {
	violation, merit := s.trial.violation, s.trial.merit(s.mu)
	seeksDescent, descends := from.seeksDescent(promised), from.descends(merit, promised)
	better := from.improves(violation, merit) && merit-from.merit <= mostMeritRise*max(10, math.Abs(from.merit))
	if seeksDescent && from.violation <= s.smallViolation {
		better = descends
	}
	if better = better && violation <= s.mostViolation; !better || !s.filter.accepts(violation, merit) {
		s.blockedLast = better
		return false, nil
	}
	moved, err := s.accept(d, length)
	if moved && (!seeksDescent || !descends) && from.violation > 0 {
		s.filter.exclude(from)
	}
	return moved, err
}

func (s *solver) forceStep(length float64) (bool, error) {
	if ok, err := s.place(s.step, length); !ok {
		return false, err
	}
	return s.accept(s.step, length)
}

// accept makes s.trial the iterate, unless its derivatives are undefined.
func (s *solver) accept(d *step, length float64) (bool, error) {
	if ok, err := defined(s.differentiate(s.trial.x)); !ok {
		return false, err
	}
	_, dual := d.lengths(s.fraction())
	primal := min(length, 1)
	s.trial.moveDual(s.at, d, primal, dual, s.mu)
	if s.m > 0 && primal != dual && s.soft == nil {
		kernel.Axpy(s.bestRowStep(d, dual-primal), d.y, s.trial.y)
	}
	s.moveToTrial(length)
	return true, nil
}

// bestRowStep returns the further step of y, between 0 and limit, that leaves the least dual residual at s.trial.
func (s *solver) bestRowStep(d *step, limit float64) float64 {
	s.gradients(s.trial, s.gradient, s.lagrangian)
	residual, change := s.dualResidual(s.trial), s.lagrangian
	clear(change)
	s.addTransposed(d.y, change)
	if best := -kernel.Dot(change, residual) / kernel.Dot(change, change); vec.IsFinite(best) {
		return vec.Clamp(best, min(0, limit), max(0, limit))
	}
	return 0
}

func (s *solver) moveToTrial(length float64) {
	s.at, s.trial, s.stepLength, s.settled = s.trial, s.at, length, false
	s.watchdog.shortened, s.blocked = 0, 0
}

// tryErrorStep takes the longest step if it lowers the error in the optimality conditions,
// which can still be seen when changes of the merit cannot.
func (s *solver) tryErrorStep() (bool, error) {
	before := s.totalError(s.at)
	length := min(s.step.lengths(s.fraction()))
	if ok, err := s.place(s.step, length); !ok || s.trial.violation > s.mostViolation {
		return false, err
	}
	ok, err := defined(s.differentiate(s.trial.x))
	if err != nil {
		return false, err
	}
	if ok {
		s.trial.moveDual(s.at, s.step, length, length, s.mu)
		s.gradients(s.trial, s.gradient, s.lagrangian)
		if s.totalError(s.trial) <= errorGain*before {
			s.moveToTrial(length)
			return true, nil
		}
	}
	return false, s.revisit()
}

func (s *solver) totalError(at *point) float64 {
	total := vec.Norm1(s.dualResidual(at)) + at.violation
	for k, gap := range at.gap {
		total += math.Abs(gap*at.z[k] - s.mu)
	}
	return total
}

// revisit brings the derivatives back to the iterate.
func (s *solver) revisit() error {
	if err := s.differentiate(s.at.x); err != nil {
		return err
	}
	s.gradients(s.at, s.gradient, s.lagrangian)
	return nil
}
