package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// endless is the size, relative to the start, at which x or the objective has run away.
	endless, nearlyEndless = 1e20, 1e15
	// From farOut times its first size x may show the direction of a ray, which is followed
	// in at most rayStrides strides that each multiply it by rayStride.
	farOut, rayStride, rayStrides = 1e4, 10, 40
	// The variables within rayShare of the largest are those that run along the ray.
	rayShare = 1e-3
	// rayTol is the most that a row may grow along a ray, relative to its terms.
	rayTol = 1e-8
)

// ranAway reports whether the iterate has itself passed all measure.
func (a *attempt) ranAway() bool {
	return a.at.rawObjective < -endless*a.firstValue || (a.lost() && a.at.rawObjective <= a.best.Objective)
}

// nearlyRanAway reports whether the incumbent is feasible, and so far out that rounding is what holds it.
func (a *attempt) nearlyRanAway() bool {
	best := a.best
	return best.Residuals.Feasibility <= kkt.AcceptableFactor*a.task.Options.Tol &&
		min(-best.Objective/a.firstValue, vec.Largest(best.X)/a.length/a.firstSize) > nearlyEndless
}

func (a *attempt) lost() bool { return vec.Largest(a.at.v[:a.n]) > endless*a.firstSize }

// onRay reports whether the iterates have found a direction in which the objective falls
// without end and the rows get no worse. Following it there by Newton steps would fail,
// because rounding swamps the other variables long before.
func (a *attempt) onRay() (bool, error) {
	size := vec.Largest(a.at.v[:a.n])
	if size < max(farOut*a.firstSize, 2*a.triedRayAt) {
		return false, nil
	}
	if a.triedRayAt = size; a.rowTerms == nil {
		a.rowTerms = floats(len(a.at.rawRows))
	}
	for _, share := range [...]float64{rayShare, rayShare * rayShare} {
		if found, err := a.followRay(share * size); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// followRay stretches the variables that are at least so large.
func (a *attempt) followRay(large float64) (bool, error) {
	far := a.trial
	far.set(a.at)
	lowest := min(-endless*a.firstValue, a.at.rawObjective/rayTol)
	for range rayStrides {
		before := far.rawObjective
		for k, v := range a.at.v[:a.n] {
			if math.Abs(v) >= large {
				far.v[k] *= rayStride
			}
		}
		if err := a.task.Monitor.Poll(); err != nil {
			return false, err
		}
		if ok, err := defined(a.evaluate(far)); !ok || far.rawObjective >= before || !a.rowsHoldAt(far) {
			return false, err
		}
		if far.rawObjective < lowest {
			return true, nil
		}
	}
	return false, nil
}

// rowsHoldAt reports whether no row is violated more at a far point than at the iterate. It
// includes the rows that were removed, since differences may have missed their slopes.
func (a *attempt) rowsHoldAt(far *point) bool {
	problem, pattern, terms := a.task.Problem, a.task.Functions.JacobianPattern(), a.rowTerms
	clear(terms)
	for k, entry := range a.rawJacobian {
		terms[pattern.Rows[k]] += math.Abs(entry * far.x[pattern.Cols[k]])
	}
	for i, size := range terms {
		excess := func(p *point) float64 {
			return max(0, problem.RowLower[i]-p.rawRows[i], p.rawRows[i]-problem.RowUpper[i])
		}
		if !(excess(far) <= excess(a.at)+min(a.task.Options.Tol, rayTol)*size) {
			return false
		}
	}
	return true
}

// feasibleRay settles a problem that has a ray, which is unbounded only if it is feasible too.
func (r *multistart) feasibleRay() (run.Reason, error) {
	feasible := func() bool { return r.best.Residuals.Feasibility <= kkt.AcceptableFactor*r.task.Options.Tol }
	if feasible() {
		return run.Ray, nil
	}
	f := newForm(r.program)
	f.weight = 0
	a, err := r.newAttempt(f, r.guess, usualPush)
	if err != nil {
		return running, err
	}
	a.review = func() (run.Reason, error) {
		if reason, err := a.judge(); !feasible() || err != nil {
			return reason, err
		}
		return run.Ray, nil
	}
	vec.Fill(a.at.z, 1)
	a.begin(firstMu, true)
	return a.solve()
}
