package barrier

import (
	"math"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// warmPush, times the residual of the earlier answer on this problem, is how far it is
	// moved from its bounds: about as far as the change in the data will move it.
	warmPush, leastWarmPush = 0.1, 1e-10
	// warmMu, times that distance, is the first barrier parameter.
	warmMu = 0.1
	// warmIterations is the most that a warm start gets before a cold one is tried.
	warmIterations = 200
)

func pushFor(residuals model.Residuals) float64 {
	return vec.Clamp(warmPush*residuals.Max(), leastWarmPush, usualPush)
}

// assess measures an earlier answer on this problem. It becomes the first incumbent.
func (r *multistart) assess() error {
	best := r.best
	objective, residuals, err := r.task.Checker.Check(best.X, nil, best.Multipliers, r.task.Options.Tol)
	if ok, err := defined(err); !ok {
		return err
	}
	best.Objective, best.Residuals, r.hasBest = objective, residuals, true
	r.firstPush = pushFor(residuals)
	return nil
}

// warm starts from an earlier answer and its multipliers.
func (r *multistart) warm() (run.Reason, error) {
	return r.near(r.guess, r.guessedMultipliers, r.firstPush, warmIterations)
}

// near starts close to a primal-dual point.
func (r *multistart) near(x, multipliers []float64, push float64, iterations int) (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), x, push)
	if err != nil {
		return running, err
	}
	a.lastIteration = iterations
	a.takeMultipliers(multipliers)
	a.gradients(a.at, a.gradient, a.lagrangian)
	mu := warmMu * push
	for k, b := range a.bounds {
		// What the rows leave of the gradient is the multiplier of a bound, if that is near.
		z, gap := b.sign*a.lagrangian[b.variable], a.at.gap[k]
		if gap > 2*push*max(1, math.Abs(b.limit)) {
			z = min(z, solvedFactor*mu/gap)
		}
		a.at.z[k] = max(z, mu/gap)
	}
	a.begin(mu, true)
	return a.converge()
}
