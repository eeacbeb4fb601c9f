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
	// A subproblem is given up after subproblemSteps, or once its residuals have grown by strayFactor.
	subproblemSteps, strayFactor = 15, 10
	// relaxedMu is small because a large one drives the iterates far from the rows' limits.
	relaxedMu = 1e-3
)

// relaxed is for rows that are degenerate or whose linearisations mislead. It is the
// augmented Lagrangian method with explicit residuals r:
//
//	minimise f(x) + estimate'r + penalty/2 r'r   subject to c(x) = r
//
// These rows are always independent and can always be met, so it needs no restoration.
type relaxed struct {
	*attempt
	penalty  float64
	lastSize float64 // of the residuals, when this subproblem began
	inner    int
}

func (r *multistart) relaxedRows(guess []float64) (run.Reason, error) {
	f := newForm(r.program)
	f.soften()
	a, err := r.newAttempt(f, guess, usualPush)
	if err != nil {
		return running, err
	}
	residuals := f.residuals(a.at)
	x := &relaxed{attempt: a, lastSize: vec.Largest(residuals)}
	x.penalty = vec.Clamp(penaltyShare*max(1, math.Abs(a.at.objective))/max(1, kernel.Dot(residuals, residuals)/2), leastPenalty, mostPenalty)
	for i, residual := range residuals {
		f.soft[i].curvature, a.at.y[i] = x.penalty, x.penalty*residual
	}
	for k, gap := range a.at.gap {
		a.at.z[k] = relaxedMu / gap
	}
	a.combine(a.at)
	a.review, a.rescue = x.revise, x.absorb
	a.begin(relaxedMu, false)
	return a.converge()
}

// revise moves on to the next subproblem once this one is solved well enough, or given up.
func (x *relaxed) revise() (run.Reason, error) {
	reason, err := x.judge()
	size, worst := vec.Largest(x.form.residuals(x.at)), x.errors.worst(x.mu)
	x.inner++
	solved := x.settled || worst <= max(looseSolve*min(size, 1), min(size, solvedFactor*x.mu))
	givenUp := x.inner > subproblemSteps || size > strayFactor*max(1, x.lastSize)
	if reason != running || err != nil || (!solved && !givenUp) || x.watchdog.active {
		return reason, err
	}
	switch {
	case solved && size > max(wantedShrink*x.lastSize, x.firstLeastMu()):
		x.penalty *= fastGrowth
		x.patience.reset()
	case !solved && size > x.firstLeastMu():
		x.penalty *= slowGrowth
	}
	if x.penalty > mostPenalty {
		return run.Stalled, nil
	}
	for i, y := range x.at.y {
		if x.soft[i].curvature = x.penalty; solved {
			x.soft[i].cost = y
		}
	}
	x.lastSize, x.inner, x.settled = size, 0, x.settled || worst <= solvedFactor*x.mu
	x.combine(x.at)
	x.gradients(x.at, x.gradient, x.lagrangian)
	x.filter.reset()
	return running, nil
}

// absorb answers a failed line search: it ends the subproblem, unless a quasi-Newton model may be to blame.
func (x *relaxed) absorb() (run.Reason, error) {
	x.settled, x.stepLength = !x.hessian.forget(), 0
	return running, x.revisit()
}
