package barrier

import (
	"errors"

	"nlpnet/core/internal/run"
)

// A solver's loop goes on while its reason is running. It ends with reached when a
// subproblem has done its job, and with foundRay when the objective falls without end from a
// point that may not be feasible. The other reasons are those of package run.
const (
	running  run.Reason = ""
	reached  run.Reason = "reached"
	foundRay run.Reason = "unconfirmed ray"
)

// solver iterates on one form.
type solver struct {
	*form
	*progress
	system  *system
	hessian *hessian
	// review looks at each new iterate, and says whether to go on.
	review func() (run.Reason, error)
	// rescue is the way out when the line search fails.
	rescue func() (run.Reason, error)

	at, trial            *point
	gradient, lagrangian []float64
	errors               kktErrors

	step, spare                *step
	diagonal, work, correction []float64
	shifts                     shifts
	parameter
	search
	restoration *restoration
}

func newSolver(f *form, shared *progress, sys *system, plan *hessianPlan) *solver {
	size := f.size()
	return &solver{
		form: f, progress: shared, system: sys, hessian: newHessian(f.program, plan),
		at: newPoint(f), trial: newPoint(f), step: newStep(f), spare: newStep(f),
		gradient: floats(size), lagrangian: floats(size), diagonal: floats(size), work: floats(size), correction: floats(f.m),
	}
}

// begin forgets all that was learned before s.at, which must be evaluated and differentiated.
func (s *solver) begin(mu float64, adaptive bool) {
	adaptive = adaptive && len(s.bounds) > 0
	s.parameter = parameter{mu: mu, leastMu: min(mu, s.firstLeastMu()), mostMu: muRange * max(mu, 1), adaptive: adaptive, free: adaptive, history: newFilter()}
	size := max(1, s.at.violation)
	s.search = search{filter: newFilter(), leastViolation: s.at.violation, smallViolation: size / violationRange, mostViolation: size * violationRange,
		watchdog: watchdog{at: s.watchdog.at, step: s.watchdog.step}}
	s.shifts = shifts{}
	s.hessian.forget()
}

// solve is the primal-dual iteration with a filter line search.
func (s *solver) solve() (run.Reason, error) {
	for {
		if reason, err := s.arrive(); reason != running || err != nil {
			return reason, err
		}
		s.reviseMu()
		moved, err := s.advance()
		if err != nil {
			return running, err
		}
		if s.iterations++; !moved || s.jammed() {
			if reason, err := s.rescue(); reason != running || err != nil {
				return reason, err
			}
		}
	}
}

// arrive brings everything up to date at a new iterate, and reviews it.
func (s *solver) arrive() (run.Reason, error) {
	s.gradients(s.at, s.gradient, s.lagrangian)
	s.errors = s.measure(s.at)
	if err := s.hessian.update(s.form, s.at); err != nil {
		return running, err
	}
	return s.review()
}

// advance takes one Newton step, and reports whether it could.
func (s *solver) advance() (moved bool, err error) {
	corrected := false
	if err = s.factor(); err == nil {
		corrected, err = s.newtonStep()
	}
	if err == nil {
		moved, err = s.lineSearch(corrected)
	}
	if !errors.Is(err, errNoStep) {
		return moved, err
	}
	if s.watchdog.active {
		return s.endWatch()
	}
	return false, nil
}
