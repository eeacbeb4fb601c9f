package ptn

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// phaseOne hands x to the simplex method: to make it feasible, or optimal for linear costs.
func (s *Solver) phaseOne(cost []float64) error {
	reason, err := s.basis.phaseOne(cost, s.point, s.Outcome)
	if err == nil && reason != run.Converged {
		return s.end(reason)
	}
	return err
}

// restoreBalance removes the rounding that far larger flows have left in the present ones.
func (s *Solver) restoreBalance() error {
	if s.Outcome.Residuals.Feasibility <= 0.1*s.termination.tol || s.basis.measure(s.point.x).holdTo(100) {
		return nil
	}
	if err := s.phaseOne(nil); err != nil {
		return err
	}
	if err := s.moveIntoDomain(); err != nil {
		return err
	}
	if err := s.evaluate(); err != nil {
		return err
	}
	return s.measure()
}

// moveIntoDomain moves a feasible point if the objective has no value there. The trouble is most
// often at a bound, and otherwise at flows far from the start.
func (s *Solver) moveIntoDomain() error {
	const mostMoves = 20
	err := s.point.reevaluate(s.problem.objective, nil)
	for k, moved := 0, true; k < mostMoves && moved && errors.Is(err, model.ErrUndefined); k++ {
		moved, err = s.moveOffBounds(err)
	}
	if !errors.Is(err, model.ErrUndefined) {
		return err
	}
	return s.moveTowardsStart(err)
}

// moveOffBounds goes halfway to the nearby feasible point that takes the arcs beside their bounds farthest from
// them. It returns the error of evaluating there, or if nothing can move the error that it was given.
func (s *Solver) moveOffBounds(undefined error) (moved bool, err error) {
	x, bounds := s.point.x, s.problem.bounds
	cost, nearby := make([]float64, len(x)), box{make([]float64, len(x)), make([]float64, len(x))}
	for j, flow := range x {
		margin := min(s.model.typical.stated, bounds.high[j]-bounds.low[j]) / 4
		nearby.low[j], nearby.high[j] = max(bounds.low[j], flow-2*margin), min(bounds.high[j], flow+2*margin)
		if below, above := flow-bounds.low[j], bounds.high[j]-flow; min(below, above) < margin { // those on a bound come first
			cost[j] = math.Copysign(1/(1e-6+min(below, above)/margin), below-above)
		}
	}
	y := slices.Clone(x)
	if found, err := s.basis.solveWithin(nearby, cost, y, s.problem.task.Options.Tol); err != nil {
		return false, err
	} else if !found || slices.Equal(x, y) {
		return false, undefined
	}
	floats.Add(x, y)
	floats.Scale(0.5, x)
	return true, s.point.reevaluate(s.problem.objective, nil)
}

// moveTowardsStart bisects on the radius of a box about the start, for a feasible point where the objective has a value.
func (s *Solver) moveTowardsStart(err error) error {
	const bisections = 12
	at, bounds, centre := s.point, s.problem.bounds, s.problem.task.NewOutcome().X
	inner, y := box{slices.Clone(bounds.low), slices.Clone(bounds.high)}, slices.Clone(at.x)
	tight, loose := 0.0, floats.Distance(s.problem.structural(at.x), centre, math.Inf(1))
	for k := 0; k < bisections && errors.Is(err, model.ErrUndefined); k++ {
		radius := (tight + loose) / 2
		copy(y, at.x)
		for j, flow := range centre {
			inner.low[j], inner.high[j] = max(bounds.low[j], flow-radius), min(bounds.high[j], flow+radius)
			y[j] = vec.Clamp(y[j], inner.low[j], inner.high[j])
		}
		found, failure := s.basis.solveWithin(inner, nil, y, s.problem.task.Options.Tol)
		switch {
		case failure != nil:
			return failure
		case found:
			copy(at.x, y)
			loose, err = radius, at.reevaluate(s.problem.objective, nil)
		default:
			tight = radius
		}
	}
	return err
}
