package barrier

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/model"
)

const (
	// mostCorrections bounds the second-order corrections of a step, each of which must cut
	// the violation to correctionGain of what it was.
	mostCorrections, correctionGain = 4, 0.99
	// negligibleMove is the relative change of a variable that is lost in rounding.
	negligibleMove = 10 * epsilon
	// faintSlope is the relative change of the merit that noise in the functions may hide.
	faintSlope = 1e-9
	// errorGain is the fall of the optimality error that stands in for a fall of the merit.
	errorGain = 0.9999
	// mostMeritRise, in units of the merit, is the most that less violation can pay for.
	mostMeritRise = 1e5
	// The filter is emptied, at most mostResets times, once it alone has cut short blockedRun steps running.
	blockedRun, mostResets = 5, 5
)

// search holds what the line search remembers between iterations.
type search struct {
	filter                        filter
	smallViolation, mostViolation float64
	blocked, resets               int
	blockedLast                   bool // the filter alone refused the last point refused
	watchdog                      watchdog
	// length is that of the last step, and settled says that it was lost in rounding.
	length  float64
	settled bool
	// centred says that the last Newton step promised nothing worth having at this mu.
	centred bool
	// crawl counts the latest steps that did next to nothing for the violation.
	crawl int
}

func (s *solver) reference() reference {
	return reference{pair{s.at.violation, s.at.merit(s.mu)}, s.slope(s.step)}
}

// lineSearch moves along s.step, and reports whether it found a point to move to.
func (s *solver) lineSearch(corrected bool) (bool, error) {
	if s.watchdog.active {
		return s.watch()
	}
	from := s.reference()
	s.centred = s.shifts.primal == 0 && math.Abs(from.slope) <= max(1e-2*s.mu, roundingSlack*math.Abs(from.merit))
	if corrected {
		// Mehrotra's step need not point downhill, so it gets one trial.
		length, _ := s.step.lengths(s.fraction())
		if moved, err := s.tryStep(s.step, length, from, length); moved || err != nil {
			s.watchdog.shortened = 0
			return moved, err
		}
		if err := s.accurateDirection(aim{mu: s.mu, c: s.at.c}); err != nil {
			return false, err
		}
		from = s.reference()
	}
	length, _ := s.step.lengths(s.fraction())
	reach := s.reach(s.step)
	if reach <= negligibleMove && s.errors.primal <= s.smallViolation {
		moved, err := s.forceStep(length)
		s.settled = moved
		return moved, err
	}
	if s.watchdog.shortened >= watchdogTrigger {
		return s.startWatch(from)
	}
	s.blockedLast = false
	moved, err := s.tryStep(s.step, length, from, length)
	if !moved && err == nil {
		moved, err = s.correctStep(from, length)
	}
	if moved || err != nil {
		s.watchdog.shortened, s.blocked = 0, 0
		return moved, err
	}
	if math.Abs(from.slope) <= faintSlope*max(1, math.Abs(from.merit)) && from.violation <= s.smallViolation {
		if moved, err := s.tryErrorStep(); moved || err != nil {
			return moved, err
		}
	}
	return s.backtrack(from)
}

// reach returns the largest relative change of a variable in a full step.
func (s *solver) reach(d *step) float64 {
	most := 0.0
	for j, change := range d.v {
		if size := math.Abs(s.at.v[j]) + epsilon; math.Abs(change) > most*size {
			most = math.Abs(change) / size
		}
	}
	return most
}

// backtrack halves a step whose full length has been refused.
func (s *solver) backtrack(from reference) (bool, error) {
	length, _ := s.step.lengths(s.fraction())
	shortest := max(from.shortest(s.smallViolation), negligibleMove/s.reach(s.step), 1e-200)
	longest := length
	for length = min(length/2, 1e6*max(1, largest(s.at.v))/largest(s.step.v)); length >= shortest; length /= 2 {
		if moved, err := s.tryStep(s.step, length, from, length); moved || err != nil {
			if length < longest*0.05 && from.slope < 0 {
				s.shifts.caution = 0.1 * -from.slope / (length * kernel.Dot(s.step.v, s.step.v))
			}
			s.watchdog.shortened++
			s.unblock()
			return moved, err
		}
	}
	return s.tryErrorStep()
}

