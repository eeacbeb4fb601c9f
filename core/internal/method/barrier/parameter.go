package barrier

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	firstMu = 0.1
	// A barrier problem is solved when its error is below this many times mu.
	solvedFactor = 10
	// The monotone rule takes mu to min(muDecay mu, mu^muPower).
	muDecay, muPower = 0.2, 1.5
	// leastFraction is the least part of the way to a bound that a full step covers.
	leastFraction = 0.99
	// restartShare of the mean gap*z is mu when the monotone rule takes over.
	restartShare = 0.8
	// progressMargin is the gain in objective or violation that keeps mu free, per unit of error.
	progressMargin = 1e-5
	// A quadratic program keeps mu free through mostExcused steps without such gain, unless they are jammed.
	mostExcused, jammedStep = 10, 1e-3
	// leastCentring is the least ratio of a free mu to the mean gap*z. After a shift it is
	// shiftedCentring, until mu has come down to shiftedMuShare of the errors.
	leastCentring, shiftedCentring, shiftedMuShare = 1e-6, 0.7, 1e-2
	// mu is not lowered after a step below shortStep that leaves the rows far from met.
	shortStep = 0.3
	// Once short steps have outnumbered long ones by crampedSteps, mu rises to revivedShare of the errors.
	crampedSteps, revivedShare = 5, 1e-2
	// muRange, times the first mu or 1, is the most that a free mu may reach.
	muRange = 1e3
	// correctorShare of the probe's length is the least that a corrected step must allow.
	correctorShare = 0.9
)

// parameter is the barrier parameter. While it is free, Mehrotra's probe chooses it afresh in
// each iteration. When that stops making progress the monotone rule holds it until the barrier
// problem is solved (Nocedal, Wächter and Waltz, 2009).
type parameter struct {
	mu              float64
	leastMu, mostMu float64
	adaptive, free  bool
	// excused counts the free steps without progress, and cramped the short ones under a tiny mu.
	excused, cramped int
	history          filter // the objectives and violations of the free iterates
}

func (s *solver) fraction() float64 { return vec.Clamp(1-s.mu, leastFraction, 1-1e-12) }

func (s *solver) setMu(mu float64) {
	if mu != s.mu {
		s.mu = mu
		s.filter.reset()
	}
}

// reviseMu chooses between the free and the monotone rule, and applies the latter.
func (s *solver) reviseMu() {
	if s.watchdog.active || (len(s.bounds) == 0 && s.pull == nil) {
		return
	}
	if s.reviveMu() {
		return
	}
	// A short step has left the point off centre, and less mu would only shorten the next.
	struggling := s.stepLength > 0 && s.stepLength < shortStep && s.at.violation > s.smallViolation
	solved := func() bool { return !struggling && s.errors.worst(s.mu) <= solvedFactor*s.mu }
	centred := s.settled || (s.centred && !struggling && s.errors.primal <= max(solvedFactor*s.mu, s.firstLeastMu()))
	if s.adaptive {
		progress := s.history.accepts(s.at.violation, s.at.objective)
		if s.excused++; progress {
			s.excused = 0
		}
		progress = progress || (s.free && s.quadratic && s.stepLength > jammedStep && s.excused <= mostExcused)
		if s.free && (!progress || s.settled) {
			s.holdMu()
		} else if !s.free && progress && (solved() || centred) {
			s.free = true
		}
		if s.free {
			margin := progressMargin * min(1, s.errors.worst(0))
			s.history.add(s.at.violation-margin, s.at.objective-margin)
			return
		}
	}
	for force := centred; (force || solved()) && s.mu > s.leastMu; force = false {
		s.setMu(max(s.leastMu, min(muDecay*s.mu, math.Pow(s.mu, muPower))))
	}
}

// reviveMu raises a mu that has fallen far below the errors and keeps the steps short.
// With relaxed rows the errors jump at each new subproblem, so there they are no guide.
func (s *solver) reviveMu() bool {
	wanted := min(firstMu, revivedShare*s.errors.worst(0))
	if s.cramped++; s.mu >= revivedShare*wanted || len(s.bounds) == 0 || s.soft != nil {
		s.cramped = 0
	} else if s.stepLength >= shortStep {
		s.cramped = max(0, s.cramped-2)
	}
	if s.cramped < crampedSteps {
		return false
	}
	s.free, s.cramped = false, 0
	s.setMu(wanted)
	return true
}

func (s *solver) holdMu() {
	s.free = false
	s.setMu(vec.Clamp(restartShare*s.errors.meanProduct, s.leastMu, s.mostMu))
}

// newtonStep sets s.step, and reports whether it includes Mehrotra's correction.
func (s *solver) newtonStep() (corrected bool, err error) {
	if !s.free {
		return false, s.accurateDirection(aim{mu: s.mu, c: s.at.c})
	}
	probe := s.spare
	s.direction(probe, aim{c: s.at.c, rough: true})
	primal, dual := probe.lengths(1)
	ratio := s.meanProductAfter(probe, primal, dual) / s.errors.meanProduct
	if !vec.IsFinite(ratio) {
		ratio = 1
	}
	mu := vec.Clamp(ratio*ratio*ratio, leastCentring, 1) * s.errors.meanProduct
	if s.shifts.primal > 0 {
		// A shifted probe barely moves x, so its success says little of how near the solution is.
		mu = max(mu, min(shiftedCentring*s.errors.meanProduct, shiftedMuShare*max(s.errors.primal, s.errors.dual/s.errors.unit)))
	}
	s.setMu(vec.Clamp(mu, s.leastMu, s.mostMu))
	share := min(primal, dual)
	if err := s.accurateDirection(aim{mu: s.mu, c: s.at.c, predictor: probe, share: share}); err != nil {
		return false, err
	}
	if p, d := s.step.lengths(1); min(p, d) < correctorShare*min(primal, dual) {
		return false, s.accurateDirection(aim{mu: s.mu, c: s.at.c})
	}
	return true, nil
}

func (s *solver) meanProductAfter(d *step, primal, dual float64) float64 {
	sum := 0.0
	for k, gap := range s.at.gap {
		sum += (gap + primal*d.gap[k]) * (s.at.z[k] + dual*d.z[k])
	}
	return sum / float64(len(s.bounds))
}
