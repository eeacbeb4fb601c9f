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

// checkWarmStart measures an earlier answer on this problem. It becomes the first incumbent.
func (r *multistart) checkWarmStart() error {
	best := r.best()
	objective, residuals, err := r.task.Checker.Check(best.X, nil, best.Multipliers)
	if ok, err := defined(err); !ok {
		return err
	}
	best.Objective, best.Residuals, r.progress.best.exists = objective, residuals, true
	r.firstPush = pushFor(residuals)
	return nil
}

// solveWarm starts from an earlier answer and its multipliers.
func (r *multistart) solveWarm() (run.Reason, error) {
	return r.solveNear(r.guess, r.guessedMultipliers, r.firstPush, warmIterations)
}

// solveNear starts close to a primal-dual point.
func (r *multistart) solveNear(x, multipliers []float64, push float64, iterations int) (run.Reason, error) {
	a, err := r.newAttempt(newForm(r.program), x, push)
	if err != nil {
		return run.Running, err
	}
	a.lastIteration = iterations
	it := a.solver.iterate
	r.program.scaledMultipliers(multipliers, it.at.y)
	it.setGradients(it.at)
	mu := warmMu * push
	for k, b := range it.form.bounds {
		// What the rows leave of the gradient is the multiplier of a bound, if that is near.
		z, gap := b.sign*it.lagrangian[b.variable], it.at.gap[k]
		if gap > 2*push*max(1, math.Abs(b.limit)) {
			z = min(z, solvedFactor*mu/gap)
		}
		it.at.z[k] = max(z, mu/gap)
	}
	a.solver.begin(mu, true)
	return r.converge(a.solver, a)
}
