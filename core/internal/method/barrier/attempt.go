package barrier

import (
	"math"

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
)

// attempt is the main phase: one try at the caller's problem, from one start.
type attempt struct {
	solver      *solver
	restoration *solver // built when first needed
	tol         float64
	residuals   model.Residuals
	stall       stallTest
	divergence  divergenceTest
	// lastIteration is where the attempt gives up, and failedAt the last iteration whose line search failed.
	lastIteration, failedAt int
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
	if r.origin == (sizes{}) {
		r.origin = sizes{objective: max(1/r.program.scale.objective, math.Abs(from.objective)), v: max(1, vec.Largest(s.iterate.at.v[:f.n]))}
	}
	return &attempt{
		solver: s, tol: r.task.Options.Tol, stall: newStallTest(), divergence: divergenceTest{origin: r.origin},
		lastIteration: r.progress.iterations + r.attemptIterations(), failedAt: -1,
	}, nil
}

func (a *attempt) visit() (reason run.Reason, err error) {
	s := a.solver
	it, progress := s.iterate, s.progress
	if a.residuals, err = progress.record(it, it.at.y, s.newton.hessian.raw); err != nil {
		return run.Running, err
	}
	r, acceptable := a.residuals, kkt.AcceptableFactor*a.tol
	a.stall.observe(r.Max(), pair{r.Feasibility, it.at.objective}, a.tol)
	stalled := a.stall.hasStalledBelow(acceptable) || a.stall.hasStalled() || progress.iterations >= a.lastIteration ||
		a.divergence.isFarOut(it) || vec.Largest(it.at.y) > mostMultiplier*max(1, vec.Largest(it.gradient))
	ray, err := a.divergence.seekRay(it)
	switch best := progress.best.outcome; {
	case err != nil:
		return run.Running, err
	case ray:
		return foundRay, nil
	case r.Max() <= a.tol:
		return run.Converged, nil
	case r.Feasibility <= acceptable && a.divergence.hasDiverged(it, best):
		progress.keep(r)
		return run.Ray, nil
	case (stalled || progress.isAtLimit()) && best.Residuals.Feasibility <= acceptable && a.divergence.isHeldByRounding(best, s.form.program):
		return run.Ray, nil
	case progress.isAtLimit():
		return run.IterationLimit, nil
	case stalled:
		return run.Stalled, nil
	}
	if a.needsLessMu() {
		s.parameter.least = max(s.parameter.least/10, tiniestMu)
	}
	return run.Running, nil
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
			return a.restore()
		}
	case !feasible:
		return a.restore()
	case !again && len(filter.pairs) > 0:
		filter.reset()
	case len(s.form.bounds) > 0 && par.mu > par.least:
		it.last.negligible = true
	default:
		return run.Stalled, nil
	}
	return run.Running, nil
}

func (a *attempt) restore() (run.Reason, error) {
	if s := a.solver; a.restoration == nil {
		a.restoration = newSolver(restorationForm(s.form), s.progress, s.newton.system, s.newton.hessian.plan)
	}
	return restore(a.solver, a.restoration)
}
