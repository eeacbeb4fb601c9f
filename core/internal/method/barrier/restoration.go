package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// elasticCost is the L1 penalty on a unit of violation during restoration.
	elasticCost = 1000
	// restoredShare is the part of the violation that restoration may leave.
	restoredShare = 0.9
	// faintProximity is enough of a proximal term to keep the Newton matrix regular.
	faintProximity = 1e-8
	// stationaryShare, times tol and elasticCost, is the error at which the violation is least.
	stationaryShare = 1e-2
)

// restorationForm extends a form to
//
//	minimise   elasticCost sum(over + under) + a proximal term about the point of failure
//	subject to c(x) - over + under = 0,   over, under >= 0
func restorationForm(main *form) *form {
	f := main.extended()
	f.weight, f.proximalWeights, f.centre = 0, floats(f.n), floats(f.n)
	for i := range int32(f.m) {
		f.addExtra(extra{row: i, sign: -1, cost: elasticCost}, 0, math.Inf(1))
		f.addExtra(extra{row: i, sign: 1, cost: elasticCost}, 0, math.Inf(1))
	}
	return f
}

// restoration is the phase that lowers the violation when the main phase's line search can go no
// further. It runs a second solver, on restorationForm, until the main solver's filter accepts the point.
type restoration struct {
	main, solver *solver
	tol          float64
	// It began at iteration began and violation first, and hands back at violation wanted.
	began         int
	first, wanted float64
	recentred     bool // the elastics have just been reset
	stall         stallTest
}

// restore returns run.Running once the main solver's iterate is a point to go on from, with at most this share of its violation.
func restore(main, inner *solver, share float64) (run.Reason, error) {
	it := main.iterate
	r := &restoration{
		main: main, solver: inner, tol: main.form.program.task.Options.Tol, began: main.progress.iterations,
		first: it.at.violation, wanted: share * it.at.violation, stall: newStallTest(),
	}
	// Where the rows have never been met, getting back to an old violation is no progress.
	if least := main.jam.leastViolation; least > it.smallViolation {
		r.wanted = share * min(it.at.violation, least)
	}
	main.search.filter.exclude(reference{pair: pair{it.at.violation, it.at.merit(main.parameter.mu)}})
	if err := it.differentiate(); err != nil {
		return run.Running, err
	}
	r.enter()
	if reason, err := inner.solve(r); reason != restored || err != nil {
		return reason, err
	}
	r.leave()
	return run.Running, nil
}

// enter starts from the main solver's iterate.
func (r *restoration) enter() {
	from, at, f := r.main.iterate.at, r.solver.iterate.at, r.solver.form
	at.set(from)
	clear(at.y)
	mu := max(r.main.parameter.mu, r.main.iterate.errors.primal)
	for k, z := range from.z {
		at.z[k] = min(max(z, mu/from.gap[k]), elasticCost)
	}
	// The very least violation of linear rows is a linear program, whose solution may lie far away.
	toTheEnd, proximity := r.wanted == 0 && f.program.linearRows, 1.0
	if toTheEnd {
		proximity = faintProximity
	}
	for j := range f.centre {
		size := max(1, math.Abs(from.v[j]))
		f.centre[j], f.proximalWeights[j] = from.v[j], proximity/(size*size)
	}
	r.centreElastics(from.c, mu)
	r.solver.begin(mu, toTheEnd)
	r.solver.parameter.least = min(mu, stationaryShare*stationaryShare*r.tol)
}

// leave makes the last projected point the main solver's iterate.
func (r *restoration) leave() {
	s, it := r.main, r.main.iterate
	it.moveToTrial(it.last.length)
	clear(it.at.y)
	mu := max(s.parameter.mu, min(firstMu, vec.Largest(it.at.c))) // too small a mu may be what jammed the search
	for k, gap := range it.at.gap {
		it.at.z[k] = min(mu/gap, max(1, it.trial.z[k]))
	}
	s.parameter.mu, s.search.shortened, s.jam.leastViolation = mu, 0, min(s.jam.leastViolation, it.at.violation)
}

// centreElastics gives the elastics their best values for the residuals c of the main form.
func (r *restoration) centreElastics(c []float64, mu float64) {
	at, first, firstBound := r.solver.iterate.at, r.main.form.size(), len(r.main.form.bounds)
	for i, residual := range c {
		half, spread := mu/(2*elasticCost), math.Abs(residual)/2
		smaller := half + half*half/(spread+math.Hypot(half, spread))
		for side, value := range [...]float64{smaller + max(residual, 0), smaller + max(-residual, 0)} {
			k := 2*i + side
			at.v[first+k], at.gap[firstBound+k], at.z[firstBound+k] = value, value, mu/value
		}
	}
	r.solver.form.combine(at)
}

// project makes the iterate the main solver's trial point, and returns that.
func (r *restoration) project() *point {
	trial := r.main.iterate.trial
	trial.set(r.solver.iterate.at)
	r.main.form.combine(trial)
	return trial
}

func (r *restoration) visit() (run.Reason, error) {
	it, progress, filter := r.solver.iterate, r.solver.progress, &r.main.search.filter
	if progress.iterations == r.began {
		return progress.limitReason(), nil
	}
	at := r.project()
	if at.violation <= r.wanted && filter.accepts(at.violation, at.merit(r.main.parameter.mu)) {
		return restored, nil
	}
	residuals, err := progress.record(it, r.main.iterate.at.y)
	if err != nil {
		return run.Running, err
	}
	r.recentred = r.recentred && it.last.length == 0
	r.stall.observe(it.errors.worst(0), pair{it.at.violation, it.at.objective}, r.tol)
	switch converged := it.errors.worst(0) <= stationaryShare*elasticCost*r.tol*min(1, at.violation); {
	case !converged && !r.stall.hasStalled():
		return progress.limitReason(), nil
	case residuals.Feasibility <= kkt.AcceptableFactor*r.tol && at.violation < restoredShare*r.first:
		filter.reset()
		return restored, nil
	}
	return r.giveUp(), nil
}

// giveUp ends a restoration that can go no further, and records its point if the violation is least there.
func (r *restoration) giveUp() run.Reason {
	it, progress, acceptable := r.solver.iterate, r.solver.progress, kkt.AcceptableFactor*r.tol
	if progress.best.outcome.Residuals.Feasibility > acceptable && it.errors.worst(0) <= elasticCost*acceptable {
		progress.leastViolation.observe(it.form.program, it.at)
		return run.LeastViolation
	}
	return run.Stalled
}

// recover resets the elastics, which can always make the rows hold.
func (r *restoration) recover() (run.Reason, error) {
	s := r.solver
	if err := s.iterate.differentiate(); err != nil {
		return run.Running, err
	}
	if r.recentred && s.parameter.mu <= s.parameter.least {
		return r.giveUp(), nil
	}
	r.centreElastics(r.project().c, s.parameter.mu)
	s.search.filter.reset()
	s.newton.hessian.reset()
	s.iterate.last.negligible, s.iterate.last.length, r.recentred = r.recentred, 0, true
	return run.Running, nil
}