func (s *solver) unblock() {
	if s.blocked++; !s.blockedLast {
		s.blocked = 0
	}
	if s.blocked >= blockedRun && s.resets < mostResets {
		s.filter.reset()
		s.blocked, s.resets = 0, s.resets+1
	}
}

// place evaluates s.trial at a step from the iterate, and reports whether it is defined there.
func (s *solver) place(d *step, length float64) (bool, error) {
	if err := s.task.Monitor.Poll(); err != nil {
		return false, err
	}
	s.trial.movePrimal(s.bounds, s.at, d, length)
	ok, err := defined(s.evaluate(s.trial))
	if !ok || !finite(s.trial.merit(s.mu)+s.trial.violation) {
		s.trial.violation = math.Inf(1)
		return false, err
	}
	return true, nil
}

func defined(err error) (bool, error) {
	if errors.Is(err, model.ErrUndefined) {
		return false, nil
	}
	return err == nil, err
}

// accept makes s.trial the iterate, unless its derivatives are undefined.
func (s *solver) accept(d *step, length float64) (bool, error) {
	if ok, err := defined(s.differentiate(s.trial.x)); !ok {
		return false, err
	}
	_, dual := d.lengths(s.fraction())
	s.trial.moveDual(s.at, d, length, dual, s.mu)
	s.moveToTrial(length)
	return true, nil
}

func (s *solver) moveToTrial(length float64) {
	if !s.watchdog.active {
		if s.crawl++; length > 1e-2 || s.trial.violation <= s.smallViolation {
			s.crawl = 0
		}
	}
	s.at, s.trial, s.length, s.settled = s.trial, s.at, length, false
}

func (s *solver) forceStep(length float64) (bool, error) {
	if ok, err := s.place(s.step, length); !ok {
		return false, err
	}
	return s.accept(s.step, length)
}

// tryStep takes a step if the filter allows it. Descent is judged as for a step of length promised.
func (s *solver) tryStep(d *step, length float64, from reference, promised float64) (bool, error) {
	if ok, err := s.place(d, length); !ok {
		return false, err
	}
	violation, merit := s.trial.violation, s.trial.merit(s.mu)
	seeksDescent, descends := from.seeksDescent(promised), from.descends(merit, promised)
	better := from.improves(violation, merit) && merit-from.merit <= mostMeritRise*max(10, math.Abs(from.merit))
	if seeksDescent && from.violation <= s.smallViolation {
		better = descends
	}
	if better = better && violation <= min(s.mostViolation, 1e30*max(1, from.violation)); !better || !s.filter.accepts(violation, merit) {
		s.blockedLast = better
		return false, nil
	}
	moved, err := s.accept(d, length)
	if moved && !(seeksDescent && descends) && from.violation > 0 {
		s.filter.exclude(from)
	}
	return moved, err
}

// correctStep bends a refused step towards the rows, whose curvature s.trial has shown.
func (s *solver) correctStep(from reference, promised float64) (bool, error) {
	if s.linearRows || s.trial.violation < from.violation || !finite(s.trial.violation) {
		return false, nil
	}
	missed := s.trial.c
	if s.soft != nil {
		missed = s.trial.absorbed
	}
	copy(s.correction, s.at.c)
	length, miss := promised, sumOfMagnitudes(missed)
	for range mostCorrections {
		for i, c := range missed {
			s.correction[i] = length*s.correction[i] + c
		}
		s.direction(s.spare, aim{mu: s.mu, c: s.correction})
		length, _ = s.spare.lengths(s.fraction())
		if moved, err := s.tryStep(s.spare, length, from, promised); moved || err != nil || !finite(s.trial.violation) {
			return moved, err
		}
		before := miss
		if miss = sumOfMagnitudes(missed); miss > correctionGain*before {
			break
		}
	}
	return false, nil
}

// tryErrorStep takes the longest step if it lowers the error in the optimality conditions,
// which can still be seen when changes of the merit cannot.
func (s *solver) tryErrorStep() (bool, error) {
	before := s.totalError(s.at, s.measure(s.at))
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
		if s.totalError(s.trial, s.measure(s.trial)) <= errorGain*before {
			s.moveToTrial(length)
			return true, nil
		}
	}
	return false, s.revisit()
}

func (s *solver) totalError(at *point, e kktErrors) float64 {
	total := e.dualSum + at.violation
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
