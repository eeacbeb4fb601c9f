package barrier

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// The first penalty term is penaltyShare times the objective, so that the objective has a
	// say in how the rows come to be met.
	penaltyShare, leastPenalty, mostPenalty = 10, 1e-8, 1e14
	// The penalty grows fast when a solved subproblem leaves more than wantedShrink of the
	// residuals, and slowly when a subproblem is given up.
	wantedShrink, fastGrowth, slowGrowth = 0.25, 10, 4
	// looseSolve, times the residuals, is the error at which a subproblem counts as solved.
	looseSolve = 0.1
	// A subproblem is given up after subproblemSteps, or once its residuals have grown by mostGrowth.
	subproblemSteps, mostGrowth = 15, 10
	// augmentedMu is small because a large one drives the iterates far from the rows' limits.
	augmentedMu = 1e-3
)

// augmented is the phase for rows that are degenerate or whose linearisations mislead. It is the
// augmented Lagrangian method with explicit residuals r:
//
//	minimise f(x) + estimate'r + penalty/2 r'r   subject to c(x) = r
//
// These rows are always independent and can always be met, so it needs no restoration.
type augmented struct {
	attempt  *attempt
	penalty  float64
	lastSize float64 // of the residuals, when this subproblem began
	steps    int     // in this subproblem
}

func (r *multistart) solveAugmented(guess []float64) (run.Reason, error) {
	f := newForm(r.program)
	f.soften()
	a, err := r.newAttempt(f, guess, usualPush)
	if err != nil {
		return run.Running, err
	}
	at := a.solver.iterate.at
	residuals := f.residuals(at)
	penalty := vec.Clamp(penaltyShare*max(1, math.Abs(at.objective))/max(1, kernel.Dot(residuals, residuals)/2), leastPenalty, mostPenalty)
	ph := &augmented{attempt: a, penalty: penalty, lastSize: vec.Largest(residuals)}
	for i, residual := range residuals {
		f.soft[i].curvature, at.y[i] = penalty, penalty*residual
	}
	for k, gap := range at.gap {
		at.z[k] = augmentedMu / gap
	}
	f.combine(at)
	a.solver.begin(augmentedMu, false)
	return r.converge(a.solver, ph)
}

// visit also moves on to the next subproblem, once this one is solved well enough or given up.
func (ph *augmented) visit() (run.Reason, error) {
	reason, err := ph.attempt.visit()
	s := ph.attempt.solver
	f, it, mu := s.form, s.iterate, s.parameter.mu
	size, worst := vec.Largest(f.residuals(it.at)), it.errors.worst(mu)
	ph.steps++
	solved := it.last.negligible || worst <= max(looseSolve*min(size, 1), min(size, solvedFactor*mu))
	givenUp := ph.steps > subproblemSteps || size > mostGrowth*max(1, ph.lastSize)
	if reason != run.Running || err != nil || (!solved && !givenUp) || s.search.watchdog.active {
		return reason, err
	}
	switch tol := f.program.innerTol(); {
	case solved && size > max(wantedShrink*ph.lastSize, tol):
		ph.penalty *= fastGrowth
		ph.attempt.stall = newStallTest()
	case !solved && size > tol:
		ph.penalty *= slowGrowth
	}
	if ph.penalty > mostPenalty {
		return run.Stalled, nil
	}
	for i, y := range it.at.y {
		f.soft[i].curvature = ph.penalty
		if solved {
			f.soft[i].cost = y
		}
	}
	ph.lastSize, ph.steps = size, 0
	it.last.negligible = it.last.negligible || worst <= solvedFactor*mu
	f.combine(it.at)
	it.setGradients(it.at)
	s.search.filter.reset()
	return run.Running, nil
}

// recover ends the subproblem, unless a quasi-Newton model may be to blame.
func (ph *augmented) recover() (run.Reason, error) {
	it, hessian := ph.attempt.solver.iterate, ph.attempt.solver.newton.hessian
	it.last.negligible, it.last.length = !hessian.hasUpdates(), 0
	hessian.reset()
	return run.Running, it.differentiate()
}
