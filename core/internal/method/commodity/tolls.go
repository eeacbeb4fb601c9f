package commodity

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// At first an arc that carries twice its upper bound pays firstPenalty times the mean price.
	firstPenalty = 0.5
	// The penalty grows by penaltyGrowth when an update has not cut the cost of the violation to enoughFall. It stops at
	// usualPenalty, since stiff tolls slow the rounds, until slowUpdates have not halved the violation.
	penaltyGrowth, enoughFall              = 2, 0.5
	usualPenalty, mostPenalty, slowUpdates = 10, 1e6, 20
	// Above largeViolation there is at most one update for each pass.
	largeViolation = 0.01
	// mostFailures updates that do not halve the largest violation suggest that the trips do not fit.
	mostFailures = 30
)

// tollSchedule updates the multipliers and the penalty of the upper bounds, and the knees.
type tollSchedule struct {
	scale, factor float64 // the mean price at the start, and the penalty as a multiple of that or of a higher multiplier
	lastCost      float64 // of the violation, at the last update
	least         float64 // the largest violation, when it last halved
	failures      int
}

// setScale sets the first penalties, from the first flows and what they pay.
func (t *tollSchedule) setScale(p *prices, x []float64, paid float64) {
	if t.scale > 0 {
		return
	}
	*t = tollSchedule{scale: paid / vec.Norm1(x), factor: firstPenalty, lastCost: math.Inf(1), least: math.Inf(1)}
	if !(t.scale > 0 && vec.IsFinite(t.scale)) {
		t.scale = 1
	}
	t.setPenalties(p)
}

func (t *tollSchedule) setPenalties(p *prices) {
	for a, upper := range p.upper {
		p.penalty[a] = 0
		if upper > 0 && vec.IsFinite(upper) && !p.hasPole(a) {
			p.penalty[a] = t.factor * max(t.scale, p.multiplier[a]) / upper
		}
	}
}

func (t *tollSchedule) isFailing() bool { return t.failures >= mostFailures }

// moveKnees moves them once the flows beyond them cost about as much as the excess. Until then other routes may relieve those arcs.
func (t *tollSchedule) moveKnees(p *prices, x []float64, excess float64) {
	cost := 0.0
	for a, flow := range x {
		if beyond := flow - p.knee[a]; beyond > 0 && p.hasPole(a) {
			cost += p.slope[a] * beyond
		}
	}
	if cost > forcing*excess {
		t.observe(p.overload(x))
		p.moveKnees(x)
	}
}

func (t *tollSchedule) observe(violation float64) {
	t.failures++
	if violation == 0 {
		t.least, t.failures = math.Inf(1), 0
	} else if violation < t.least/2 {
		t.least, t.failures = violation, 0
	}
}

// update takes a step of the method of multipliers, once the excess cost within the bushes is below what that
// step is worth. first says that it would be the first since the last pass. It reports whether it changed the objective.
func (t *tollSchedule) update(p *prices, x []float64, within, excess float64, first bool) bool {
	cost := 0.0
	for a, flow := range x {
		if penalty := p.penalty[a]; penalty > 0 {
			toll := vec.Max(0, p.pressure(a, flow))
			cost += max(toll, p.multiplier[a], t.scale) * math.Abs(toll-p.multiplier[a]) / penalty
		}
	}
	if cost == 0 || within > cost || cost < forcing*excess {
		return false
	}
	// An update on a large violation, before the bushes have the routes that would relieve it, overshoots.
	if p.overload(x) > largeViolation && (excess > cost || !first) {
		return false
	}
	t.observe(p.overload(x))
	for a, flow := range x {
		p.multiplier[a] = vec.Max(0, p.pressure(a, flow))
	}
	if cost > enoughFall*t.lastCost && cost > excess {
		t.factor *= penaltyGrowth
	}
	t.factor = min(t.factor, mostPenalty)
	if t.failures < slowUpdates {
		t.factor = min(t.factor, usualPenalty)
	}
	t.setPenalties(p)
	t.lastCost = cost
	return true
}
