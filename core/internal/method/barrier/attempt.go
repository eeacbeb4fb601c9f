package barrier

import (
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// tiniestMu is where mu stops, however much less the residuals need.
	tiniestMu = 1e-40
	// mostMultiplier, in the form's units, means that the rows have become dependent.
	mostMultiplier = 1e25
	// A run is near its end once the mean gap*z is below nearTheEnd times the least mu, and the complementarity below its inverse.
	nearTheEnd = 1e3
)

// attempt is the main phase: one try at the caller's problem, from one start.
type attempt struct {
	solver      *solver
	restoration *solver // built when first needed
	tol         float64
	residuals   model.Residuals
	stall       stallTest
	origin      sizes
	soughtRayAt float64 // the growth of v when a ray was last sought
	// lastIteration is where the attempt gives up, and failedAt the last iteration whose line search failed.
	lastIteration, failedAt int
	// Where a better attempt is to come, this one neither crawls towards the rows nor calls restoration.
	mayCrawl, mayRestore bool
}

// newAttempt returns an attempt whose primal iterate is the guess, pushed inside the bounds.
func (r *multistart) newAttempt(f *form, guess []float64, push float64) (a *attempt, err error) {
	from := r.start
	r.start = nil
	if from == nil || from.push != push {
		if from, err = r.program.definedStart(guess, push); err != nil {
			return nil, err
		}
	}
	s := newSolver(f, r.progress, r.system, r.plan)
	f.startAt(s.iterate.at, from)
	origin := sizesAt(f, s.iterate.at)
	if r.origin == (sizes{}) {
		r.origin = origin
	}
	origin.violation = r.origin.violation
	return &attempt{
		solver: s, tol: r.task.Options.Tol, stall: newStallTest(), origin: origin,
		lastIteration: r.progress.iterations + r.attemptIterations(), failedAt: -1, mayCrawl: true, mayRestore: true,
	}, nil
}

func (a *attempt) visit() (reason run.Reason, err error) {
	s := a.solver
	it, progress := s.iterate, s.progress
	if a.residuals, err = progress.record(it, it.at.y); err != nil {
		return run.Running, err
	}
	r, acceptable := a.residuals, kkt.AcceptableFactor*a.tol
	a.stall.observe(r.Max(), pair{r.Feasibility, it.at.objective}, a.tol)
	stalled := a.stall.hasStalledBelow(acceptable) || a.stall.hasStalled() || progress.iterations >= a.lastIteration ||
		a.origin.growth(it) > diverged || vec.Largest(it.at.y) > mostMultiplier*max(1, vec.Largest(it.gradient))
	a.stall.violations.Observe(it.at.violation)
	stalled = stalled || !a.mayCrawl && it.errors.primal > a.origin.violation/violationRange && a.stall.isCrawling()
	var ray []float64
	if growth := a.origin.growth(it); growth > max(rayStart, 2*a.soughtRayAt) && r.Feasibility <= acceptable {
		a.soughtRayAt = growth
		if ray, err = seekRay(it); err != nil {
			return run.Running, err
		}
	}
	switch {
	case r.Max() <= a.tol:
		return run.Converged, nil
	case ray != nil || a.origin.suggestRay(it, progress.best.outcome, r.Feasibility <= acceptable, stalled):
		progress.keep(r)
		progress.best.outcome.Ray = ray
		return run.Ray, nil
	case progress.isAtLimit():
		return run.IterationLimit, nil
	case stalled:
		return run.Stalled, nil
	}
	a.lowerLeastMu()
	return run.Running, nil
}

// lowerLeastMu lets mu fall further where it is what keeps the caller's residuals above tol.
// Near the end their complementarity is in proportion to the mean gap*z, which says how far it must fall.
func (a *attempt) lowerLeastMu() {
	par, mean, complementarity := &a.solver.parameter, a.solver.iterate.errors.meanProduct, a.residuals.Complementarity
	if a.needsLessMu() {
		par.least = max(par.least/10, tiniestMu)
	}
	if complementarity > a.tol && complementarity < 1/nearTheEnd && mean < nearTheEnd*par.least {
		par.least = vec.Clamp(mean*a.tol/(10*complementarity), tiniestMu, par.least)
	}
}

// needsLessMu reports whether the least mu is what keeps the caller's residuals above tol.
func (a *attempt) needsLessMu() bool {
	it, par := a.solver.iterate, &a.solver.parameter
	if par.mu > par.least || it.errors.meanProduct > 2*par.mu {
		return false
	}
	r, worst := a.residuals, it.errors.worst(par.mu)
	return it.last.negligible || worst <= max(solvedFactor*par.mu, a.tol/10) ||
		(r.Complementarity > 10*max(r.Feasibility, r.Stationarity) && worst <= kkt.AcceptableFactor*a.tol)
}

// recover takes the mildest remedy that is left.
func (a *attempt) recover() (run.Reason, error) {
	s := a.solver
	it, par, filter := s.iterate, &s.parameter, &s.search.filter
	again := a.failedAt == s.progress.iterations-1
	a.failedAt, it.last.length = s.progress.iterations, 0
	if err := it.differentiate(); err != nil {
		return run.Running, err
	}
	feasible := it.errors.primal <= s.form.program.innerTol() || (a.residuals.Feasibility <= a.tol && it.errors.primal <= it.smallViolation)
	updated := s.newton.hessian.hasUpdates()
	s.newton.hessian.reset()
	switch {
	case updated:
		a.failedAt = -1
	case par.free:
		par.fix(&it.errors, filter)
		if !feasible {
			return a.restore(restoredShare)
		}
	case !feasible:
		return a.restore(restoredShare)
	case !again && len(filter.pairs) > 0:
		filter.reset()
	case len(s.form.bounds) > 0 && par.mu > par.least:
		it.last.negligible = true
	default:
		return run.Stalled, nil
	}
	return run.Running, nil
}

func (a *attempt) restore(share float64) (run.Reason, error) {
	if !a.mayRestore {
		return run.Stalled, nil
	}
	if s := a.solver; a.restoration == nil {
		a.restoration = newSolver(restorationForm(s.form), s.progress, s.newton.system, s.newton.hessian.plan)
	}
	return restore(a.solver, a.restoration, share)
}
