package barrier

import (
	"errors"

	"nlpnet/core/internal/linalg/kernel"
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

// converge runs a solver, and polishes an optimum.
func (r *multistart) converge(s *solver, ph phase) (run.Reason, error) {
	reason, err := s.solve(ph)
	if reason != run.Converged || err != nil {
		return reason, err
	}
	r.atSaddle, err = s.findNegativeCurvature()
	at := s.iterate.at
	switch size := vec.Largest(at.v[:s.form.n]); {
	case err != nil || r.atSaddle:
	case len(at.gap) > 0 && size > 0 && size*size <= r.task.Options.Tol:
		// An answer of zero has no size to be accurate against, so only zero itself will do.
		clear(at.v)
		err = s.propose()
	case hasWeakBound(at):
		err = s.polish()
	}
	if errors.Is(err, errNoStep) || errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return reason, err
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

// propose offers the iterate, whose v has been changed, as the incumbent.
func (s *solver) propose() error {
	at := s.iterate.at
	if err := s.form.evaluate(at); err != nil {
		return err
	}
	if err := s.form.program.differentiate(at.x); err != nil {
		return err
	}
	_, err := s.progress.record(s.iterate, at.y, nil)
	return err
}
