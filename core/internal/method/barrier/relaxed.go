package barrier

import (
	"math"

	"nlpnet/core/model"
)

const (
	firstPenalty, penaltyGrowth, mostPenalty = 10, 10, 1e14
	// wantedShrink is the fall of the residuals that spares the penalty a rise.
	wantedShrink = 0.25
	// looseSolve, times the residuals, is the error at which a subproblem counts as solved.
	looseSolve = 0.1
)

// relaxed is the last resort, for rows that are degenerate or whose linearisations mislead.
// It is the augmented Lagrangian method with explicit residuals r (Ma, Judd, Orban and
// Saunders, 2018):
//
//	minimise f(x) + estimate'r + penalty/2 r'r   subject to c(x) = r
//
// These rows are always independent and can always be met, so it needs no restoration.
type relaxed struct {
	*attempt
	first    int // the index of the first residual among the extras
	penalty  float64
	lastSize float64
}

func (r *run) relaxedRows() (model.Status, error) {
	f := newForm(r.program)
	x := &relaxed{penalty: firstPenalty, lastSize: math.Inf(1)}
	f.soften()
	for i := range f.soft {
		f.soft[i].curvature = x.penalty
	}
	var err error
	if x.attempt, err = r.attemptOn(f, usualPush); err != nil {
		return running, err
	}
	x.review, x.rescue = x.revise, x.absorb
	fill(x.at.z, 1)
	x.begin(firstMu, false)
	return x.solve()
}

// revise moves on to the next subproblem once this one is solved well enough.
func (x *relaxed) revise() (model.Status, error) {
	status, err := x.judge()
	size := largest(x.form.residuals(x.at))
	solved := x.settled || x.errors.worst(x.mu) <= max(looseSolve*min(size, 1), min(size, solvedFactor*x.mu))
	if status != running || err != nil || !solved || x.watchdog.active {
		return status, err
	}
	if size > wantedShrink*x.lastSize && x.attempt.residuals.Feasibility > x.task.Options.Tol {
		if x.penalty *= penaltyGrowth; x.penalty > mostPenalty {
			return model.Stalled, nil
		}
		x.patience.reset()
	}
	x.lastSize = size
	for i, y := range x.at.y {
		e := &x.soft[i]
		e.cost, e.curvature = y, x.penalty
	}
	x.settled = x.settled || x.errors.worst(x.mu) <= solvedFactor*x.mu
	x.combine(x.at)
	x.gradients(x.at, x.gradient, x.lagrangian)
	x.filter.reset()
	return running, nil
}

// absorb answers a failed line search. A second failure in a row ends the subproblem.
func (x *relaxed) absorb() (model.Status, error) {
	x.settled, x.length = !x.hessian.forget(), 0
	return running, x.revisit()
}
