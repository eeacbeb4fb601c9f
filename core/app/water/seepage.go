package water

import (
	"math"
	"slices"
)

const (
	// seepConductance, in cubic feet a second for each foot of head, is what EPANET's closed links let through.
	seepConductance = 1e-8
	// visibleHead, in feet, is enough to change the last digit that EPANET prints.
	visibleHead = 0.005
	// mostSeepage is the share of the largest flow beyond which it would be no trickle.
	mostSeepage = 0.01
)

// seep reconciles a steady state with EPANET's, in which a link that is closed or at its limit still
// passes a trickle. Links stay tight unless that trickle moves a head visibly, as behind a small pump
// with a steep curve. Then it is drawn at one end of each such link and put in at the other.
func (s *solver) seep() error {
	inflow := s.headStep
	total := s.trickle(inflow)
	if total == 0 || total > mostSeepage*s.flowScale {
		return nil
	}
	if err := s.solveHeads(inflow); err != nil || max(slices.Max(inflow), -slices.Min(inflow)) <= visibleHead {
		return err
	}
	flow, heads, demand := slices.Clone(s.flow), slices.Clone(s.heads), slices.Clone(s.demand)
	s.trickle(inflow)
	for i, q := range inflow {
		s.demand[i] -= q
	}
	s.restart()
	s.evaluate()
	var err error
	for done := false; !done && err == nil && s.iterations < s.job.Budget.Allowance(iterationLimit); done = s.converged() {
		err = s.step()
	}
	if residuals := s.verify(); err == nil && residuals.Max() <= s.job.Options.Tol {
		s.residuals, s.seepage = residuals, total
		return nil
	}
	s.flow, s.heads, s.demand = flow, heads, demand // the trickle would upset a valve, so the tight answer stands
	s.evaluate()
	return err
}

// trickle sets what would seep into each node, and returns the sum over the links.
func (s *solver) trickle(inflow []float64) (total float64) {
	clear(inflow)
	for k := range s.input.Links {
		if tail, head := s.tail[k], s.head[k]; s.state[k] > regulating && s.hasHead(int(tail)) && s.hasHead(int(head)) {
			q := seepConductance * (s.heads[tail] - s.heads[head])
			inflow[tail] -= q
			inflow[head] += q
			total += math.Abs(q)
		}
	}
	return total
}
