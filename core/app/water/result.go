package water

import (
	"fmt"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Result is a steady state in the file's units. X holds the flows and Potentials the heads,
// which are NaN at the nodes in CutOff. There is no objective, so Objective is NaN.
type Result struct {
	model.Result
	// Demands is what leaves the network at each node, through emitters and leaks too.
	Pressures, Demands []float64
	// DemandsAsked is each junction's own demand, and DemandsMet the part of it that is delivered.
	DemandsAsked, DemandsMet, Elevations []float64
	// Velocities are in the unit of head a second, and zero in a pump.
	Velocities []float64
	// States has "open", "closed" or, for a valve that is working to its setting, "active".
	States []string
	// Seepage is zero unless EPANET's trickle through closed links moves the heads. It is then counted in Demands.
	Seepage float64
	// CutOff lists the nodes that no source reaches.
	CutOff   []int
	Warnings []Warning
}

// judge returns the status of an outcome, with the residuals of the whole network, and of any shortage.
func (s *solver) judge(o *outcome) (model.Status, model.Residuals) {
	reason, residuals := o.reason, o.residuals
	if !reason.OffersSolution() {
		s.support.update(&s.active)
		s.point.evaluate(s.active.state)
		residuals = s.point.residuals()
	}
	if short := o.shortage(); short != nil {
		reason = run.LeastViolation
		residuals.Feasibility = max(residuals.Feasibility, short.Shortfall/max(s.point.flowScale, short.Shortfall))
	}
	return kkt.Grant(reason, residuals, s.job.Options.Tol), residuals
}

// verdict returns the part of a result that every study shares: an outcome's status, and why.
func (s *solver) verdict(o *outcome) model.Result {
	result := model.Result{Method: "newton", Objective: math.NaN(), Iterations: s.iterations}
	result.Status, result.Residuals = s.judge(o)
	result.Evaluations = s.point.evaluations
	if short := o.shortage(); short != nil {
		result.Infeasibility = &model.Infeasibility{Nodes: short.Nodes, Arcs: short.Arcs, Shortfall: short.Shortfall * s.net.input.Units.Flow.Size}
	}
	result.Message = s.describe(&result, o)
	return result
}

// result puts an outcome in the file's units.
func (s *solver) result(o *outcome) *Result {
	net, p, in := s.net, &s.point, s.net.input
	units, nodes, links := in.Units, len(in.Nodes), len(in.Links)
	r := &Result{Result: s.verdict(o), States: make([]string, links), Seepage: o.seepage * units.Flow.Size}
	r.X, r.ReducedCosts, r.Velocities = p.linkFlows(), make([]float64, links), make([]float64, links)
	for _, column := range []*[]float64{&r.Potentials, &r.Pressures, &r.Demands, &r.DemandsAsked, &r.DemandsMet, &r.Elevations} {
		*column = make([]float64, nodes)
	}
	p.outflows(r.Demands)
	for i := range nodes {
		head := s.head(i)
		if !s.hasHead(i) {
			r.CutOff = append(r.CutOff, i)
		}
		r.Potentials[i], r.Pressures[i] = head*units.Length.Size, (head-net.elevation[i])*units.Pressure.Size
		r.Demands[i], r.Elevations[i] = r.Demands[i]*units.Flow.Size, net.elevation[i]*units.Length.Size
		r.DemandsAsked[i], r.DemandsMet[i] = net.asked[i]*units.Flow.Size, p.delivered(i, s.reach.nodes.marked[i])*units.Flow.Size
	}
	for k := range links {
		r.States[k] = stateNames[s.status(k)]
		if link := &in.Links[k]; link.Kind != inp.Pump {
			r.Velocities[k] = math.Abs(p.linkFlow(k)) / area(link.Diameter) * units.Length.Size
		}
		if s.active.state[k] != flowing {
			r.ReducedCosts[k] = -p.excessHead(int32(k)) * units.Length.Size
		}
	}
	r.Warnings = s.steadyWarnings(o)
	return r
}

var stateNames = [...]string{inp.Open: "open", inp.Closed: "closed", inp.Active: "active"}

// status says what a link is doing, which may not be what its position asks.
func (s *solver) status(k int) inp.Status {
	switch kind, state := s.net.input.Links[k].Kind, s.active.state[k]; {
	case state.isHeld() && s.point.linkFlow(k) == 0:
		return inp.Closed
	case state == regulating || state == atUpper:
		return inp.Active
	case s.net.positions[k].Status == inp.Active && (kind == inp.PBV || kind == inp.TCV || kind == inp.PCV):
		return inp.Active
	}
	return inp.Open
}

// describe explains the status in the file's own names.
func (s *solver) describe(result *model.Result, o *outcome) string {
	in, worst := s.net.input, result.Residuals.Max()
	unit := in.Units.Flow.Name
	switch found := result.Infeasibility; {
	case result.Status.Success():
		return s.describeSuccess(worst, o)
	case found != nil && o.shortage().need < 0:
		return fmt.Sprintf("%.6g %s that enters at %s has no way out", found.Shortfall, unit, listNodes("junction", in, found.Nodes))
	case found != nil && len(found.Arcs) == 0:
		return fmt.Sprintf("the demand at %s, %.6g %s in all, is cut off from every source", listNodes("junction", in, found.Nodes), found.Shortfall, unit)
	case found != nil:
		return fmt.Sprintf("the demand at %s cannot be met: %s would have to pass %.6g %s more than allowed",
			listNodes("junction", in, found.Nodes), text.List("link", linkIDs(in, found.Arcs)), found.Shortfall, unit)
	case result.Status != model.Stalled:
	case o.cycling != nil:
		return "there is no steady state: its controls keep switching " + text.List("link", linkIDs(in, o.cycling))
	case s.point.reversedBreaker() >= 0:
		return fmt.Sprintf("no steady state was found: water runs backwards through pressure breaker %s, where its loss jumps",
			text.Quote(in.Links[s.point.reversedBreaker()].ID))
	default:
		if link := s.point.worstLink(); link >= 0 {
			return fmt.Sprintf("no steady state was found: link %s is furthest from one, with a residual of %.1e", text.Quote(in.Links[link].ID), worst)
		}
	}
	return fmt.Sprintf("stopped after %d iterations with a residual of %.1e", result.Iterations, worst)
}

func (s *solver) describeSuccess(worst float64, o *outcome) string {
	in := s.net.input
	message := fmt.Sprintf("the flows, heads and valve states agree to %.0e", max(worst, s.job.Options.Tol))
	var undetermined []int
	for i := range in.Nodes {
		if !s.hasHead(i) {
			undetermined = append(undetermined, i)
		}
	}
	if undetermined != nil {
		message += fmt.Sprintf("; no source reaches %s, where the head is undetermined", listNodes("node", in, undetermined))
	}
	if o.seepage > 0 {
		message += fmt.Sprintf("; as in EPANET, %.2g %s seeps through links that are closed or at their limits", o.seepage*in.Units.Flow.Size, in.Units.Flow.Name)
	}
	return message
}

// reversedBreaker returns a breaker whose flow is near the jump in its law, or -1.
func (p *point) reversedBreaker() int {
	for k := range p.net.input.Links {
		if b, ok := p.net.arcs[k].law.(breaker); ok && p.flow[k] < 0 && 2*b.minor*p.flow[k]*p.flow[k] > b.setting {
			return k
		}
	}
	return -1
}

func listNodes(noun string, in *inp.Network, nodes []int) string {
	return text.List(noun, nodeIDs(in, nodes))
}

func nodeIDs(in *inp.Network, nodes []int) []string {
	ids := make([]string, len(nodes))
	for k, i := range nodes {
		ids[k] = in.Nodes[i].ID
	}
	return ids
}

func linkIDs(in *inp.Network, links []int) []string {
	ids := make([]string, len(links))
	for at, k := range links {
		ids[at] = in.Links[k].ID
	}
	return ids
}
