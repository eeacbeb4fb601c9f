package barrier

import (
	"errors"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A bound whose gap and multiplier are both above weakBound is only weakly active.
	weakBound = 1e-7
	// The polishing step takes a bound as active if its gap is below activeRatio times its multiplier.
	activeRatio = 100
	// It weights active bounds by activeWeight, and leaves the others inactiveShare of their weight. It closes
	// all but leftGap of an active gap, since functions are often undefined on a bound.
	activeWeight, inactiveShare, leftGap = 1e14, 1e-6, 1e-6
)

// converge runs a solver, and polishes an optimum, or a feasible point at which it has stalled.
func (r *multistart) converge(s *solver, ph phase) (run.Reason, error) {
	reason, err := s.solve(ph)
	stalled := reason == run.Stalled && r.best().Residuals.Feasibility <= r.task.Options.Tol
	if err != nil || reason != run.Converged && !stalled {
		return reason, err
	}
	r.multipliersConverged = !stalled && s.iterate.hasSteadyMultipliers()
	if r.best().PositiveCurvature, err = s.testInertia(stalled); err != nil {
		return reason, err
	}
	at := s.iterate.at
	switch size := vec.Largest(at.v[:s.form.n]); {
	case len(at.gap) > 0 && size > 0 && size*size <= r.task.Options.Tol:
		// An answer of zero has no size to be accurate against, so only zero itself will do.
		clear(at.v)
		err = s.propose()
	case stalled:
		err = s.fitMultipliers()
	case hasWeakBound(at):
		err = s.polish()
	}
	if errors.Is(err, errNoStep) || errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return reason, err
}

// testInertia reports whether the exact Newton matrix has the inertia of a minimum, with barrier terms too small to be
// the cause. A last step without a shift has shown that. A shift may have been only a guess, so then it factors again.
func (s *solver) testInertia(stalled bool) (bool, error) {
	it, nt := s.iterate, s.newton
	if stalled || nt.hessian.secant != nil || it.last.length == 0 || s.form.hasElastics() || it.errors.mostProduct > weakBound {
		return false, nil
	}
	if s.form.n <= kkt.MostInCone && hasWeakBound(it.at) { // its barrier may hide a way down, which the shared test can afford to seek
		return false, nil
	}
	if nt.shifts.primal == 0 {
		return true, nil
	}
	nt.shifts.primal = 0
	inertia, err := nt.factorShifted(it, s.parameter.mu)
	if errors.Is(err, errNoStep) {
		return false, nil
	}
	return inertia.Zero == 0 && inertia.Negative == s.form.m, err
}

func hasWeakBound(at *point) bool {
	for k, gap := range at.gap {
		if z := at.z[k]; min(gap, z) > weakBound && gap < activeRatio*z {
			return true
		}
	}
	return false
}

// polish takes one Newton step with the active bounds as equations and without the others.
// At a weakly active bound the barrier leaves an error of the square root of mu, which this
// removes. The incumbent changes only if the residuals fall.
func (s *solver) polish() error {
	at, nt := s.iterate.at, s.newton
	closing := nt.spare // the second-order term that closes the whole of each active gap
	for k, gap := range at.gap {
		if gap < activeRatio*at.z[k] {
			at.z[k] = max(at.z[k], activeWeight*gap)
			closing.gap[k], closing.z[k] = gap, at.z[k]
		} else {
			at.z[k] *= inactiveShare
			closing.gap[k], closing.z[k] = 0, 0
		}
	}
	if _, err := nt.factorShifted(s.iterate, s.parameter.mu); err != nil {
		return err
	}
	nt.solve(nt.step, s.iterate, s.parameter.mu, target{c: at.c, predictor: closing, share: 1})
	kernel.Axpy(1, nt.step.v, at.v)
	kernel.Axpy(1, nt.step.y, at.y)
	for k, b := range s.form.bounds {
		if least := leftGap * at.gap[k]; !(b.sign*(at.v[b.variable]-b.limit) >= least) {
			at.v[b.variable] = b.limit + b.sign*least
		}
	}
	if !vec.IsFinite(vec.Norm1(at.v)) {
		return nil
	}
	return s.propose()
}

// fitMultipliers offers the iterate with the y that fits it best. Where the rows turn dependent the multipliers
// must grow at each step, and those of a step that a bound has cut short always lag behind.
// The fit is by least squares, in which a variable's reduced cost counts in proportion to its gap.
func (s *solver) fitMultipliers() error {
	it, nt := s.iterate, s.newton
	if ok, err := defined(it.differentiate()); !ok || s.form.m == 0 || s.form.hasElastics() {
		return err
	}
	vec.Fill(nt.diagonal, 1)
	for k, b := range s.form.bounds {
		nt.diagonal[b.variable] = max(nt.diagonal[b.variable], 1/(it.at.gap[k]*it.at.gap[k]))
	}
	if _, err := nt.system.factor(s.form, nil, nt.diagonal, 0); errors.Is(err, ldl.ErrNotFinite) {
		return nil
	} else if err != nil {
		return err
	}
	d := nt.step
	for j, slope := range it.lagrangian {
		d.v[j] = -slope
	}
	clear(d.y)
	if residual := nt.system.solve(s.form, nt.diagonal, d.v, d.y, true); residual > usableResidual {
		return nil
	}
	kernel.Axpy(1, d.y, it.at.y)
	_, err := s.progress.record(it, it.at.y)
	return err
}

// propose offers the iterate, whose v has been changed, as the incumbent.
func (s *solver) propose() error {
	at := s.iterate.at
	if err := s.form.evaluate(at); err != nil {
		return err
	}
	if err := s.form.program.differentiate(at.x); err != nil {
		return err
	}
	_, err := s.progress.record(s.iterate, at.y)
	return err
}
