package barrier

import (
	"nlpnet/core/model"
)

const (
	// warmPush, times the residual of the earlier answer on this problem, is how far it is
	// moved from its bounds: about as far as the change in the data will move it.
	warmPush, leastWarmPush = 0.1, 1e-10
	// warmIterations is the most that a warm start gets before a cold one is tried.
	warmIterations = 200
)

// assess measures an earlier answer on this problem. It becomes the first incumbent.
func (r *run) assess() error {
	best := r.best
	objective, residuals, err := r.task.Checker.Check(best.X, nil, best.Multipliers, r.task.Options.Tol)
	if ok, err := defined(err); !ok {
		return err
	}
	best.Objective, best.Residuals, r.hasBest = objective, residuals, true
	r.firstPush = clamp(warmPush*residuals.Max(), leastWarmPush, usualPush)
	return nil
}

// warm starts from an earlier answer and its multipliers.
func (r *run) warm() (model.Status, error) {
	a, err := r.newAttempt(r.firstPush)
	if err != nil {
		return running, err
	}
	a.lastIteration = warmIterations
	a.takeMultipliers(r.guessedMultipliers)
	a.gradients(a.at, a.gradient, a.lagrangian)
	mu := 0.1 * r.firstPush
	for k, b := range a.bounds {
		// What the rows leave of the gradient is the multiplier of a bound, if that is near.
		z, gap := b.sign*a.lagrangian[b.variable], a.at.gap[k]
		if gap > 2*r.firstPush*max(1, b.limit, -b.limit) {
			z = min(z, solvedFactor*mu/gap)
		}
		a.at.z[k] = max(z, mu/gap)
	}
	a.begin(mu, true)
	return a.solve()
}
