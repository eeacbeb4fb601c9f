package ptn

import (
	"math"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg/kernel"
)

// lawInverse finds the flows at which the arcs' laws have given slopes.
type lawInverse struct {
	cost *law.Sum
	// invertible marks the arcs whose law can be inverted, and is nil if there are none.
	invertible []bool
	scratch    *law.Scratch
}

func newLawInverse(cost *law.Sum) lawInverse {
	inverse := lawInverse{cost: cost, invertible: cost.Invertible()}
	if inverse.invertible != nil {
		inverse.scratch = new(law.Scratch)
	}
	return inverse
}

func (l *lawInverse) covers(j int) bool { return j < len(l.invertible) && l.invertible[j] }

// flowsAt writes the flows that have these slopes, for the arcs that it covers.
func (l *lawInverse) flowsAt(slopes, flows []float64) {
	if l.invertible != nil {
		l.cost.InvertSlopes(0, len(l.invertible), slopes, flows, l.scratch)
	}
}

// stationaryFlows writes the flows at which some reduced costs at x would vanish, for the arcs that it marks.
func (l *lawInverse) stationaryFlows(objective Objective, x, reduced, flows []float64) ([]bool, error) {
	terms, err := objective.Terms(x)
	if terms == nil || l.invertible == nil {
		return nil, err
	}
	for j, slope := range terms.Slope {
		flows[j] = slope - reduced[j]
	}
	l.flowsAt(flows, flows)
	return l.invertible, nil
}

// secants is the workspace that replaces tangents in D by secants to the arcs' stationary flows.
type secants struct {
	// off keeps the tangents.
	off bool
	// A stationary flow is the present one times ratio to the power exponent.
	ratio, exponent []float64
	stationary      []float64
}

// usePowerSecants replaces each term's tangent by the secant to the flow at which its reduced cost vanishes,
// taking the curved part of the slope to be a power of the flow. The two agree at a solution,
// but far from it the tangent creeps towards a zero flow, or leaps away from one.
func (m *quadratic) usePowerSecants(x []float64) error {
	const (
		leastPower, mostPower = 0.02, 50 // outside these the slope is no power of the flow
		near                  = 1e-3     // the secant is then the tangent, but for rounding
		farthest              = 10       // typical flows
	)
	cost := m.problem.task.Functions.Cost
	if m.secants.off || cost.IsQuadratic() {
		return nil
	}
	terms, err := m.problem.objective.Terms(x)
	if terms == nil {
		return err
	}
	if m.secants.ratio == nil {
		m.secants.ratio, m.secants.exponent = make([]float64, len(x)), make([]float64, len(x))
	}
	ratio, exponent, reduced, metric := m.secants.ratio, m.secants.exponent, m.predicted, m.hessian.metric
	for j, flow := range x {
		slope := terms.Slope[j] - cost.Linear[j]
		ratio[j], exponent[j] = 1, 1
		if power := terms.Curvature[j] * flow / slope; power > leastPower && power < mostPower && math.Abs(reduced[j]) > near*math.Abs(slope) {
			ratio[j], exponent[j] = math.Abs(1-reduced[j]/slope), 1/power
		}
	}
	kernel.Pow(ratio, ratio, exponent)
	for j, flow := range x {
		if exponent[j] != 1 && terms.Curvature[j] > 0 {
			wanted := flow * math.Copysign(ratio[j], 1-reduced[j]/(terms.Slope[j]-cost.Linear[j]))
			secant := math.Abs(reduced[j]) / min(math.Abs(wanted-flow), farthest*(m.typical.flow+math.Abs(flow)))
			metric[j] = secant + math.Abs(metric[j]-terms.Curvature[j])
		}
	}
	return nil
}

// capCurvature gives the same secant to the arcs whose curvature is practically infinite, as it is
// at zero under a power below two. That would hold them for ever, so each may take at least a small step.
func (m *quadratic) capCurvature(x []float64) (err error) {
	const infinite, capped = 1e40, 1e8 // times a typical curvature
	typical, metric := m.typical.slope/m.typical.flow, m.hessian.metric
	var inverted []bool
	for j, entry := range metric {
		atZero := x[j] == 0 && entry > typical && m.inverse.covers(j)
		if !atZero && !(entry > infinite*typical) {
			continue
		}
		metric[j] = min(entry, capped*typical)
		if !atZero || m.secants.off || !m.box.isEligible(j, x[j], m.predicted[j]) {
			continue
		}
		if inverted == nil {
			if m.secants.stationary == nil {
				m.secants.stationary = make([]float64, len(x))
			}
			if inverted, err = m.inverse.stationaryFlows(m.problem.objective, x, m.predicted, m.secants.stationary); err != nil {
				return err
			}
		}
		if inverted != nil {
			metric[j] = min(metric[j], math.Abs(m.predicted[j])/min(math.Abs(m.secants.stationary[j]), m.typical.flow))
		}
	}
	return nil
}
