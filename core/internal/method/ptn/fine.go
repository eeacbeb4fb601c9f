package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
)

// tryFineMoves ends a run that is held up only by moves too fine for the balances to carry. Near
// a pole, or near zero under a power below two, such a move still changes the slope. Each of those
// arcs goes where the potentials ask, without regard to the balances, and the point is kept if it passes.
func (s *Solver) tryFineMoves() error {
	p, moved := &s.progress, s.search.trial
	if p.slow == 0 || p.residual <= p.tol {
		return nil
	}
	if err := s.findFineMoves(moved); err != nil || slices.Equal(moved, s.x) {
		return err
	}
	value, err := s.objective.Evaluate(moved, s.search.gradient)
	if err != nil {
		return s.returnTo(err)
	}
	residuals, err := s.objective.Residuals(moved, s.search.gradient, s.potentials, value)
	if err != nil || residuals.Max() > p.tol {
		return s.returnTo(err)
	}
	s.accept(sample{length: s.step, value: value})
	return s.measure()
}

// findFineMoves writes x with those moves made. A built-in law is inverted, and any other takes a Newton step.
func (s *Solver) findFineMoves(moved []float64) error {
	const (
		fine    = 1e-4 // times tol and the busiest node's flow: an imbalance that the quietest node may keep
		settled = 0.01 // times tol and a typical slope: a reduced cost that needs no move
	)
	m, tol := &s.model, s.progress.tol
	s.reduce(s.gradient, s.potentials, m.reduced)
	responsive, err := s.respond(s.model.reduced, moved)
	if err != nil {
		return err
	}
	s.tally(s.x)
	for j, flow := range s.x {
		reduced, wanted := m.reduced[j], moved[j]
		if responsive == nil || !responsive[j] {
			wanted = flow - reduced/m.tangentAt(j)
		}
		for side, poles := range m.poles { // a flow that is drawn off its pole need only pass the place
			if poles != nil && inward[side]*reduced < 0 {
				if room, nearest := math.Abs(flow-poles[j]), s.nearestApproach(j); room <= 2*nearest {
					wanted = flow + inward[side]*0.1*max(room, 0.1*nearest)
				}
			}
		}
		wanted = vec.Clamp(wanted, s.lower[j], s.upper[j])
		if moved[j] = flow; math.Abs(reduced) > settled*tol*m.price && math.Abs(wanted-flow) <= fine*tol*max(s.busiest, m.length) {
			moved[j] = wanted
		}
	}
	return nil
}

// respond writes the flows at which some reduced costs would vanish, for the arcs that it marks.
func (s *Solver) respond(reduced, flows []float64) ([]bool, error) {
	terms, err := s.objective.Terms(s.x)
	if terms == nil || s.model.responsive == nil {
		return nil, err
	}
	for j, slope := range terms.Slope {
		flows[j] = slope - reduced[j]
	}
	s.task.Functions.Cost.RespondRange(0, len(flows), flows, flows, s.model.scratch)
	return s.model.responsive, nil
}

// findResponsive notes the arcs whose law can be inverted.
func (m *quadratic) findResponsive(cost *law.Sum) {
	if m.responsive = cost.Responsive(); m.responsive != nil {
		m.scratch = new(law.Scratch)
	}
}
