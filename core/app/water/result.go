package water

import (
	"fmt"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// result puts an outcome in the file's units, with the status that the residuals bear out.
func (s *solver) result(o outcome) *Result {
	net, p, in := s.net, &s.point, s.net.input
	units, nodes := in.Units, len(in.Nodes)
	if !o.reason.OffersSolution() {
		s.support.update(&s.active)
		p.evaluate(s.active.state)
	}
	result := &Result{
		Result: model.Result{
			Method: "newton", Objective: math.NaN(), Iterations: s.iterations, Evaluations: p.evaluations,
			X: p.linkFlows(), ReducedCosts: make([]float64, len(in.Links)), Potentials: make([]float64, nodes),
		},
		Pressures: make([]float64, nodes), Demands: make([]float64, nodes), States: make([]string, len(in.Links)),
		Seepage: o.seepage * units.Flow.Size,
	}
	result.Residuals, _ = p.residuals()
	if short := o.shortage; short != nil {
		result.Residuals.Feasibility = max(result.Residuals.Feasibility, short.Shortfall/max(p.flowScale, short.Shortfall))
		result.Infeasibility = &model.Infeasibility{Nodes: short.Nodes, Arcs: short.Arcs, Shortfall: short.Shortfall * units.Flow.Size}
	}
	result.Status = kkt.Grant(o.reason, result.Residuals, s.job.Options.Tol)
	for i := range in.Nodes {
		head := p.heads[i]
		if !s.hasHead(i) {
			head, result.CutOff = math.NaN(), append(result.CutOff, i)
		}
		result.Potentials[i], result.Pressures[i] = head*units.Length.Size, (head-in.Nodes[i].Elevation)*units.Pressure.Size
		result.Demands[i] = net.demand[i] * units.Flow.Size
		if net.fixed[i] {
			result.Demands[i] -= p.imbalance[i] * units.Flow.Size
		}
	}
	for j := net.firstOutlet(); j < len(p.flow); j++ {
		result.Demands[net.tail[j]] += p.flow[j] * units.Flow.Size
	}
	for k := range in.Links {
		result.States[k] = s.describeState(k, result.X[k])
		if s.active.state[k] != flowing {
			result.ReducedCosts[k] = -p.excessHead(int32(k)) * units.Length.Size
		}
	}
	return result
}

func (s *solver) describeState(k int, flow float64) string {
	switch kind, state := s.net.input.Links[k].Kind, s.active.state[k]; {
	case state.isHeld() && flow == 0:
		return "closed"
	case state == regulating || state == atUpper:
		return "active"
	case s.net.positions[k].Status == inp.Active && (kind == inp.PBV || kind == inp.TCV || kind == inp.PCV):
		return "active"
	}
	return "open"
}

// describe explains the status in the file's own names.
func (n *Network) describe(result *Result, s *solver, o outcome) string {
	worst := result.Residuals.Max()
	_, worstLink := s.point.residuals()
	switch found := result.Infeasibility; {
	case result.Status.Success():
		message := fmt.Sprintf("the flows, heads and valve states agree to %.0e", max(worst, s.job.Options.Tol))
		if len(result.CutOff) > 0 {
			message += fmt.Sprintf("; no source reaches %s, where the head is undetermined", list("node", n.Nodes, result.CutOff))
		}
		if result.Seepage > 0 {
			message += fmt.Sprintf("; as in EPANET, %.2g %s seeps through links that are closed or at their limits", result.Seepage, n.FlowUnit)
		}
		return message
	case found != nil && o.shortage.need < 0:
		return fmt.Sprintf("%.6g %s that enters at %s has no way out", found.Shortfall, n.FlowUnit, list("junction", n.Nodes, found.Nodes))
	case found != nil && len(found.Arcs) == 0:
		return fmt.Sprintf("the demand at %s, %.6g %s in all, is cut off from every source",
			list("junction", n.Nodes, found.Nodes), found.Shortfall, n.FlowUnit)
	case found != nil:
		return fmt.Sprintf("the demand at %s cannot be met: %s would have to pass %.6g %s more than allowed",
			list("junction", n.Nodes, found.Nodes), list("link", n.Links, found.Arcs), found.Shortfall, n.FlowUnit)
	case result.Status == model.Stalled && o.cycling >= 0:
		return fmt.Sprintf("there is no steady state: its controls keep switching link %s", text.Quote(n.Links[o.cycling]))
	case result.Status == model.Stalled && s.point.reversedBreaker() >= 0:
		return fmt.Sprintf("no steady state was found: water runs backwards through pressure breaker %s, where its loss jumps",
			text.Quote(n.Links[s.point.reversedBreaker()]))
	case result.Status == model.Stalled && worstLink >= 0:
		return fmt.Sprintf("no steady state was found: link %s is furthest from one, with a residual of %.1e", text.Quote(n.Links[worstLink]), worst)
	}
	return fmt.Sprintf("stopped after %d iterations with a residual of %.1e", result.Iterations, worst)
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

func list(noun string, ids []string, indices []int) string {
	return text.List(noun, vec.Gather(ids, indices))
}
