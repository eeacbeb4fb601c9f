package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// projection finds the feasible flow y nearest to a target t in the metric D:
//
//	minimise ½ (y - t)' D (y - t)  subject to  A y = supply,  lower <= y <= upper.
//
// For potentials π the best y is clip(t + D⁻¹A'π), so it is enough to find the π that
// balances every node. That is a concave, piecewise quadratic problem whose Hessian is the
// Laplacian of the unclipped arcs, A D⁻¹A'. Each sweep is a Newton step on it with a near-exact search:
// it may take any number of arcs on and off their bounds, and evaluates nothing.
//
// A penalised row adds ½ ρ (J (y - x) - e)², where the change e of its slack z is one more bounded
// variable. Its multiplier v = ρ (e - J (y - x)) joins the potentials.
type projection struct {
	system *system
	basis  basis
	x      []float64
	// balances are those of the last clipped targets.
	balances balances

	// The caller sets the targets, D⁻¹ and bounds, and the first v. The sweeps add to
	// the targets as they add to the potentials, so that their rounding perturbs the costs and not the balances.
	arcs, slacks clipped
	multipliers  []float64

	shift, saved           []float64 // by node
	rowImbalance, rowShift []float64
	// mayBeInfeasible says that no feasible flow is known, so a solve gives up once its imbalances stop falling.
	mayBeInfeasible bool
	// sweeps counts those of the last solve, and failures the relaxing steps on general rows that found no projection.
	sweeps, failures int
}

func newProjection(s *system, x []float64) *projection {
	rows := len(s.rowScale)
	p := &projection{
		system: s, basis: s.basis, x: x, arcs: newClipped(len(x)), slacks: newClipped(rows), shift: make([]float64, s.equations),
		multipliers: make([]float64, rows), rowImbalance: make([]float64, rows), rowShift: make([]float64, rows),
	}
	p.slacks.low, p.slacks.high = make([]float64, rows), make([]float64, rows)
	return p
}

// mostSweeps bounds a projection. Far fewer are usual; more mean that D is too small for
// the sweeps to see far, or that no flow is feasible.
const mostSweeps = 100

// solve writes a feasible y, adds to the potentials unless they are nil, and reports whether it succeeded. It stops
// once the error of y is the part accuracy of its distance from x, both in the metric D.
func (p *projection) solve(y, potentials []float64, accuracy float64) (bool, error) {
	const stallSweeps = 6
	worst, smooth, stall := p.clip(y), false, run.NewStallDetector(0.9)
	for p.sweeps = 1; p.sweeps <= mostSweeps && vec.IsFinite(worst); p.sweeps++ {
		before := worst
		moved, err := p.sweep(potentials, smooth)
		if err != nil {
			return false, err
		}
		worst, smooth = p.clip(y), len(p.arcs.breakpoints)+len(p.slacks.breakpoints) == 0
		if !vec.IsFinite(worst) {
			break
		}
		stuck := worst > 0.99*before && worst < 100*p.balances.rounding
		if worst <= p.balances.rounding || (stuck && smooth) {
			_, err := p.finish(y, accuracy)
			return err == nil, err
		}
		if smooth || worst < 0.1*before {
			if accurate, err := p.finish(y, accuracy); accurate || err != nil {
				return accurate, err
			}
			p.clip(y)
		}
		if p.mayBeInfeasible {
			stall.Observe(floats.Norm(p.balances.imbalance, 1))
		}
		if !moved || stall.Idle() >= stallSweeps {
			break
		}
	}
	return false, nil
}

// clip writes the clipped targets to y, and returns the largest imbalance that they leave, or NaN after an overflow.
func (p *projection) clip(y []float64) float64 {
	sum, target, low, high := 0.0, p.arcs.target[:len(y)], p.arcs.low[:len(y)], p.arcs.high[:len(y)]
	for j := range y {
		y[j] = vec.Clamp(target[j], low[j], high[j])
		sum += y[j]
	}
	p.balances = p.basis.measure(y)
	return max(p.balances.worst, p.measureRows(y)) + 0*(sum+floats.Sum(p.rowImbalance))
}

func (p *projection) measureRows(y []float64) float64 {
	for i, scale := range p.system.rowScale {
		p.rowImbalance[i] = 0
		if scale > 0 {
			change := 0.0
			arcs, entries := p.system.penalty.Row(i)
			for k, j := range arcs {
				change += entries[k] * (y[j] - p.x[j])
			}
			p.rowImbalance[i] = p.slacks.value(i) - scale*change - p.system.invRho(i)*p.multipliers[i]
		}
	}
	return vec.Largest(p.rowImbalance)
}

