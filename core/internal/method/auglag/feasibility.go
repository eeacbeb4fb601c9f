package auglag

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// restore answers a run whose penalty has stopped reducing the violation. It returns Infeasible if
// the rows cannot be met. Otherwise the multipliers begin again, at a flow that meets them.
func (s *solver) restore() (run.Reason, error) {
	s.restorations++
	if s.witness != nil {
		copy(s.outcome.X, s.witness)
	} else if reason, err := s.seekFeasibility(); reason != run.Running || err != nil {
		return reason, err
	}
	s.schedule.restart(s.lagrangian)
	return "", nil
}

// seekFeasibility minimises the rows' scaled violation alone. It returns Infeasible if that ends at
// a local minimum which violates them, and otherwise leaves the flow that it found.
func (s *solver) seekFeasibility() (run.Reason, error) {
	const rounds, remaining = 4, 0.01
	l, tol := s.lagrangian, s.task.Options.Tol
	l.Weight, l.length = 0, s.schedule.length
	defer func() { l.Weight = 1 }()
	s.schedule.restart(l)
	for range rounds {
		before := s.largestViolation()
		if before == 0 {
			break
		}
		for i, norm := range s.lagrangian.norms { // these make the largest force a typical slope
			l.rows.Rho[i] = s.schedule.price / (before * norm * norm)
		}
		reason, err := s.minimise(tol, false)
		if err != nil {
			return "", err
		}
		residuals, err := l.measure(s.outcome.X, s.outcome.Potentials, s.outcome.Multipliers)
		if err != nil || residuals.Feasibility <= kkt.AcceptableFactor*tol {
			return "", err
		}
		if reason.OffersSolution() && s.largestViolation() > max(remaining*before, tol*s.schedule.length) {
			return run.LeastViolation, nil
		}
	}
	return "", nil
}

// violationResiduals measures a point of the search for feasibility. Meeting the rows ends it, and
// so do reduced costs that are negligible beside the largest force, which they then prove to be in vain.
func (l *augmented) violationResiduals(x, gradient, potentials []float64) (model.Residuals, error) {
	whole, err := l.measure(x, potentials, l.multipliers)
	if err != nil || whole.Feasibility <= l.task.Options.Tol {
		return model.Residuals{}, err
	}
	p, force, worst := l.task.Problem, 0.0, 0.0
	for i, norm := range l.norms {
		force = max(force, math.Abs(l.rows.Force[i])*norm)
	}
	for j, slope := range gradient {
		reduced, room := slope-(potentials[p.Network.Tail[j]]-potentials[p.Network.Head[j]]), x[j]-p.Lower[j]
		if reduced < 0 {
			room = p.Upper[j] - x[j]
		}
		worst = max(worst, math.Abs(reduced)*min(1, room/l.length))
	}
	if worst == 0 {
		return model.Residuals{}, nil
	}
	return model.Residuals{Stationarity: worst / force}, nil
}

// largestViolation returns the rows' largest violation at the last point, as a flow.
func (s *solver) largestViolation() (worst float64) {
	l := s.lagrangian
	for i, norm := range l.norms {
		worst = max(worst, l.distance(i)/norm)
	}
	return worst
}

// confirmUnbounded decides what a subproblem without a minimum means. If the rows do not mind the
// way out and can be met, the problem is unbounded. If they do, the penalty was too small.
func (s *solver) confirmUnbounded() (run.Reason, error) {
	const far, unnoticed = 1e8, 1e-9
	x, cycle, l := s.outcome.X, s.network.Outcome.Cycle, s.lagrangian
	s.network.Outcome.Cycle = nil
	size := max(slices.Max(x), -slices.Min(x))
	if cycle != nil {
		size *= far
	}
	for _, j := range cycle {
		x[j] += math.Copysign(size, x[j])
	}
	open := s.task.Functions.Rows(x, l.values) == nil && s.largestViolation() <= unnoticed*size+s.schedule.length*float64(len(x))
	copy(x, s.saved)
	if _, _, err := s.network.Scale(); err != nil {
		return "", err
	}
	if !open {
		if s.schedule.penalty == mostPenalty {
			return run.Stalled, nil
		}
		s.schedule.raise(surge)
		return "", nil
	}
	if reason, err := s.seekFeasibility(); reason != run.Running || err != nil {
		return reason, err
	}
	s.outcome.Cycle = cycle
	return run.Ray, nil
}
