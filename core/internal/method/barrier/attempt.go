package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// leastMuShare of tol is where mu stops, unless the residuals ask for less. It never passes tiniestMu.
	leastMuShare, tiniestMu = 1e-2, 1e-40
	// wildMultiplier, in the form's units, means that the rows have become dependent.
	wildMultiplier = 1e25
)

// attempt is one try at the caller's problem, from one start and with one strategy.
type attempt struct {
	*solver
	patience      patience
	residuals     model.Residuals
	triedRayAt    float64 // the size of v when a ray was last sought
	rowTerms      []float64
	lastIteration int
	failedAt      int // the last iteration whose line search failed
}

// newAttempt returns an attempt whose primal iterate is the guess, pushed inside the bounds.
func (r *multistart) newAttempt(f *form, guess []float64, push float64) (a *attempt, err error) {
	from := r.start
	if r.start = nil; from == nil || from.push != push {
		if from, err = r.program.definedStart(guess, push); err != nil {
			return nil, err
		}
	}
	a = &attempt{solver: newSolver(f, &r.progress, r.system, r.plan), failedAt: -1}
	a.review, a.rescue, a.lastIteration = a.judge, a.recover, r.iterations+r.patientSteps()
	a.patience.reset()
	a.startAt(from)
	if a.firstSize == 0 {
		a.firstValue, a.firstSize = max(1/f.objectiveScale, math.Abs(from.objective)), max(1, vec.Largest(a.at.v[:f.n]))
	}
	return a, nil
}

func (s *solver) firstLeastMu() float64 { return leastMuShare * s.task.Options.Tol }

// judge decides whether the attempt is over.
func (a *attempt) judge() (reason run.Reason, err error) {
	if a.residuals, err = a.record(a.solver, a.at.y, a.hessian.raw); err != nil {
		return running, err
	}
	r, tol := a.residuals, a.task.Options.Tol
	acceptable := kkt.AcceptableFactor * tol
	a.patience.observe(r.Max(), pair{r.Feasibility, a.at.objective}, tol)
	spent := a.patience.polished(acceptable) || a.patience.exhausted() || a.iterations >= a.lastIteration ||
		a.lost() || vec.Largest(a.at.y) > wildMultiplier*max(1, vec.Largest(a.gradient))
	ray, err := a.onRay()
	switch {
	case err != nil:
		return running, err
	case ray:
		return foundRay, nil
	case r.Max() <= tol:
		return run.Converged, nil
	case r.Feasibility <= acceptable && a.ranAway():
		a.keep(r)
		return run.Ray, nil
	case (spent || a.limit() != running) && a.nearlyRanAway():
		return run.Ray, nil
	case a.limit() != running:
		return run.IterationLimit, nil
	case spent:
		return run.Stalled, nil
	}
	if a.needsLessMu() {
		a.leastMu = max(a.leastMu/10, tiniestMu)
	}
	return running, nil
}

// needsLessMu reports whether the least mu is what keeps the caller's residuals above tol.
func (a *attempt) needsLessMu() bool {
	if a.mu > a.leastMu || a.errors.meanProduct > 2*a.mu {
		return false
	}
	r, worst := a.residuals, a.errors.worst(a.mu)
	return a.settled || worst <= max(solvedFactor*a.mu, a.task.Options.Tol/10) ||
		(r.Complementarity > 10*max(r.Feasibility, r.Stationarity) && worst <= kkt.AcceptableFactor*a.task.Options.Tol)
}

// recover answers a failed line search, with the mildest remedy that is left.
func (a *attempt) recover() (run.Reason, error) {
	again := a.failedAt == a.iterations-1
	a.failedAt, a.stepLength = a.iterations, 0
	if err := a.revisit(); err != nil {
		return running, err
	}
	feasible := a.errors.primal <= a.firstLeastMu() || (a.residuals.Feasibility <= a.task.Options.Tol && a.errors.primal <= a.smallViolation)
	switch {
	case a.hessian.forget():
		a.failedAt = -1
	case a.free:
		a.holdMu()
		if !feasible {
			return a.restore()
		}
	case !feasible:
		return a.restore()
	case !again && len(a.filter.pairs) > 0:
		a.filter.reset()
	case len(a.bounds) > 0 && a.mu > a.leastMu:
		a.settled = true
	default:
		return run.Stalled, nil
	}
	return running, nil
}
