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
	// leastDependentTol does not raise the size at which they count as huge.
	leastDependentTol = 1e-8
	// saddleCurvature, relative to the largest second derivative, is clearly negative.
	saddleCurvature = 1e-6
	// saddleMove is how far, relative to each variable, the search for a better point begins.
	saddleMove = 1e-2
)

// secondOrderTest looks beyond an answer that meets the first-order conditions but may be no
// minimum. It keeps the answer unless it finds a clearly better one.
func (r *multistart) secondOrderTest() (run.Reason, error) {
	p, tol, first := r.program, r.task.Options.Tol, *r.best()
	if r.progress.isAtLimit() {
		return kkt.Termination(first.Residuals, tol), nil
	}
	huge := r.hasHugeMultipliers()
	lower, err := r.probe()
	if err != nil || (!huge && !r.atSaddle && lower == nil) {
		return kkt.Termination(first.Residuals, tol), err
	}
	first.X, first.Multipliers, r.progress.best.exists = slices.Clone(first.X), slices.Clone(first.Multipliers), false
	var reason run.Reason
	margin := kkt.AcceptableFactor * tol
	switch {
	case lower != nil:
		r.task.Monitor.Note("the objective falls along one variable; going on from there")
		reason, err = r.solveNear(lower, first.Multipliers, usualPush, r.progress.iterations+warmIterations)
	case huge:
		// An augmented Lagrangian leads past a point where the rows turn dependent, unless it is a minimum.
		// At a cusp the rows' tolerance is worth its cube root in the objective.
		r.task.Monitor.Note("the multipliers are huge; looking for a better point with an augmented Lagrangian")
		reason, err = r.solveAugmented(first.X)
		margin = math.Cbrt(margin)
	default:
		r.task.Monitor.Note("this is a saddle point; looking for a better one nearby")
		reason, err = r.solveNear(r.moved(first.X, saddleMove, 0), first.Multipliers, saddleMove, r.progress.iterations+warmIterations)
	}
	if reason == foundRay || reason == run.Ray {
		if r.best().Residuals.Feasibility <= kkt.AcceptableFactor*tol {
			return run.Ray, nil
		}
	}
	gain := (first.Objective - r.best().Objective) / max(1/p.scale.objective, math.Abs(first.Objective))
	sharper := first.Residuals.Max() > max(tol, r.best().Residuals.Max())
	refuted := lower != nil && r.progress.best.exists && gain > margin && r.best().Residuals.Feasibility <= tol
	if !r.hasSucceeded() && !refuted || gain < -margin || (gain <= margin && !sharper) {
		*r.best(), r.progress.best.exists = first, true
	}
	if errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return kkt.Termination(r.best().Residuals, tol), err
}

// hasHugeMultipliers reports whether nonlinear rows have turned dependent at the incumbent.
// The residuals vanish on the way to such a point whether it is a minimum or not.
func (r *multistart) hasHugeMultipliers() bool {
	p, size := r.program, 0.0
	for i, row := range p.reduction.rows {
		size = max(size, math.Abs(r.best().Multipliers[row])*p.scale.objective/p.scale.rows[i])
	}
	return !p.linearRows && size >= steepest/math.Sqrt(max(r.task.Options.Tol, leastDependentTol))
}

// probe returns a clearly lower point, or nil, by moving the variables that stand in no row.
func (r *multistart) probe() ([]float64, error) {
	p := r.program
	if p.n > method.MostProbed {
		return nil, nil
	}
	probe := method.Probe{Start: r.guess, Lower: p.reduction.lower, Upper: p.reduction.upper, Length: p.scale.length, Height: 1 / p.scale.objective}
	for k, j := range p.reduction.variables {
		if !slices.Contains(p.jacobian.cols, int32(k)) {
			probe.Variables = append(probe.Variables, int(j))
		}
	}
	return probe.Below(r.task, r.best().X, r.best().Objective)
}

// findNegativeCurvature factors the Newton matrix to see whether the Lagrangian curves downwards along
// the rows. A last step that needed no shift has already shown that it does not.
func (s *solver) findNegativeCurvature() (bool, error) {
	it, nt, p := s.iterate, s.newton, s.form.program
	size := vec.Largest(nt.hessian.entries)
	equations := vec.Largest(it.gradient) == 0 && !p.linearRows // whose curvature comes from idle multipliers
	if nt.hessian.secant != nil || size == 0 || equations || (it.last.length > 0 && nt.shifts.primal == 0) {
		return false, nil
	}
	for k, gap := range it.at.gap {
		if gap >= saddleMove { // at a start that is already stationary, z is still a guess
			it.at.z[k] = min(it.at.z[k], p.innerTol()/gap)
		}
	}
	nt.shifts.primal = saddleCurvature * max(1, size)
	inertia, err := nt.factorShifted(it, s.parameter.mu)
	return inertia.Negative > p.m, err
}
