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
	// Backtracking skips the steps that are more than absurdStep times the size of the point.
	absurdStep = 1e6
	// A step cut to less than deepCut shows that the model needs a shift, of about cautionShare
	// of the curvature that would have given that step, and at most mostCaution times the slopes.
	deepCut, cautionShare, mostCaution = 0.05, 0.1, 1e3
	// A shifted step is doubled, up to mostStretch times its length, while the merit falls by
	// stretchGain of what its slope promises.
	mostStretch, stretchGain = 1024, 0.5
	// A step that ends within swingMiss of the last one's length from where that began is a swing.
	swingMiss = 0.2
	// The search is jammed after jammedSteps idle steps with multipliers jammedMultiplier times the gradient,
	// or crawlingMultiplier times if the steps are also below crawlingStep.
	jammedSteps, jammedMultiplier    = 4, 1e7
	crawlingStep, crawlingMultiplier = 0.02, 1e4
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
	// stepLength is that of the last step, and settled says that it was lost in rounding.
	stepLength float64
	settled    bool
	// centred says that the last Newton step promised nothing worth having at this mu, and
	// quadratic that the problem behaved along it as a convex quadratic program.
	centred, quadratic bool
	// leastViolation is the record, and jammedRun counts the steps since it fell while the multipliers were huge.
	leastViolation float64
	jammedRun      int
	// halve says that only half of this step is to be tried.
	halve bool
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
	s.centred = s.shifts.primal == 0 && math.Abs(from.slope) <= max(centredSlope*s.mu, roundingSlack*math.Abs(from.merit))
	s.halve = s.swings()
	if corrected {
		// Mehrotra's step need not point downhill, so it gets one trial.
		if moved, err := s.fullStep(from, true); moved || err != nil {
			return moved, err
		}
		if err := s.accurateDirection(aim{mu: s.mu, c: s.at.c}); err != nil {
			return false, err
		}
		from = s.reference()
	}
	length, _ := s.step.lengths(s.fraction())
	if s.reach(s.step) <= negligibleMove && s.errors.primal <= s.smallViolation {
		moved, err := s.forceStep(length)
		s.settled = moved
		return moved, err
	}
	if s.watchdog.shortened >= watchdogTrigger {
		return s.startWatch(from)
	}
	moved, err := s.fullStep(from, false)
	if !moved && err == nil {
		moved, err = s.correctStep(from, length)
	}
	if !moved && err == nil && math.Abs(from.slope) <= faintSlope*max(1, math.Abs(from.merit)) && from.violation <= s.smallViolation {
		moved, err = s.tryErrorStep()
	}
	if moved || err != nil {
		return moved, err
	}
	return s.backtrack(from)
}

// fullStep tries the longest step that the bounds allow. On a convex quadratic program a
// predictor-corrector step needs no merit function, and one would only hold it back.
func (s *solver) fullStep(from reference, corrected bool) (moved bool, err error) {
	length, _ := s.step.lengths(s.fraction())
	if s.blockedLast, s.quadratic = false, false; s.halve {
		length /= 2
	}
	if ok, err := s.place(s.step, length); !ok {
		return false, err
	}
	if s.quadratic = s.isQuadratic(length); s.quadratic && corrected {
		return s.accept(s.step, length)
	}
	if s.shifts.primal > 0 && length == 1 && s.errors.primal <= s.firstLeastMu() {
		if length, err = s.stretch(from); err != nil {
			return false, err
		}
	}
	return s.offer(s.step, length, from, length)
}

// swings reports whether the step leads back to the last iterate, which s.trial still holds.
// Newton's method does that for ever around the minimum of abs(x)^1.5.
func (s *solver) swings() bool {
	var moved, missed float64
	for j, v := range s.at.v {
		back := s.trial.v[j] - v
		moved, missed = moved+back*back, missed+(s.step.v[j]-back)*(s.step.v[j]-back)
	}
	return s.stepLength >= leastFraction && missed < swingMiss*swingMiss*moved
}

