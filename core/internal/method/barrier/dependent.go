package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Where rows turn dependent the multipliers grow at least as 1/sqrt(tol). A tol below
// leastDependentTol does not raise the size at which they count as huge.
const leastDependentTol = 1e-8

// Multipliers have converged if the last step changed the largest by less than steadyChange of itself.
const steadyChange = 1e-2

// hasSteadyMultipliers compares the iterate with the last one, which the trial point still holds.
func (it *iterate) hasSteadyMultipliers() bool {
	size := vec.Largest(it.at.y)
	return it.last.length > 0 && math.Abs(size-vec.Largest(it.trial.y)) < steadyChange*size
}

// hasHugeMultipliers reports whether nonlinear rows have turned dependent at the incumbent.
// The residuals vanish on the way to such a point whether it is a minimum or not. The multipliers grow at every step
// there, so those that have converged are only large, as on a fine grid.
func (r *multistart) hasHugeMultipliers() bool {
	p, size := r.program, 0.0
	for i, row := range p.reduction.rows {
		size = max(size, math.Abs(r.best().Multipliers[row])*p.scale.objective/p.scale.rows[i])
	}
	return !p.linearRows && !r.multipliersConverged && size >= steepest/math.Sqrt(max(r.task.Options.Tol, leastDependentTol))
}

// passDependentPoint starts an augmented Lagrangian from an answer with huge multipliers, which leads
// past that point unless it is a minimum. It keeps the answer unless it finds a clearly better one.
func (r *multistart) passDependentPoint() (run.Reason, error) {
	tol, best := r.task.Options.Tol, r.best()
	first := *best
	first.X, first.Multipliers, r.progress.best.exists = slices.Clone(first.X), slices.Clone(first.Multipliers), false
	r.task.Monitor.Note("the multipliers are huge; looking for a better point with an augmented Lagrangian")
	reason, err := r.solveAugmented(first.X)
	if reason == run.Ray {
		return reason, err
	}
	margin := math.Cbrt(kkt.AcceptableFactor * tol) // at a cusp the rows' tolerance is worth its cube root in the objective
	gain := (first.Objective - best.Objective) / max(1/r.program.scale.objective, math.Abs(first.Objective))
	sharper := first.Residuals.Max() > max(tol, best.Residuals.Max())
	if !r.hasSucceeded() || gain < -margin || (gain <= margin && !sharper) {
		*best, r.progress.best.exists = first, true
	}
	if errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return kkt.Termination(best.Residuals, tol), err
}
