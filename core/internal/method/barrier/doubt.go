package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// Where rows turn dependent the multipliers grow at least as 1/sqrt(tol). A tol below
	// leastDoubtedTol does not raise the size at which they count as huge.
	leastDoubtedTol = 1e-8
	// saddleCurvature, relative to the largest second derivative, is negative beyond doubt.
	saddleCurvature = 1e-6
	// saddleMove is how far, relative to each variable, the search for a better point begins.
	saddleMove = 1e-2
)

// secondOpinion looks beyond an answer that meets the first-order conditions but may be no
// minimum. It keeps the answer unless it finds a clearly better one.
func (r *multistart) secondOpinion() (run.Reason, error) {
	p, tol, first := r.program, r.task.Options.Tol, *r.best
	if r.limit() != running {
		return kkt.Termination(first.Residuals, tol), nil
	}
	huge := r.hasHugeMultipliers()
	lower, err := r.probe()
	if err != nil || (!huge && !r.atSaddle && lower == nil) {
		return kkt.Termination(first.Residuals, tol), err
	}
	first.X, first.Multipliers, r.hasBest = slices.Clone(first.X), slices.Clone(first.Multipliers), false
	var reason run.Reason
	margin := kkt.AcceptableFactor * tol
	switch {
	case lower != nil:
		r.task.Monitor.Note("the objective falls along one variable; going on from there")
		reason, err = r.near(lower, first.Multipliers, usualPush, r.iterations+warmIterations)
	case huge:
		// Relaxed rows lead past a point where the rows turn dependent, unless it is a minimum.
		// At a cusp the rows' tolerance is worth its cube root in the objective.
		r.task.Monitor.Note("the multipliers are huge; looking for a better point with relaxed rows")
		reason, err = r.relaxedRows(first.X)
		margin = math.Cbrt(margin)
	default:
		r.task.Monitor.Note("this is a saddle point; looking for a better one nearby")
		reason, err = r.near(r.moved(first.X, saddleMove, 0), first.Multipliers, saddleMove, r.iterations+warmIterations)
	}
	if reason == foundRay || reason == run.Ray {
		if r.best.Residuals.Feasibility <= kkt.AcceptableFactor*tol {
			return run.Ray, nil
		}
	}
	gain := (first.Objective - r.best.Objective) / max(1/p.objectiveScale, math.Abs(first.Objective))
	sharper := first.Residuals.Max() > max(tol, r.best.Residuals.Max())
	refuted := lower != nil && r.hasBest && gain > margin && r.best.Residuals.Feasibility <= tol
	if !r.succeeded() && !refuted || gain < -margin || (gain <= margin && !sharper) {
		*r.best, r.hasBest = first, true
	}
	if errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return kkt.Termination(r.best.Residuals, tol), err
}

// hasHugeMultipliers reports whether nonlinear rows have turned dependent at the incumbent.
// The residuals vanish on the way to such a point whether it is a minimum or not.
func (r *multistart) hasHugeMultipliers() bool {
	p, size := r.program, 0.0
	for i, row := range p.rows {
		size = max(size, math.Abs(r.best.Multipliers[row])*p.objectiveScale/p.rowScale[i])
	}
	return !p.linearRows && size >= steepest/math.Sqrt(max(r.task.Options.Tol, leastDoubtedTol))
}

// probe returns a clearly lower point, or nil, by moving the variables that stand in no row.
func (r *multistart) probe() ([]float64, error) {
	p := r.program
	if p.n > method.MostProbed {
		return nil, nil
	}
	probe := method.Probe{Start: r.guess, Lower: p.lower, Upper: p.upper, Length: p.length, Height: 1 / p.objectiveScale}
	for k, j := range p.variables {
		if !slices.Contains(p.jacobian.cols, int32(k)) {
			probe.Variables = append(probe.Variables, int(j))
		}
	}
	return probe.Below(r.task, r.best.X, r.best.Objective)
}

// isSaddle reports whether the Lagrangian curves downwards along the rows. It takes the word
// of a last step that needed no shift.
func (a *attempt) isSaddle() (bool, error) {
	size := vec.Largest(a.hessian.entries)
	equations := vec.Largest(a.gradient) == 0 && !a.linearRows // whose curvature comes from idle multipliers
	if a.hessian.secant != nil || size == 0 || equations || (a.stepLength > 0 && a.shifts.primal == 0) {
		return false, nil
	}
	for k, gap := range a.at.gap {
		if gap >= saddleMove { // at a start that is already stationary, z is still a guess
			a.at.z[k] = min(a.at.z[k], a.firstLeastMu()/gap)
		}
	}
	a.shifts.primal = saddleCurvature * max(1, size)
	inertia, err := a.factorShifted()
	return inertia.Negative > a.m, err
}
