package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// seepConductance, in cubic feet a second for each foot of head, is what EPANET's closed links let through.
	seepConductance = 1e-8
	// visibleHead, in feet, is enough to change the last digit that EPANET prints.
	visibleHead = 0.005
	// mostSeepage is the share of the largest flow beyond which it would be no trickle.
	mostSeepage = 0.01
)

// addSeepage reconciles a steady state with EPANET's, in which a link that is closed or at its limit still
// passes a trickle. Links stay tight unless that trickle moves a head visibly, as behind a small pump with
// a steep curve. Then it is drawn at one end of each such link and put in at the other.
func (s *solver) addSeepage(o *outcome) (err error) {
	p, inflow := &s.point, s.newton.headStep
	total := s.trickle(inflow)
	if total == 0 || total > mostSeepage*p.flowScale {
		return nil
	}
	if err := s.newton.system.solve(inflow); err != nil || vec.NormInf(inflow) <= visibleHead {
		return err
	}
	flow, heads, demand := slices.Clone(p.flow), slices.Clone(p.heads), slices.Clone(s.net.demand)
	s.trickle(inflow)
	for i, q := range inflow {
		s.net.demand[i] -= q
	}
	s.restart()
	for done := false; !done && err == nil && s.hasIterationsLeft(); done = s.hasConverged() {
		err = s.step()
	}
	if residuals := p.residuals(); err == nil && residuals.Max() <= s.job.Options.Tol {
		o.seepage, o.residuals = total, residuals
		return nil
	}
	p.flow, p.heads, s.net.demand = flow, heads, demand // the trickle would upset a valve, so the tight answer stands
	p.evaluate(s.active.state)
	return err
}

// trickle sets what would seep into each node, and returns the sum over the links.
func (s *solver) trickle(inflow []float64) (total float64) {
	clear(inflow)
	for _, k := range s.net.watched {
		if tail, head := s.net.tail[k], s.net.head[k]; int(k) < len(s.net.positions) && s.active.state[k].isHeld() && s.hasHead(int(tail)) && s.hasHead(int(head)) {
			q := seepConductance * (s.point.heads[tail] - s.point.heads[head])
			inflow[tail] -= q
			inflow[head] += q
			total += math.Abs(q)
		}
	}
	return total
}