// finish sends what is left of the imbalances along a basis of the least curved arcs with
// room. It reports whether that balanced y, at a duality gap that accuracy allows.
func (p *projection) finish(y []float64, accuracy float64) (bool, error) {
	arcs, distance := &p.arcs, 0.0
	balanced, gap, err := p.basis.absorb(y, arcs)
	if !balanced {
		return false, err
	}
	for j, flow := range y {
		distance += (flow - p.x[j]) * (flow - p.x[j]) / arcs.invMetric[j]
	}
	p.measureRows(y)
	for i, missing := range p.rowImbalance {
		if p.system.rowScale[i] == 0 {
			continue
		}
		// The slack takes what it can of the row's imbalance, and the penalty the rest.
		invRho, slack := p.system.invRho(i), p.slacks.value(i)
		taken := vec.Clamp(slack-missing, p.slacks.low[i], p.slacks.high[i]) - slack
		gap += min(missing*missing/invRho, (missing+taken)*(missing+taken)/invRho+taken*(taken+2*(slack-p.slacks.target[i]))/p.slacks.invMetric[i])
		distance += invRho * p.multipliers[i] * p.multipliers[i]
	}
	return gap <= accuracy*accuracy*distance, nil
}

// sweep takes one Newton step on the potentials and v from the imbalances last measured.
func (p *projection) sweep(potentials []float64, smooth bool) (moved bool, err error) {
	const (
		leak  = 0.5  // times a typical imbalance is the reach of the clipped arcs
		rough = 0.01 // while arcs are changing state, a solve to this tolerance does as well as any
	)
	typical := math.Sqrt((floats.Dot(p.balances.imbalance, p.balances.imbalance) + floats.Dot(p.rowImbalance, p.rowImbalance)) / float64(len(p.balances.imbalance)))
	reach := max(leak*typical, 100*p.balances.rounding) // or rounding alone would drive those nodes far away
	p.arcs.setWeights(reach)
	p.slacks.setWeights(reach)
	if !(typical > 0) || math.IsInf(typical, 1) {
		return false, nil
	}
	for i, weight := range p.slacks.weight {
		p.system.rowDiagonal[i] = p.system.invRho(i) + weight
	}
	tolerance := rough
	if smooth {
		tolerance *= rough
	}
	copy(p.shift, p.balances.imbalance)
	copy(p.rowShift, p.rowImbalance)
	if err := p.system.factor(p.arcs.weight); err != nil {
		return false, err
	}
	if err := p.system.solve(p.shift, p.rowShift, tolerance); err != nil {
		return false, err
	}
	length := p.searchDual()
	if !(length > 0) {
		return false, nil
	}
	if potentials != nil {
		floats.AddScaled(potentials, length, p.shift)
	}
	floats.AddScaled(p.multipliers, length, p.rowShift)
	p.arcs.move(length)
	p.slacks.move(length)
	return true, p.system.limits.Interrupted()
}

// setTensions sets the tensions of the sweep's direction. It returns the curvature that the penalties
// give the dual along it, and the rounding in the dual's slope.
func (p *projection) setTensions() (curvature, noise float64) {
	p.basis.tensions(p.shift, p.arcs.tension)
	for _, tension := range p.arcs.tension {
		noise += math.Abs(tension)
	}
	for i, shift := range p.rowShift {
		p.slacks.tension[i] = -shift
		if shift != 0 {
			p.system.penalty.AddRow(i, p.system.rowScale[i]*shift, p.arcs.tension)
			curvature += p.system.invRho(i) * shift * shift
		}
	}
	return curvature, 2 * epsilon * p.balances.largest * noise
}

// searchDual returns a step along the sweep's direction at which the dual's slope is near zero.
// The slope is piecewise linear and falls; only the breakpoints change its rate.
func (p *projection) searchDual() float64 {
	const (
		flat    = 0.1 // of the first slope
		longest = 1e3 // a slope that lasts beyond this is left to the next sweep
	)
	rise := floats.Dot(p.shift, p.balances.imbalance) + floats.Dot(p.rowShift, p.rowImbalance)
	if !(rise > 0) || math.IsInf(rise, 1) {
		return 0
	}
	curvature, noise := p.setTensions()
	var near, far, nearSlope, farSlope, unclipped float64
	slopeAt := func(length float64) float64 {
		return rise - length*unclipped - p.arcs.slopeLoss(length) - p.slacks.slopeLoss(length)
	}
	for nearSlope, far = rise, 1; ; near, nearSlope, far = far, farSlope, 4*far {
		unclipped = curvature + p.arcs.findBreakpoints(far) + p.slacks.findBreakpoints(far)
		farSlope = slopeAt(far)
		if math.Abs(farSlope) <= flat*rise || (farSlope > 0 && (far > longest || farSlope < noise)) {
			return far
		}
		if !(farSlope > 0) {
			break
		}
	}
	for round := range 60 { // false position, with bisection against a stuck end
		length := near + (far-near)*nearSlope/(nearSlope-farSlope)
		if round%2 == 1 {
			length = math.Sqrt(length * far)
		}
		switch slope := slopeAt(length); {
		case math.Abs(slope) <= flat*flat*rise:
			return length
		case slope > 0:
			near, nearSlope = length, slope
		default:
			far, farSlope = length, slope
		}
	}
	return near
}
