package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

// tryCoordinateSteps ends a run that is held up only by moves too small for the balances to carry. Near
// a pole, or near zero under a power below two, such a move still changes the slope. Each of those
// arcs minimises the Lagrangian by itself, without regard to the balances, and the point is kept if it passes.
func (s *Solver) tryCoordinateSteps() error {
	t, at, trial, objective := &s.termination, s.point, &s.search.trial, s.problem.objective
	if t.slow.Idle() == 0 || t.isMet() {
		return nil
	}
	if err := s.findCoordinateSteps(trial.x); err != nil || slices.Equal(trial.x, at.x) {
		return err
	}
	if err := trial.evaluate(objective); err != nil {
		return at.reevaluate(objective, err)
	}
	residuals, err := objective.Residuals(trial.x, trial.gradient, at.potentials, trial.value)
	if err != nil || residuals.Max() > t.tol {
		t.offer(trial.x, at.potentials, residuals.Max())
		return at.reevaluate(objective, err)
	}
	s.acceptTrial(sample{length: at.step, value: trial.value})
	return s.measure()
}

// findCoordinateSteps writes x with those moves made. A built-in law is inverted, and any other takes a Newton step.
func (s *Solver) findCoordinateSteps(moved []float64) error {
	const (
		longest    = 1e-4  // times tol and the largest throughput: an imbalance that any equation may keep
		stationary = 0.01  // times tol and the typical price: a reduced cost that needs no move
		deepest    = 1e-20 // times the nearest approach to a pole: nearer still, a flow may underflow and lose its slope
	)
	m, at, bounds, tol := s.model, s.point, s.problem.bounds, s.termination.tol
	at.reducedCosts(s.basis, m.reduced)
	inverted, err := m.inverse.stationaryFlows(s.problem.objective, at.x, m.reduced, moved)
	if err != nil {
		return err
	}
	largest := s.basis.measure(at.x).largest
	for j, flow := range at.x {
		reduced, wanted := m.reduced[j], moved[j]
		if j >= len(inverted) || !inverted[j] {
			wanted = flow - reduced/m.hessian.tangent(j)
		}
		reach := longest * tol * max(largest, m.typical.flow)
		for side, poles := range m.poles {
			if j >= len(poles) || math.IsInf(poles[j], 0) {
				continue
			}
			room, nearest := math.Abs(flow-poles[j]), m.nearestApproach(j)
			reach = max(reach, 2*nearest)
			switch {
			case inward[side]*reduced < 0 && room <= 2*nearest: // a flow that should leave its pole need only pass the place
				wanted = flow + inward[side]*0.1*max(room, 0.1*nearest)
			case inward[side]*(wanted-poles[j]) < min(room, deepest*nearest):
				wanted = poles[j] + inward[side]*min(room, deepest*nearest)
			}
		}
		wanted = vec.Clamp(wanted, bounds.low[j], bounds.high[j])
		moved[j] = flow
		if math.Abs(reduced) > stationary*tol*m.typical.price && math.Abs(wanted-flow) <= reach {
			moved[j] = wanted
		}
	}
	return nil
}
