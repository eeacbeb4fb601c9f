package water

import (
	"fmt"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

func (s *solver) isPump(j int32) bool {
	link := s.arcs[j].link
	return link >= 0 && s.input.Links[link].Kind == inp.Pump
}

// linkFlows returns the flows in the file's units, inside their bounds exactly.
func (s *solver) linkFlows() []float64 {
	bounded := func(j int) float64 {
		return min(max(s.flow[j], s.arcs[j].lower), s.arcs[j].upper) * s.input.Units.Flow.Size
	}
	flows := make([]float64, len(s.input.Links))
	for k := range flows {
		flows[k] = bounded(k)
	}
	for k, back := range s.returns {
		flows[k] -= bounded(back)
	}
	return flows
}

func (s *solver) fill(result *Result) {
	in, units := s.input, s.input.Units
	if !result.Status.Success() {
		s.findSupport()
		s.evaluate()
		s.residuals = s.verify()
	}
	result.Residuals, result.Iterations, result.Evaluations = s.residuals, s.iterations, s.evaluations
	if s.unmet != nil {
		result.Infeasibility = &s.unmet.Infeasibility
		result.Residuals.Feasibility = max(result.Residuals.Feasibility, s.unmet.Shortfall/max(s.flowScale, s.unmet.Shortfall))
		result.Infeasibility.Shortfall *= units.Flow.Size
	}
	result.Seepage = s.seepage * units.Flow.Size
	result.X, result.ReducedCosts = s.linkFlows(), make([]float64, len(in.Links))
	result.Potentials, result.Pressures, result.Demands = make([]float64, len(in.Nodes)), make([]float64, len(in.Nodes)), make([]float64, len(in.Nodes))
	for i := range in.Nodes {
		head := s.heads[i]
		if !s.hasHead(i) {
			head, result.CutOff = math.NaN(), append(result.CutOff, i)
		}
		result.Potentials[i], result.Pressures[i] = head*units.Length.Size, (head-in.Nodes[i].Elevation)*units.Pressure.Size
		if result.Demands[i] = s.demand[i] * units.Flow.Size; s.fixed[i] {
			result.Demands[i] -= s.imbalance[i] * units.Flow.Size
		}
	}
	for j := len(in.Links) + len(s.returns); j < len(s.flow); j++ {
		result.Demands[s.tail[j]] += s.flow[j] * units.Flow.Size
	}
	result.States = make([]string, len(in.Links))
	for k := range in.Links {
		if result.States[k] = s.describeState(k, result.X[k]); s.state[k] != flowing {
			result.ReducedCosts[k] = -s.surplus(int32(k)) * units.Length.Size
		}
	}
}

func (s *solver) describeState(k int, flow float64) string {
	switch kind := s.input.Links[k].Kind; {
	case s.state[k] > regulating && flow == 0:
		return "closed"
	case s.state[k] == regulating || s.state[k] == atUpper:
		return "active"
	case s.positions[k].Status == inp.Active && (kind == inp.PBV || kind == inp.TCV || kind == inp.PCV):
		return "active"
	}
	return "open"
}

// describe explains the status in the file's own names.
func (n *Network) describe(result *Result, s *solver) string {
	worst := result.Residuals.Max()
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
	case found != nil && s.unmet.need < 0:
		return fmt.Sprintf("%.6g %s that enters at %s has no way out", found.Shortfall, n.FlowUnit, list("junction", n.Nodes, found.Nodes))
	case found != nil && len(found.Arcs) == 0:
		return fmt.Sprintf("the demand at %s, %.6g %s in all, is cut off from every source",
			list("junction", n.Nodes, found.Nodes), found.Shortfall, n.FlowUnit)
	case found != nil:
		return fmt.Sprintf("the demand at %s cannot be met: %s would have to pass %.6g %s more than allowed",
			list("junction", n.Nodes, found.Nodes), list("link", n.Links, found.Arcs), found.Shortfall, n.FlowUnit)
	case result.Status == model.Stalled && s.cycling:
		return fmt.Sprintf("there is no steady state: its controls keep switching link %s", text.Quote(n.Links[s.controlled]))
	case result.Status == model.Stalled && s.reversedBreaker() >= 0:
		return fmt.Sprintf("no steady state was found: water runs backwards through pressure breaker %s, where its loss jumps",
			text.Quote(n.Links[s.reversedBreaker()]))
	case result.Status == model.Stalled && s.worst >= 0:
		return fmt.Sprintf("no steady state was found: link %s is furthest from one, with a residual of %.1e", text.Quote(n.Links[s.worst]), worst)
	}
	return fmt.Sprintf("stopped after %d iterations with a residual of %.1e", result.Iterations, worst)
}

// reversedBreaker returns a breaker whose flow is near the jump in its law, or -1.
func (s *solver) reversedBreaker() int {
	for k := range s.input.Links {
		if b, ok := s.arcs[k].law.(breaker); ok && s.flow[k] < 0 && 2*b.minor*s.flow[k]*s.flow[k] > b.setting {
			return k
		}
	}
	return -1
}

func list(noun string, ids []string, indices []int) string {
	picked := make([]string, len(indices))
	for k, index := range indices {
		picked[k] = ids[index]
	}
	return text.List(noun, picked)
}
