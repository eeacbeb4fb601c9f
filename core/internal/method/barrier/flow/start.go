package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

const (
	// narrowBox is the width, in typical flows, up to which an arc starts midway between its bounds.
	narrowBox = 20
	// leastMargin is the least distance from a bound, relative to the flow, that survives rounding with digits to spare.
	leastMargin = 1e-8
	// mostlyFree is the share of the arcs that may start at a bound, for Newton's method to be
	// tried without the barrier.
	mostlyFree = 0.1
	// The first projection only sizes the flows, so it is rough, and its slacks are so heavy that the rows do not count.
	projectionAccuracy, projectionSlackWeight = 0.1, 1e6
)

// tryWithoutBarrier runs the active-set phase alone, from a warm start or where few bounds matter.
func (s *solver) tryWithoutBarrier() error {
	p, at, d := s.problem, s.point, s.step
	at.scale, at.ceiling = p.guessScale(), unlimited
	var err error
	switch {
	case p.isLinear():
		return errStalled
	case s.task.Warm != nil:
		err = at.evaluateWarm(p, d)
	case p.side != nil:
		return errStalled
	default:
		bounded, linear := at.minimiseEachArc(p)
		if float64(bounded) > mostlyFree*float64(p.net.arcs) || 2*linear >= p.net.arcs {
			return errStalled
		}
		err = at.evaluateWithTypicalCurvature(p, d)
	}
	if err != nil {
		return err
	}
	return s.solveOnActiveSet()
}

// startInterior finds a point well inside the bounds, with every product room*multiplier alike.
func (s *solver) startInterior() error {
	p, at, d := s.problem, s.point, s.step
	at.scale, at.ceiling = p.guessScale(), unlimited
	at.minimiseEachArc(p)
	at.moveInside(p)
	if p.hasWideBox(at.scale) {
		if err := s.projectOnBalances(); err != nil {
			return err
		}
		at.moveInside(p)
	}
	if err := at.evaluate(p, d); err != nil {
		return err
	}
	if p.side != nil {
		at.startSlacks(p)
		if err := at.evaluate(p, d); err != nil {
			return err
		}
	}
	s.path = newPath(p, at)
	return p.monitor.Poll()
}

// projectOnBalances moves to the nearest balanced flow, whatever the bounds, to learn how large flows must be.
func (s *solver) projectOnBalances() error {
	p, at, d, net := s.problem, s.point, s.step, s.problem.net
	if err := at.evaluate(p, d); err != nil {
		return err
	}
	clear(d.offset)
	for j := range net.arcs {
		d.weight[j] = vec.Min(1, (p.upper[j]-p.lower[j])/(narrowBox*at.scale.flow))
	}
	for i := range net.rows {
		d.weight[net.arcs+i], at.imbalance[net.nodes+i] = projectionSlackWeight*p.side.jacobian.norm[i]*p.side.jacobian.norm[i], 0
	}
	if err := s.factor(nil); err != nil {
		return err
	}
	if err := s.solveSystem(projectionAccuracy); err != nil {
		return err
	}
	for j := range net.arcs {
		at.x[j] += d.weight[j] * net.drop(d.potential, int32(j))
	}
	at.scale.flow = max(at.scale.flow, p.countedFlow(at.x[:net.arcs])/float64(net.arcs))
	return nil
}

// guessScale is the scale before any flow is known: from the supplies and what the bounds force, else from what they allow.
func (p *problem) guessScale() scale {
	arcs, forced := p.net.arcs, p.countedFlow(p.supply)
	for j, lower := range p.lower[:arcs] {
		forced += math.Abs(vec.Clamp(0, lower, p.upper[j]))
	}
	guess := scale{flow: forced / float64(p.net.nodes), price: 1}
	if mean := floats.Norm(p.cost.Linear, 1) / float64(arcs); mean > 0 {
		guess.price = mean
	}
	if forced > 0 {
		return guess
	}
	logWidths, finite := 0.0, 0.0
	for j, lower := range p.lower[:arcs] {
		if width := p.upper[j] - lower; width > 0 && width <= math.MaxFloat64 {
			logWidths, finite = logWidths+math.Log(width), finite+1
		}
	}
	guess.flow = math.Exp(logWidths/max(finite, 1)) / narrowBox
	return guess
}

