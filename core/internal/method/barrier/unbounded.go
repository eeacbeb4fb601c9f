package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// diverged is the size, relative to the start, at which x or the objective has diverged.
	diverged, nearlyDiverged = 1e20, 1e15
	// From rayStart times its first size x may show the direction of a ray, which is followed
	// in at most rayStrides strides that each multiply it by rayStride.
	rayStart, rayStride, rayStrides = 1e4, 10, 40
	// The variables within rayShare of the largest are those that run along the ray.
	rayShare = 1e-3
	// rayTol is the most that a row may grow along a ray, relative to its terms.
	rayTol = 1e-8
)

// sizes are those of the caller's objective and of v at the first start, each at least one unit.
type sizes struct{ objective, v float64 }

// divergenceTest watches one attempt for iterates that grow without end.
type divergenceTest struct {
	origin   sizes
	soughtAt float64 // the size of v when a ray was last sought
	rowTerms []float64
}

func (t *divergenceTest) isFarOut(it *iterate) bool {
	return vec.Largest(it.at.v[:it.form.n]) > diverged*t.origin.v
}

// hasDiverged reports whether the objective, or x while the objective falls, has passed all measure.
func (t *divergenceTest) hasDiverged(it *iterate, best *run.Outcome) bool {
	return it.at.rawObjective < -diverged*t.origin.objective || (t.isFarOut(it) && it.at.rawObjective <= best.Objective)
}

// isHeldByRounding reports whether a point is so far out that rounding is what stops it.
func (t *divergenceTest) isHeldByRounding(best *run.Outcome, p *program) bool {
	return min(-best.Objective/t.origin.objective, vec.Largest(best.X)/p.scale.length/t.origin.v) > nearlyDiverged
}

// seekRay reports whether the iterates have found a direction in which the objective falls
// without end and the rows get no worse. Following it there by Newton steps would fail,
// because rounding swamps the other variables long before.
func (t *divergenceTest) seekRay(it *iterate) (bool, error) {
	size := vec.Largest(it.at.v[:it.form.n])
	if size < max(rayStart*t.origin.v, 2*t.soughtAt) {
		return false, nil
	}
	t.soughtAt = size
	if t.rowTerms == nil {
		t.rowTerms = floats(len(it.at.rawRows))
	}
	for _, share := range [...]float64{rayShare, rayShare * rayShare} {
		if found, err := t.followRay(it, share*size); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// followRay stretches the variables that are at least so large.
func (t *divergenceTest) followRay(it *iterate, large float64) (bool, error) {
	f, far := it.form, it.trial
	far.set(it.at)
	lowest := min(-diverged*t.origin.objective, it.at.rawObjective/rayTol)
	for range rayStrides {
		before := far.rawObjective
		for k, v := range it.at.v[:f.n] {
			if math.Abs(v) >= large {
				far.v[k] *= rayStride
			}
		}
		if err := f.program.task.Monitor.Poll(); err != nil {
			return false, err
		}
		if ok, err := defined(f.evaluate(far)); !ok || far.rawObjective >= before || !rowsHold(f.program, it.at, far, t.rowTerms) {
			return false, err
		}
		if far.rawObjective < lowest {
			return true, nil
		}
	}
	return false, nil
}

// rowsHold reports whether no row is violated more at a far point than at a near one. It includes
// the rows that were removed, since differences may have missed their slopes. terms is workspace.
func rowsHold(p *program, near, far *point, terms []float64) bool {
	problem, pattern := p.task.Problem, p.task.Functions.JacobianPattern()
	clear(terms)
	for k, entry := range p.rawJacobian {
		terms[pattern.Rows[k]] += math.Abs(entry * far.x[pattern.Cols[k]])
	}
	for i, size := range terms {
		excess := func(at *point) float64 {
			return max(0, problem.RowLower[i]-at.rawRows[i], at.rawRows[i]-problem.RowUpper[i])
		}
		if !(excess(far) <= excess(near)+min(p.task.Options.Tol, rayTol)*size) {
			return false
		}
	}
	return true
}

// feasibility is the phase that looks for any feasible point, once a ray is known.
type feasibility struct{ attempt *attempt }

func (ph feasibility) visit() (run.Reason, error) {
	a := ph.attempt
	reason, err := a.visit()
	if err == nil && a.solver.progress.best.outcome.Residuals.Feasibility <= kkt.AcceptableFactor*a.tol {
		reason = run.Ray
	}
	return reason, err
}

func (ph feasibility) recover() (run.Reason, error) { return ph.attempt.recover() }

// confirmRay decides a problem that has a ray, which is unbounded only if it is feasible too.
func (r *multistart) confirmRay() (run.Reason, error) {
	if r.best().Residuals.Feasibility <= kkt.AcceptableFactor*r.task.Options.Tol {
		return run.Ray, nil
	}
	f := newForm(r.program)
	f.weight = 0
	a, err := r.newAttempt(f, r.guess, usualPush)
	if err != nil {
		return run.Running, err
	}
	vec.Fill(a.solver.iterate.at.z, 1)
	a.solver.begin(firstMu, true)
	return a.solver.solve(feasibility{a})
}
