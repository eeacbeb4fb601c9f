package auglag

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

// seekFeasibility minimises the rows' scaled violation alone. It returns Infeasible if that ends at
// a local minimum which violates them. Otherwise the run goes on, from the flow that it found.
func (s *solver) seekFeasibility() (model.Status, error) {
	const rounds, remaining = 4, 0.01
	l, tol := s.lagrangian, s.task.Options.Tol
	mu := slices.Clone(l.mu)
	defer func() { l.Weight, l.mu = 1, mu }()
	l.Weight = 0
	clear(l.mu)
	clear(l.rows.Estimate)
	for range rounds {
		// The penalty makes the slopes ordinary in size, so that no floor of the optimality check hides them.
		before := s.largestViolation()
		if before == 0 {
			break
		}
		for i, norm := range s.schedule.norms {
			l.rows.Rho[i] = max(1, s.schedule.price) / (before * norm * norm)
		}
		status, err := s.minimise(tol, false)
		if err != nil {
			return "", err
		}
		residuals, err := l.measure(s.result.X, s.result.Potentials, s.result.Multipliers)
		if err != nil || residuals.Feasibility <= tol {
			s.feasible = true
			return "", err
		}
		if status.Success() && residuals.Feasibility > kkt.AcceptableFactor*tol && s.largestViolation() > remaining*before {
			return model.Infeasible, nil
		}
	}
	s.feasible = true // as near as can be told
	return "", nil
}

// largestViolation returns the rows' largest violation at the last point, as a flow.
func (s *solver) largestViolation() (worst float64) {
	p := s.task.Problem
	for i, value := range s.lagrangian.values {
		worst = max(worst, distance(value, p.RowLower[i], p.RowUpper[i])/s.schedule.norms[i])
	}
	return worst
}

// confirmUnbounded decides what a subproblem without a minimum means. If the rows do not mind the
// way out and can be met, the problem is unbounded. If they do, the penalty was too small.
func (s *solver) confirmUnbounded() (model.Status, error) {
	const far, unnoticed = 1e8, 1e-9
	x, cycle, l := s.result.X, s.network.Result.Cycle, s.lagrangian
	s.network.Result.Cycle = nil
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
			return model.Stalled, nil
		}
		s.schedule.raise(10)
		return "", nil
	}
	if status, err := s.seekFeasibility(); status != "" || err != nil {
		return status, err
	}
	s.result.Cycle = cycle
	return model.Unbounded, nil
}
