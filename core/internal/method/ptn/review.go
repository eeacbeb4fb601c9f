package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// progress is what decides when a run ends.
type progress struct {
	tol   float64
	limit int

	residual float64 // the largest at x
	reviews  int
	// idle and slow count the steps since the value fell, or the residual fell by a tenth or by half.
	idle, slow         int
	idleMark, slowMark float64
	lowest             float64
	extra              int // steps taken after tol was met
	// The largest flow when the run last looked for an endless cycle, and for a zero optimum.
	grown, shrunk float64

	// The point of least residual, once that is acceptable.
	best                  float64
	bestX, bestPotentials []float64
}

func (p *progress) reset(s *Solver, tol float64, limit int) {
	never := math.Inf(1)
	*p = progress{
		tol: tol, limit: limit, residual: 1, idleMark: never, slowMark: never, lowest: never, best: never, shrunk: never,
		grown: vec.Clamp(vec.Largest(s.x), s.model.unit, 100*s.model.unit), bestX: p.bestX, bestPotentials: p.bestPotentials,
	}
	s.Outcome.Reason, s.model.current = "", false
}

const (
	// patience is the number of steps without progress that ends a run.
	patience = 20
	// mostExtra is the number of steps that may be spent on putting arcs exactly on their bounds.
	mostExtra = 4
)

// review measures and reports the point that a step has reached, and ends the run if it should.
func (s *Solver) review() error {
	p := &s.progress
	for {
		if err := s.report(); err != nil {
			return err
		}
		if p.residual > p.tol || (s.Outcome.Iterations < p.limit && p.extra < mostExtra && s.hasLooseArcs()) {
			if err := s.checkProgress(); err != nil || p.residual > p.tol || p.extra < mostExtra {
				return err
			}
		}
		escaped, err := s.escapeSaddle()
		switch {
		case err != nil:
			return err
		case !escaped:
			return s.conclude()
		case s.Outcome.Iterations >= p.limit:
			return s.end(run.IterationLimit)
		}
		p.best, p.extra = math.Inf(1), 0
	}
}

func (s *Solver) report() error {
	p, outcome := &s.progress, s.Outcome
	if p.reviews++; p.reviews > 1 {
		outcome.Iterations++
	}
	if err := s.measure(); err != nil {
		return err
	}
	if err := s.restoreBalance(); err != nil {
		return err
	}
	if err := s.tryFineMoves(); err != nil {
		return err
	}
	if err := s.watchSize(); err != nil {
		return err
	}
	if s.projection != nil {
		outcome.MinorIterations, s.projection.steps = outcome.MinorIterations+s.projection.steps, 0
	}
	return s.monitor.Report(model.Iterate{Iteration: outcome.Iterations, X: s.x, Objective: s.value, Residuals: outcome.Residuals, Step: s.step})
}

// measure finds the residuals, with the potentials as the caller will get them.
func (s *Solver) measure() (err error) {
	for i, lowest := range slices.Backward(s.component) {
		s.potentials[i] -= s.potentials[lowest]
	}
	s.Outcome.Residuals, err = s.objective.Residuals(s.x, s.gradient, s.potentials, s.value)
	s.progress.residual = s.Outcome.Residuals.Max()
	return err
}

// checkProgress ends a run that is out of steps or makes no more progress, and returns to the best point
// if the extra steps have lost it.
func (s *Solver) checkProgress() error {
	p := &s.progress
	p.note(s)
	spent := s.Outcome.Iterations >= p.limit
	if p.best <= p.tol {
		p.extra++
	}
	if !spent && p.idle < patience && p.extra < mostExtra {
		return nil
	}
	if p.best < p.residual {
		copy(s.x, p.bestX)
		copy(s.potentials, p.bestPotentials)
		if err := s.evaluate(); err != nil {
			return err
		}
		if err := s.measure(); err != nil {
			return err
		}
	}
	switch {
	case p.residual <= p.tol:
		p.extra = mostExtra
		return nil
	case spent:
		return s.end(run.IterationLimit)
	case s.search.undefined != nil && p.residual > kkt.AcceptableFactor*p.tol:
		return s.search.undefined
	}
	return s.end(kkt.Termination(s.Outcome.Residuals, p.tol))
}

func (p *progress) note(s *Solver) {
	const visible = 1e-13 // a relative fall in the objective that is not rounding
	fell := s.value < p.lowest-visible*math.Abs(s.value)
	p.lowest = min(p.lowest, s.value)
	if p.idle++; fell || p.residual < 0.9*p.idleMark {
		p.idle, p.idleMark = 0, p.residual
	}
	if p.slow++; fell || p.residual < 0.5*p.slowMark {
		p.slow, p.slowMark = 0, p.residual
	}
	if p.residual < p.best && p.residual <= kkt.AcceptableFactor*p.tol {
		p.best, p.bestX, p.bestPotentials = p.residual, append(p.bestX[:0], s.x...), append(p.bestPotentials[:0], s.potentials...)
	}
}

// conclude ends a run that has met its tolerance. Behind arcs that are all at bounds, potentials
// are not unique and may have drifted far beyond any slope; a basis gives ones that make sense.
func (s *Solver) conclude() error {
	if s.hasAbsurdPotentials() {
		saved := s.search.potentials(s)
		copy(saved, s.potentials)
		clear(s.potentials)
		if _, err := s.priceAndUnblock(); err != nil {
			return err
		}
		if err := s.measure(); err != nil {
			return err
		}
		if s.progress.residual > s.progress.tol {
			copy(s.potentials, saved)
		}
	}
	return s.end(run.Converged)
}

// hasAbsurdPotentials reports whether they are far beyond the sum of the slopes along any path.
func (s *Solver) hasAbsurdPotentials() bool {
	return vec.Largest(s.potentials) > (1e6+float64(len(s.potentials)))*vec.Largest(s.gradient)
}

// hasLooseArcs reports whether an arc that its reduced cost presses against a bound is not yet
// on it. The tolerance allows that, as in a barrier's answer, but a step or two makes it exact.
func (s *Solver) hasLooseArcs() bool {
	const pressed = 100 // times the tolerance
	p, m := &s.progress, &s.model
	if m.price == 0 {
		s.measureScales()
	}
	for j, flow := range s.x {
		reduced, side, bound := s.reducedCost(j), 0, s.lower[j]
		if reduced < 0 {
			side, bound = 1, s.upper[j]
		}
		if flow != bound && math.Abs(flow-bound) < m.length && !m.nearPole(j, side, bound) &&
			math.Abs(reduced) > pressed*p.tol*max(m.price, math.Abs(s.gradient[j])) {
			return true
		}
	}
	return false
}