// stretch lengthens a step that a shift has made short, and leaves s.trial at the length returned.
func (s *solver) stretch(from reference) (float64, error) {
	length, longest := 1.0, min(mostStretch, leastFraction*s.step.primalRoom)
	for merit := s.trial.merit(s.mu); 2*length <= longest && s.trial.violation <= s.smallViolation &&
		from.slope < 0 && merit-from.merit <= stretchGain*length*from.slope; length *= 2 {
		ok, err := s.place(s.step, 2*length)
		if err != nil {
			return 0, err
		}
		if !ok || s.trial.merit(s.mu) >= merit || s.trial.violation > s.smallViolation {
			_, err = s.place(s.step, length)
			return length, err
		}
		merit = s.trial.merit(s.mu)
	}
	return length, nil
}

// correctStep bends a refused step towards the rows, whose curvature s.trial has shown.
func (s *solver) correctStep(from reference, promised float64) (bool, error) {
	if s.linearRows || s.trial.violation < from.violation || !vec.IsFinite(s.trial.violation) {
		return false, nil
	}
	missed := s.trial.c
	if s.soft != nil {
		missed = s.trial.absorbed
	}
	copy(s.correction, s.at.c)
	length, miss := promised, vec.Norm1(missed)
	for range mostCorrections {
		for i, c := range missed {
			s.correction[i] = length*s.correction[i] + c
		}
		s.direction(s.spare, aim{mu: s.mu, c: s.correction})
		length, _ = s.spare.lengths(s.fraction())
		if moved, err := s.tryStep(s.spare, length, from, promised); moved || err != nil || !vec.IsFinite(s.trial.violation) {
			return moved, err
		}
		before := miss
		if miss = vec.Norm1(missed); miss > correctionGain*before {
			break
		}
	}
	return false, nil
}

// backtrack halves a step whose full length has been refused.
func (s *solver) backtrack(from reference) (bool, error) {
	longest, _ := s.step.lengths(s.fraction())
	shortest := max(from.shortest(s.smallViolation), negligibleMove/s.reach(s.step), math.SmallestNonzeroFloat64)
	shortened, blocked := s.watchdog.shortened, s.blocked
	for length := min(longest/2, absurdStep*max(1, vec.Largest(s.at.v))/vec.Largest(s.step.v)); length >= shortest; length /= 2 {
		moved, err := s.tryStep(s.step, length, from, length)
		if !moved && err == nil {
			continue
		}
		if size := s.shiftedSquare(s.step); length < deepCut*longest && from.slope < 0 && size > 0 && !s.quadratic {
			s.shifts.caution = min(cautionShare*-from.slope/(length*size), mostCaution*max(s.errors.dual, s.shifts.primal, vec.Largest(s.gradient)))
		}
		if s.watchdog.shortened = shortened + 1; s.blockedLast {
			s.blocked = blocked + 1
		}
		if s.blocked >= blockedRun && s.resets < mostResets {
			s.filter.reset()
			s.blocked, s.resets = 0, s.resets+1
		}
		return moved, err
	}
	return s.tryErrorStep()
}

// jammed reports whether steps are still taken but do nothing for rows that are far from met,
// while the multipliers blow up. The linearised rows then have no solution within the bounds.
func (s *solver) jammed() bool {
	violation, huge := s.at.violation, jammedMultiplier
	if s.stepLength < crawlingStep {
		huge = crawlingMultiplier
	}
	if s.jammedRun++; violation < restoredShare*s.leastViolation || violation <= s.smallViolation || s.watchdog.active ||
		vec.Largest(s.at.y) < huge*max(1, vec.Largest(s.gradient)) {
		s.jammedRun = 0
		s.leastViolation = min(s.leastViolation, violation)
	}
	if s.jammedRun < jammedSteps {
		return false
	}
	s.jammedRun = 0
	return true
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