// countedFlow is the sum of the magnitudes of some flows, each up to hugeFlow.
func (p *problem) countedFlow(flows []float64) (total float64) {
	for _, flow := range flows {
		total += vec.Min(math.Abs(flow), p.hugeFlow)
	}
	return total
}

func (p *problem) hasWideBox(typical scale) bool {
	for j, lower := range p.lower[:p.net.arcs] {
		if p.upper[j]-lower > narrowBox*typical.flow {
			return true
		}
	}
	return false
}

// minimiseEachArc sets the potentials to zero, and each flow to the minimiser of its own cost, or to zero if that
// is not known. Of the arcs that are not fixed, it counts those that end on a bound, and the linear ones among the rest.
func (at *point) minimiseEachArc(p *problem) (bounded, linear int) {
	clear(at.potential)
	clear(at.x)
	if p.invertible != nil {
		sweep(invertAtZeroSlope, nothing{}, p, at, nil)
	}
	curved := p.cost.Curved()
	for j, x := range at.x[:p.net.arcs] {
		if !p.isInvertible(int32(j)) || !vec.IsFinite(x) {
			x = 0
		}
		if p.cost.Quadratic != nil && p.cost.Quadratic[j] > 0 {
			x = -p.cost.Linear[j] / (2 * p.cost.Quadratic[j])
		}
		lower, upper := p.lower[j], p.upper[j]
		at.x[j] = vec.Clamp(x, lower, upper)
		if lower < upper && (x <= lower || x >= upper) {
			bounded++
		} else if lower < upper && !curved[j] {
			linear++
		}
	}
	return bounded, linear
}

func invertAtZeroSlope(_ nothing, p *problem, at *point, _ *step, b block, _ *nothing) {
	all := b.lane.listed[:b.to-b.from]
	for k := range all {
		all[k] = int32(b.from + k)
	}
	zero, _ := b.scratch()
	clear(zero)
	p.cost.InvertSlopesAt(b.from, all, zero, b.of(at.x), &b.lane.laws)
}

// evaluateWithTypicalCurvature is evaluate, but an arc with no flow, whose curvature may be zero
// or infinite, is given the curvature of a typical flow.
func (at *point) evaluateWithTypicalCurvature(p *problem, d *step) error {
	flows, curvature := d.weight, d.offset // there is no step yet, so its arrays are spare
	copy(flows, at.x)
	moved := false
	for j, x := range at.x[:p.net.arcs] {
		if x == 0 && p.lower[j] < p.upper[j] {
			at.x[j], moved = vec.Min(at.scale.flow, p.upper[j]/2), true
			if p.upper[j] == 0 {
				at.x[j] = vec.Max(-at.scale.flow, p.lower[j]/2)
			}
		}
	}
	if err := at.evaluate(p, d); err != nil || !moved {
		return err
	}
	typical := at.scale
	copy(curvature, at.curvature)
	copy(at.x, flows)
	err := at.evaluate(p, d)
	copy(at.curvature, curvature)
	at.scale = typical
	return err
}

// moveInside moves each flow away from its bounds.
func (at *point) moveInside(p *problem) {
	for j, x := range at.x[:p.net.arcs] {
		at.x[j] = inside(x, p.lower[j], p.upper[j], at.scale.flow)
	}
}

// startSlacks puts each row's slack near the row's value, and well inside its bounds.
func (at *point) startSlacks(p *problem) {
	for i, value := range p.side.values {
		j := p.net.arcs + i
		violation := math.Abs(value - vec.Clamp(value, p.lower[j], p.upper[j]))
		at.x[j] = inside(value, p.lower[j], p.upper[j], max(p.side.jacobian.norm[i]*at.scale.flow, violation))
	}
}

// inside returns the middle of a narrow box, and else the nearest value to x that is a margin from the bounds.
func inside(x, lower, upper, margin float64) float64 {
	if width := upper - lower; width <= narrowBox*margin {
		return lower + width/2
	}
	margin = vec.Max(margin, leastMargin*math.Abs(vec.Clamp(x, lower, upper)))
	return vec.Min(vec.Max(x, lower+margin), upper-margin)
}
