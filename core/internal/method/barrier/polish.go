package barrier

import (
	"errors"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A bound whose gap and multiplier are both above undecided is only weakly active.
	undecided = 1e-7
	// The polishing step takes a bound as active if its gap is below activeRatio times its multiplier.
	activeRatio = 100
	// It weights active bounds by stiff, and leaves the others slight times their weight. It closes
	// all but leftGap of an active gap, since functions are often undefined on a bound.
	stiff, slight, leftGap = 1e14, 1e-6, 1e-6
)

// converge runs the attempt, and polishes an optimum.
func (a *attempt) converge() (run.Reason, error) {
	reason, err := a.solve()
	if reason != run.Converged || err != nil {
		return reason, err
	}
	a.atSaddle, err = a.isSaddle()
	switch size := vec.Largest(a.at.v[:a.n]); {
	case err != nil || a.atSaddle:
	case len(a.bounds) > 0 && size > 0 && size*size <= a.task.Options.Tol:
		// An answer of zero has no size to be accurate against, so only zero itself will do.
		clear(a.at.v)
		err = a.propose()
	case a.hasWeakBound():
		err = a.polish()
	}
	if errors.Is(err, errNoStep) || errors.Is(err, model.ErrUndefined) {
		err = nil
	}
	return reason, err
}

func (a *attempt) hasWeakBound() bool {
	for k, gap := range a.at.gap {
		if z := a.at.z[k]; min(gap, z) > undecided && gap < activeRatio*z {
			return true
		}
	}
	return false
}

// polish takes one Newton step with the active bounds as equations and without the others.
// At a weakly active bound the barrier leaves an error of the square root of mu, which this
// removes. The incumbent changes only if the residuals fall.
func (a *attempt) polish() error {
	at, closing := a.at, a.spare
	for k, gap := range at.gap {
		if closing.gap[k], closing.z[k] = 0, 0; gap < activeRatio*at.z[k] {
			at.z[k] = max(at.z[k], stiff*gap)
			closing.gap[k], closing.z[k] = gap, at.z[k] // the second-order term that closes the whole gap
		} else {
			at.z[k] *= slight
		}
	}
	if _, err := a.factorShifted(); err != nil {
		return err
	}
	a.direction(a.step, aim{c: at.c, predictor: closing, share: 1})
	kernel.Axpy(1, a.step.v, at.v)
	kernel.Axpy(1, a.step.y, at.y)
	for k, b := range a.bounds {
		if least := leftGap * at.gap[k]; !(b.sign*(at.v[b.variable]-b.limit) >= least) {
			at.v[b.variable] = b.limit + b.sign*least
		}
	}
	if !vec.IsFinite(vec.Norm1(at.v)) {
		return nil
	}
	return a.propose()
}

// propose offers the iterate, whose v has been changed, as the incumbent.
func (a *attempt) propose() error {
	at := a.at
	if err := a.evaluate(at); err != nil {
		return err
	}
	if err := a.differentiate(at.x); err != nil {
		return err
	}
	_, err := a.record(a.solver, at.y, nil)
	return err
}
