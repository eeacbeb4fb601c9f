package commodity

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
)

const (
	// An arc has a pole at its upper bound if its slope within nearPole of that is poleRise times its slope at firstKnee.
	firstKnee, nearPole, poleRise = 0.7, 1e-7, 1e3
	// emptyStep, times a typical flow, is the secant that gives an empty arc its curvature.
	emptyStep = 1e-2
)

// prices is the objective as the method sees it. It is defined for any flows: beyond its knee an arc's law goes
// on as a parabola, and its upper bound is held by the toll of an augmented Lagrangian,
//
//	toll = max(0, multiplier + penalty (x - upper)).
//
// The knee is at the upper bound, unless the law has a pole there. It then moves towards the pole as the flow asks.
type prices struct {
	functions *eval.Functions // nil leaves only the tolls
	upper     []float64
	bounded   bool // some open arc has an upper bound
	knee      []float64
	// penalty is zero on an arc that needs no toll.
	multiplier, penalty []float64

	// The law's slopes and curvatures at the flows last evaluated, and the objective there.
	slope, curvature []float64
	objective        float64

	emptyCurvature, within []float64
}

func newPrices(f *eval.Functions, upper []float64) *prices {
	vector := func() []float64 { return make([]float64, len(upper)) }
	return &prices{
		functions: f, upper: upper, bounded: slices.ContainsFunc(upper, func(most float64) bool { return most > 0 && vec.IsFinite(most) }),
		knee: slices.Clone(upper), multiplier: vector(), penalty: vector(),
		slope: vector(), curvature: vector(), emptyCurvature: vector(), within: vector(),
	}
}

// survey samples the laws, for their poles and their curvatures when empty, given the size of a typical flow.
func (p *prices) survey(flow float64) error {
	slopesAt := func(share, unbounded float64) ([]float64, error) {
		for a, upper := range p.upper {
			p.within[a] = unbounded
			if vec.IsFinite(upper) && (unbounded == 0 || share*upper < unbounded) {
				p.within[a] = share * upper
			}
		}
		arcs, err := p.functions.Arcs(p.within)
		if err != nil {
			return nil, err
		}
		return slices.Clone(arcs.Slope), nil
	}
	empty, err := slopesAt(0, 0)
	if err != nil {
		return err
	}
	if slopes, err := slopesAt(emptyStep, emptyStep*flow); err == nil {
		for a, step := range p.within {
			p.emptyCurvature[a] = max(0, slopes[a]-empty[a]) / max(step, math.SmallestNonzeroFloat64)
		}
	} else if !eval.IsUndefined(err) {
		return err
	}
	if !slices.ContainsFunc(p.upper, vec.IsFinite) {
		return nil
	}
	usual, err := slopesAt(firstKnee, 0)
	if err != nil {
		return eval.IgnoreUndefined(err) // an upper bound that stands for none may overflow its law
	}
	high, err := slopesAt(1-nearPole, 0)
	for a := 0; err == nil && a < len(high); a++ {
		if high[a]-usual[a] > poleRise*(usual[a]-empty[a]) && high[a] > (1+nearPole)*usual[a] {
			p.knee[a] = firstKnee * p.upper[a]
		}
	}
	return eval.IgnoreUndefined(err)
}

func (p *prices) hasPole(a int) bool { return p.knee[a] < p.upper[a] }

// evaluate finds the law at some flows.
func (p *prices) evaluate(x []float64) error {
	if p.functions == nil {
		return nil
	}
	for a, flow := range x {
		p.within[a] = vec.Clamp(flow, 0, p.knee[a])
	}
	arcs, err := p.functions.Arcs(p.within)
	if err != nil {
		return err
	}
	p.objective = arcs.Total
	for a, flow := range x {
		slope, curvature := arcs.Slope[a], arcs.Curvature[a]
		if flow <= 0 {
			curvature = p.emptyCurvature[a]
		} else if curvature*flow < -concave*math.Abs(slope) {
			return fmt.Errorf("the objective is concave on arc %d at a flow of %.6g, but route needs a convex one", a, flow)
		}
		p.curvature[a] = vec.Max(curvature, 0)
		beyond := vec.Max(0, flow-p.knee[a])
		p.slope[a] = slope + p.curvature[a]*beyond
		p.objective += beyond * (slope + p.slope[a]) / 2
	}
	return nil
}

// concave is the relative fall of a slope that a differenced curvature cannot explain.
const concave = 1e-3

// pressure is the toll of an arc at a flow, before it is raised to zero.
func (p *prices) pressure(a int, flow float64) float64 {
	if p.penalty[a] == 0 {
		return 0
	}
	return p.multiplier[a] + p.penalty[a]*(flow-p.upper[a])
}

// write gives the tolls, and the slopes with the tolls, at the flows last evaluated.
func (p *prices) write(x, tolls, prices []float64) {
	for a, flow := range x {
		tolls[a] = vec.Max(0, p.pressure(a, flow))
		prices[a] = p.slope[a] + tolls[a]
		if flow > p.upper[a] && !p.hasPole(a) { // the law ends at the bound, so the parabola's rise counts as toll
			tolls[a] += p.curvature[a] * (flow - p.upper[a])
		}
	}
}

// moveKnees brings each knee that a flow has passed to where a pole like that of delay has the present slope, and a little further.
func (p *prices) moveKnees(x []float64) {
	const further = 0.5
	for a, flow := range x {
		if room := p.upper[a] - p.knee[a]; room > 0 && flow > p.knee[a] {
			rise := 1 + 2*(flow-p.knee[a])/room
			p.knee[a] = min(p.upper[a]-further*room/math.Sqrt(rise), math.Nextafter(p.upper[a], 0))
		}
	}
}

// adopt takes the multipliers and the knees of an earlier run, given what each of its arcs has become.
func (p *prices) adopt(earlier *prices, arcs []int32) {
	for old, arc := range arcs {
		switch a := int(arc); {
		case a == none:
		case p.hasPole(a) && earlier.hasPole(old):
			p.knee[a] = max(p.knee[a], p.upper[a]*(earlier.knee[old]/earlier.upper[old]))
		case p.upper[a] > 0 && vec.IsFinite(p.upper[a]):
			p.multiplier[a], p.penalty[a] = earlier.multiplier[old], earlier.penalty[old]
		}
	}
}

// requireRising names an arc whose slope was negative at the flows last evaluated.
func (p *prices) requireRising() error {
	for a, slope := range p.slope {
		if slope < 0 && p.upper[a] > 0 {
			return fmt.Errorf("the objective has the slope %.6g on arc %d at a flow of %.6g, but route needs one that never falls", slope, a, p.within[a])
		}
	}
	return nil
}

// violation returns the largest relative excess of a flow over its knee, and overload that over its upper bound.
func (p *prices) violation(x []float64) float64 { return largestExcess(x, p.knee) }
func (p *prices) overload(x []float64) float64  { return largestExcess(x, p.upper) }

func largestExcess(x, limits []float64) (worst float64) {
	for a, flow := range x {
		if flow > limits[a] {
			worst = max(worst, (flow-limits[a])/limits[a])
		}
	}
	return worst
}

// slackCost is the sum of each toll times its arc's distance from the upper bound.
func (p *prices) slackCost(x, tolls []float64) (cost float64) {
	for a, toll := range tolls {
		if toll > 0 {
			cost += toll * math.Abs(x[a]-p.upper[a])
		}
	}
	return cost
}
