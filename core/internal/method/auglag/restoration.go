package auglag

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// restoration is the record of the run's returns to a flow that meets the rows.
type restoration struct {
	feasible []float64 // the last such flow, or nil if none has been seen
	count    int
}

// needsRestoration reports whether the rows are violated, and the penalty has stopped mending that.
func (s *solver) needsRestoration() bool {
	const mostRestorations = 2
	violated := s.outcome.Residuals.Feasibility > kkt.AcceptableFactor*s.task.Options.Tol
	return violated && s.restoration.count < mostRestorations && (s.schedule.looksInfeasible() || s.stall.Idle() >= stallLimit)
}

// restore returns LeastViolation if the rows cannot be met. Otherwise the multipliers begin again, at a flow that meets them.
func (s *solver) restore() (run.Reason, error) {
	s.restoration.count++
	if s.restoration.feasible != nil {
		copy(s.outcome.X, s.restoration.feasible)
	} else if reason, err := s.minimiseViolation(); reason != run.Running || err != nil {
		return reason, err
	}
	s.restartMultipliers()
	return run.Running, nil
}

func (s *solver) restartMultipliers() {
	s.objective.rows.clearMultipliers()
	s.schedule.restart()
	s.stall.Reset()
}

// minimiseViolation minimises the rows' scaled violation alone. It returns LeastViolation if that ends at
// a local minimum which violates them, and otherwise leaves the flow that it found.
func (s *solver) minimiseViolation() (run.Reason, error) {
	const rounds, remaining = 4, 0.01
	a, rows, tol := s.objective, s.objective.rows, s.task.Options.Tol
	a.lagrangian.Weight = 0
	defer func() { a.lagrangian.Weight = 1 }()
	s.restartMultipliers()
	for range rounds {
		before := rows.largestDistance()
		if before == 0 {
			break
		}
		rows.setPenalty(a.typical.slope / before) // which makes the largest multiplier a typical slope
		reason, err := s.minimise(tol)
		if err != nil {
			return run.Running, err
		}
		residuals, err := a.measure(s.outcome.X, s.innerMultipliers(), s.outcome.Multipliers)
		if err != nil || residuals.Feasibility <= kkt.AcceptableFactor*tol {
			return run.Running, err
		}
		if reason.OffersSolution() && rows.largestDistance() > max(remaining*before, tol*a.typical.flow) {
			return run.LeastViolation, nil
		}
	}
	return run.Running, nil
}

// restorationResiduals measures a point of minimiseViolation. Meeting the rows ends that, and
// so do reduced costs that are negligible beside the largest multiplier.
func (a *augmented) restorationResiduals(x, gradient, potentials []float64) (model.Residuals, error) {
	whole, err := a.measure(x, potentials, a.multipliers)
	if err != nil || whole.Feasibility <= a.task.Options.Tol {
		return model.Residuals{}, err
	}
	p, largest, worst := a.task.Problem, 0.0, 0.0
	for i, norm := range a.rows.norms {
		largest = max(largest, math.Abs(a.rows.penalty.Multiplier[i])*norm)
	}
	a.reduced = slices.Grow(a.reduced[:0], len(x))[:len(x)]
	a.reduce(gradient, potentials, a.reduced)
	for j, reduced := range a.reduced {
		room := x[j] - p.Lower[j]
		if reduced < 0 {
			room = p.Upper[j] - x[j]
		}
		worst = max(worst, math.Abs(reduced)*min(1, room/a.typical.flow))
	}
	if worst == 0 {
		return model.Residuals{}, nil
	}
	return model.Residuals{Stationarity: worst / largest}, nil
}

// followRay decides what a subproblem without a minimum means. If the rows hold along the ray
// and can be met, it is a ray of the problem. If they do not, the penalty was too small.
func (s *solver) followRay() (run.Reason, error) {
	const far, negligible = 1e8, 1e-9
	x, cycle, rows := s.outcome.X, s.subproblem.Outcome.Cycle, s.objective.rows
	s.subproblem.Outcome.Cycle = nil
	size := max(slices.Max(x), -slices.Min(x))
	if cycle != nil {
		size *= far
	}
	for _, j := range cycle {
		x[j] += math.Copysign(size, x[j])
	}
	hold := s.task.Functions.Rows(x, rows.values) == nil && rows.largestDistance() <= negligible*size+s.objective.typical.flow*float64(len(x))
	copy(x, s.previous)
	if _, _, err := s.subproblem.Refresh(); err != nil {
		return run.Running, err
	}
	if !hold {
		if s.schedule.penalty == mostPenalty {
			return run.Stalled, nil
		}
		s.schedule.raise(fastGrowth)
		return run.Running, nil
	}
	if reason, err := s.minimiseViolation(); reason != run.Running || err != nil {
		return reason, err
	}
	s.outcome.Cycle = cycle
	return run.Ray, nil
}
