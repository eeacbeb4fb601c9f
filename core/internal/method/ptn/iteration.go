package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// finishIteration measures, corrects and reports the point that a step has reached, and ends the run if it should.
func (s *Solver) finishIteration() error {
	t := &s.termination
	if t.points > 0 {
		s.Outcome.Iterations++
	}
	t.points++
	if err := s.measureAndCorrect(); err != nil {
		return err
	}
	if s.projection != nil {
		s.Outcome.MinorIterations += s.projection.system.takeSteps()
	}
	if err := s.report(); err != nil {
		return err
	}
	mayPolish := !t.isUnmet() && s.Outcome.Iterations < t.limit && t.polishing < mostPolishing
	if mayPolish && s.model.typical.slope == 0 { // the start has met tol, and no model has been built
		s.model.typical.update(s.point, &s.model.hessian, s.problem.penalty)
	}
	if t.isUnmet() || (mayPolish && s.hasLooseArcs()) {
		if err := s.endIfSpent(); err != nil || t.isUnmet() || t.polishing < mostPolishing {
			return err
		}
	}
	return s.conclude()
}

// measureAndCorrect finds the residuals, and then makes the moves that no step along the network can.
func (s *Solver) measureAndCorrect() error {
	if err := s.measure(); err != nil {
		return err
	}
	if err := s.restoreBalance(); err != nil {
		return err
	}
	if err := s.tryCoordinateSteps(); err != nil {
		return err
	}
	return s.tryExtremes()
}

func (s *Solver) report() error {
	at := s.point
	return s.problem.monitor.Report(model.Iterate{
		Iteration: s.Outcome.Iterations, X: s.Outcome.X, Objective: at.value, Residuals: s.Outcome.Residuals, Step: at.step,
	})
}

// measure finds the residuals, with the potentials as the caller will get them.
func (s *Solver) measure() (err error) {
	at := s.point
	s.basis.normalise(at.potentials)
	s.Outcome.Residuals, err = s.problem.objective.Residuals(at.x, at.gradient, at.potentials, at.value)
	s.termination.residual = s.Outcome.Residuals.Max()
	return err
}

// endIfSpent ends a run that is out of steps or has stalled. It first returns to the incumbent, if that is better.
func (s *Solver) endIfSpent() error {
	t := &s.termination
	t.observe(s.point)
	atLimit := s.Outcome.Iterations >= t.limit
	if !atLimit && !t.isSpent() {
		return nil
	}
	if t.incumbent.residual < t.residual {
		copy(s.point.x, t.incumbent.x)
		copy(s.point.potentials, t.incumbent.potentials)
		if err := s.evaluate(); err != nil {
			return err
		}
		if err := s.measure(); err != nil {
			return err
		}
	}
	switch {
	case t.isMet():
		t.polishing = mostPolishing
		return nil
	case atLimit:
		return s.end(run.IterationLimit)
	case s.search.undefined != nil && t.residual > kkt.AcceptableFactor*t.tol:
		return s.search.undefined
	}
	return s.end(kkt.Termination(s.Outcome.Residuals, t.tol))
}

// conclude ends a run that has met its tolerance. Behind arcs that are all at bounds, potentials
// are not unique and may have drifted far beyond any slope; a basis gives ones that make sense.
func (s *Solver) conclude() error {
	if s.point.hasDriftedPotentials() {
		saved := slices.Clone(s.point.potentials)
		clear(s.point.potentials)
		if _, err := s.priceMaximalBasis(); err != nil {
			return err
		}
		if err := s.measure(); err != nil {
			return err
		}
		if s.termination.isUnmet() {
			copy(s.point.potentials, saved)
		}
	}
	return s.end(run.Converged)
}

// hasDriftedPotentials reports whether they are far beyond the sum of the slopes along any path.
func (at *point) hasDriftedPotentials() bool {
	return vec.Largest(at.potentials) > (1e3+float64(len(at.potentials)))*vec.Largest(at.gradient)
}

// hasLooseArcs reports whether an arc whose reduced cost clearly favours a bound is not yet
// on it. The tolerance allows that, as in a barrier's answer, but a step or two makes it exact.
func (s *Solver) hasLooseArcs() bool {
	const clearly = 100 // times the tolerance
	at, bounds, typical := s.point, s.problem.bounds, s.model.typical
	for j, flow := range at.x {
		reduced, side, bound := at.gradient[j]-s.basis.tension(j, at.potentials), below, bounds.low[j]
		if reduced < 0 {
			side, bound = above, bounds.high[j]
		}
		if flow != bound && math.Abs(flow-bound) < typical.flow && !s.model.poles.isAt(j, side, bound) &&
			math.Abs(reduced) > clearly*s.termination.tol*max(typical.slope, math.Abs(at.gradient[j])) {
			return true
		}
	}
	return false
}
