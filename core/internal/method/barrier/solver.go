package barrier

import (
	"errors"

	"nlpnet/core/internal/run"
)

// restored ends a restoration that has found a point for the main phase to go on from. It does not leave the package.
const restored run.Reason = "restored"

// phase is what differs between the uses of a solver: the caller's problem, restoration and
// the augmented Lagrangian. Both methods return run.Running to go on.
type phase interface {
	// visit takes each new iterate, and applies the termination tests.
	visit() (run.Reason, error)
	// recover answers a failed line search.
	recover() (run.Reason, error)
}

// solver is the primal-dual iteration on one form.
type solver struct {
	form      *form
	iterate   *iterate
	newton    *newton
	parameter parameter
	search    lineSearch
	jam       jamDetector
	progress  *progress
}

func newSolver(f *form, shared *progress, sys *system, plan *hessianPlan) *solver {
	return &solver{form: f, iterate: newIterate(f), newton: newNewton(f, sys, plan), search: newLineSearch(f), progress: shared}
}

// begin forgets all that was learned before the iterate, which must be evaluated and differentiated.
func (s *solver) begin(mu float64, adaptive bool) {
	s.parameter = newParameter(mu, s.form.program.innerTol(), adaptive && len(s.form.bounds) > 0)
	s.iterate.reset()
	s.search.reset()
	s.jam = jamDetector{leastViolation: s.iterate.at.violation}
	s.newton.reset()
}

// solve is the filter line-search algorithm of Wächter and Biegler (2006).
func (s *solver) solve(ph phase) (run.Reason, error) {
	for {
		if err := s.linearise(); err != nil {
			return run.Running, err
		}
		if reason, err := ph.visit(); reason != run.Running || err != nil {
			return reason, err
		}
		if !s.search.watchdog.active {
			s.parameter.update(s.iterate, &s.search.filter)
		}
		moved, err := s.takeStep()
		if err != nil {
			return run.Running, err
		}
		s.progress.iterations++
		if moved {
			jammed := s.jam.observe(s.iterate, s.search.watchdog.active)
			moved = !jammed
		}
		if !moved {
			if reason, err := ph.recover(); reason != run.Running || err != nil {
				return reason, err
			}
		}
	}
}

// linearise finds the gradients, the errors and the Hessian at a new iterate.
func (s *solver) linearise() error {
	it := s.iterate
	it.setGradients(it.at)
	it.setErrors(s.parameter.mu)
	return s.newton.hessian.update(s.form, it.at)
}

// takeStep takes one Newton step, and reports whether it could.
func (s *solver) takeStep() (moved bool, err error) {
	corrected := false
	if err = s.newton.factor(s.iterate, s.parameter.mu); err == nil {
		corrected, err = s.findDirection()
	}
	if err == nil {
		moved, err = s.search.move(s.iterate, s.newton, &s.parameter, corrected)
	}
	if !errors.Is(err, errNoStep) {
		return moved, err
	}
	if s.search.watchdog.active {
		return s.search.stopWatchdog(s.iterate, s.newton, s.parameter.mu)
	}
	return false, nil
}

// correctorShare of the predictor's length is the least that a corrected step must allow.
const correctorShare = 0.9

// mostKept is the most of the rows' residuals that a step may aim to leave.
const mostKept = 0.9

// findDirection sets the Newton step. While mu is free that is Mehrotra's predictor-corrector
// step, unless the correction shortens it.
func (s *solver) findDirection() (corrected bool, err error) {
	it, nt, par := s.iterate, s.newton, &s.parameter
	if !par.free {
		return false, nt.solveAccurately(it, par.mu, target{mu: par.mu, c: it.at.c})
	}
	predictor := nt.spare
	nt.solve(predictor, it, par.mu, target{c: it.at.c, rough: true})
	par.followPredictor(it, predictor, &nt.shifts, &s.search.filter)
	reach := min(predictor.lengths(1))
	to := target{mu: par.mu, c: it.at.c, predictor: predictor, share: reach}
	// Where linear rows leave no interior, the multipliers grow as mu over the residuals. Those then fall no faster than mu.
	if s.form.program.linearRows && it.hasDriftingMultipliers() {
		to.kept = min(par.mu/it.errors.meanProduct, mostKept)
	}
	if err := nt.solveAccurately(it, par.mu, to); err != nil {
		return false, err
	}
	if min(nt.step.lengths(1)) < correctorShare*reach {
		to.predictor = nil
		return false, nt.solveAccurately(it, par.mu, to)
	}
	nt.recentre(it, to)
	return true, nil
}
