package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// elasticCost is the price of a unit of violation during restoration.
	elasticCost = 1000
	// restoredShare is the part of the violation that restoration may leave.
	restoredShare = 0.9
	// hopelessShare, times tol and elasticCost, is the error at which the violation is least.
	hopelessShare = 1e-2
)

// restoration lowers the violation when the line search can go no further. It solves
//
//	minimise elasticCost sum(over + under) + a fading pull towards the point of failure
//	subject to c(x) - over + under = 0,   over, under >= 0
//
// by the same method, until the main solver's filter accepts the point.
type restoration struct {
	*solver
	main     *solver
	from     reference
	wanted   float64 // the violation at which to hand back
	began    int
	relaxed  bool // the elastics have just been reset
	patience patience
}

func newRestoration(main *solver) *restoration {
	f := main.extended()
	f.weight, f.pull, f.anchor = 0, floats(f.n), floats(f.n)
	for i := range int32(f.m) {
		f.addExtra(extra{row: i, sign: -1, cost: elasticCost}, 0, math.Inf(1))
		f.addExtra(extra{row: i, sign: 1, cost: elasticCost}, 0, math.Inf(1))
	}
	r := &restoration{solver: newSolver(f, main.progress, main.system, main.hessian.hessianPlan), main: main}
	r.review, r.rescue = r.reviewRestored, r.relax
	return r
}

// restore returns running once s.at is a point to go on from.
func (s *solver) restore() (run.Reason, error) {
	if s.restoration == nil {
		s.restoration = newRestoration(s)
	}
	r := s.restoration
	r.from, r.began, r.relaxed = reference{pair: pair{s.at.violation, s.at.merit(s.mu)}}, s.iterations, false
	// Where the rows have never been met, getting back to an old violation is no progress.
	if r.wanted = restoredShare * s.at.violation; s.leastViolation > s.smallViolation {
		r.wanted = restoredShare * min(s.at.violation, s.leastViolation)
	}
	r.patience.reset()
	s.filter.exclude(r.from)
	if err := s.revisit(); err != nil {
		return running, err
	}
	r.at.set(s.at)
	clear(r.at.y)
	mu := max(s.mu, s.errors.primal)
	for k, z := range s.at.z {
		r.at.z[k] = min(max(z, mu/s.at.gap[k]), elasticCost)
	}
	for j := range r.anchor {
		size := max(1, math.Abs(s.at.v[j]))
		r.anchor[j], r.pull[j] = s.at.v[j], 1/(size*size)
	}
	r.centreElastics(s.at.c, mu)
	r.begin(mu, false)
	r.leastMu = min(mu, hopelessShare*hopelessShare*s.task.Options.Tol)
	reason, err := r.solve()
	if reason != reached || err != nil {
		return reason, err
	}
	s.at, s.trial = s.trial, s.at
	clear(s.at.y)
	s.mu = max(s.mu, min(firstMu, vec.Largest(s.at.c))) // too small a mu may be what jammed the search
	for k, gap := range s.at.gap {
		s.at.z[k] = min(s.mu/gap, max(1, s.trial.z[k]))
	}
	s.watchdog.shortened, s.settled, s.leastViolation = 0, false, min(s.leastViolation, s.at.violation)
	return running, nil
}

// centreElastics gives the elastics their best values for the residuals c of the main form.
func (r *restoration) centreElastics(c []float64, mu float64) {
	first, firstBound := r.main.size(), len(r.main.bounds)
	for i, residual := range c {
		half, spread := mu/(2*elasticCost), math.Abs(residual)/2
		smaller := half + half*half/(spread+math.Hypot(half, spread))
		for side, value := range [...]float64{smaller + max(residual, 0), smaller + max(-residual, 0)} {
			k := 2*i + side
			r.at.v[first+k], r.at.gap[firstBound+k], r.at.z[firstBound+k] = value, value, mu/value
		}
	}
	r.combine(r.at)
}

// project returns the iterate as a point of the main form.
func (r *restoration) project() *point {
	r.main.trial.set(r.at)
	r.main.combine(r.main.trial)
	return r.main.trial
}

func (r *restoration) reviewRestored() (run.Reason, error) {
	if r.iterations == r.began {
		return r.limit(), nil
	}
	at := r.project()
	merit := at.merit(r.main.mu)
	if at.violation <= r.wanted && r.main.filter.accepts(at.violation, merit) {
		return reached, nil
	}
	residuals, err := r.record(r.solver, r.main.at.y, nil)
	if err != nil {
		return running, err
	}
	tol := r.task.Options.Tol
	r.relaxed = r.relaxed && r.stepLength == 0
	r.patience.observe(r.errors.worst(0), pair{r.at.violation, r.at.objective}, tol)
	stuck := r.patience.exhausted()
	switch converged := r.errors.worst(0) <= hopelessShare*elasticCost*tol*min(1, at.violation); {
	case !converged && !stuck:
		return r.limit(), nil
	case residuals.Feasibility <= kkt.AcceptableFactor*tol && at.violation < restoredShare*r.from.violation:
		r.main.filter.reset()
		return reached, nil
	}
	return r.verdict(), nil
}

// verdict says whether a restoration that can go no further has found a least violation.
func (r *restoration) verdict() run.Reason {
	tol := kkt.AcceptableFactor * r.task.Options.Tol
	if r.best.Residuals.Feasibility > tol && r.errors.worst(0) <= elasticCost*tol {
		r.settleInfeasible(r.solver)
		return run.LeastViolation
	}
	return run.Stalled
}

// relax answers a failed line search: the elastics can always make the rows hold.
func (r *restoration) relax() (run.Reason, error) {
	if err := r.revisit(); err != nil {
		return running, err
	}
	if r.relaxed && r.mu <= r.leastMu {
		return r.verdict(), nil
	}
	r.centreElastics(r.project().c, r.mu)
	r.filter.reset()
	r.hessian.forget()
	r.settled, r.relaxed, r.stepLength = r.relaxed, true, 0
	return running, nil
}
