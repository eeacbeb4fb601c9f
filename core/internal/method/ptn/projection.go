package ptn

import (
	"math"

	"nlpnet/core/internal/vec"

	"gonum.org/v1/gonum/floats"
)

// projection finds the feasible flow y nearest to a target t in the metric D:
//
//	minimise ½ (y - t)' D (y - t)  subject to  A y = supply,  lower <= y <= upper.
//
// For potentials π the best y is vec.Clamp(t + D⁻¹A'π), so it is enough to find the π that
// balances every node. That is a concave, piecewise quadratic problem whose Hessian is the
// Laplacian of the unclipped arcs. Each sweep is a Newton step on it with a near-exact search:
// it may take any number of arcs on and off their bounds, and evaluates nothing.
//
// A penalised row adds ½ ρ (J (y - x) - e)², where the slide e of its z is one more bounded
// variable. Its pull v = ρ (e - J (y - x)) joins the potentials.
type projection struct {
	*system
	x []float64

	// The caller sets the targets, compliances and bounds, and the first pulls. The sweeps add to
	// the targets as they add to the potentials, so that their rounding perturbs the costs and not the balances.
	arcs, slides response
	pull         []float64

	shift                 []float64 // by node
	rowShortage, rowShift []float64
	// doubtful says that no flow is known to be feasible, so a solve gives up once its shortages stop falling.
	doubtful bool
	// sweeps counts those of the last solve.
	sweeps int
}

func newProjection(s *system, x []float64) *projection {
	rows := len(s.unit)
	p := &projection{
		system: s, x: x, arcs: newResponse(len(x)), slides: newResponse(rows), shift: make([]float64, len(s.supply)),
		pull: make([]float64, rows), rowShortage: make([]float64, rows), rowShift: make([]float64, rows),
	}
	p.slides.low, p.slides.high = make([]float64, rows), make([]float64, rows)
	return p
}

// mostSweeps bounds a projection. Far fewer are usual; more mean that D is too small for
// the sweeps to see far, or that no flow is feasible.
const mostSweeps = 100

// solve writes a feasible y, adds to the potentials, and reports whether it succeeded. It stops
// once the error of y is the part accuracy of its distance from x, both in the metric D.
func (p *projection) solve(y, potentials []float64, accuracy float64) (bool, error) {
	const patience = 6 // sweeps
	worst, smooth, least, idle := p.flows(y), false, math.Inf(1), 0
	for p.sweeps = 1; p.sweeps <= mostSweeps && vec.IsFinite(worst); p.sweeps++ {
		before := worst
		moved, err := p.sweep(potentials, smooth)
		if err != nil {
			return false, err
		}
		worst, smooth = p.flows(y), len(p.arcs.kinks)+len(p.slides.kinks) == 0
		if !vec.IsFinite(worst) {
			break
		}
		stuck := worst > 0.99*before && worst < 100*p.rounding()
		if worst <= p.rounding() || (stuck && smooth) {
			p.finish(y, accuracy)
			return true, nil
		}
		if smooth || worst < 0.1*before {
			if p.finish(y, accuracy) {
				return true, nil
			}
			p.flows(y)
		}
		if p.doubtful {
			if idle++; floats.Norm(p.shortage, 1) < 0.9*least {
				least, idle = floats.Norm(p.shortage, 1), 0
			}
		}
		if !moved || idle >= patience {
			break
		}
	}
	return false, nil
}

// flows clips the targets into y, and returns the largest shortage that they leave, or NaN after an overflow.
func (p *projection) flows(y []float64) float64 {
	sum, target, low, high := 0.0, p.arcs.target[:len(y)], p.arcs.low[:len(y)], p.arcs.high[:len(y)]
	for j := range y {
		y[j] = vec.Clamp(target[j], low[j], high[j])
		sum += y[j]
	}
	return max(p.tally(y), p.tallyRows(y)) + 0*(sum+floats.Sum(p.rowShortage))
}

func (p *projection) tallyRows(y []float64) float64 {
	for i, unit := range p.unit {
		if p.rowShortage[i] = 0; unit > 0 {
			change := 0.0
			arcs, entries := p.penalty.Row(i)
			for k, j := range arcs {
				change += entries[k] * (y[j] - p.x[j])
			}
			p.rowShortage[i] = p.slides.value(i) - unit*change - p.give(i)*p.pull[i]
		}
	}
	return vec.Largest(p.rowShortage)
}

// finish sends what is left of the shortages along a basis of the most compliant arcs with
// room. It reports whether that balanced y, at a duality gap that accuracy allows.
func (p *projection) finish(y []float64, accuracy float64) bool {
	arcs := &p.arcs
	// Large shortages may have cancelled the very flows whose rounding would excuse the rest.
	large := vec.Largest(p.shortage) > 0.1*p.busiest
	p.settle(y, arcs.low, arcs.high, arcs.compliance)
	if !p.balance(y, arcs.low, arcs.high) || (large && p.tally(y) > p.rounding()) {
		return false
	}
	gap, distance := 0.0, 0.0
	for _, node := range p.basis.Order {
		j := p.basis.Arc[node]
		gap += (y[j] - arcs.target[j]) * (y[j] - arcs.target[j]) / arcs.compliance[j]
	}
	for j, flow := range y {
		distance += (flow - p.x[j]) * (flow - p.x[j]) / arcs.compliance[j]
	}
	p.tallyRows(y)
	for i, short := range p.rowShortage {
		if p.unit[i] == 0 {
			continue
		}
		// The slide takes what it can of the row's shortage, and the penalty the rest.
		give, slide := p.give(i), p.slides.value(i)
		slid := vec.Clamp(slide-short, p.slides.low[i], p.slides.high[i]) - slide
		gap += min(short*short/give, (short+slid)*(short+slid)/give+slid*(slid+2*(slide-p.slides.target[i]))/p.slides.compliance[i])
		distance += give * p.pull[i] * p.pull[i]
	}
	return gap <= accuracy*accuracy*distance
}

// sweep takes one Newton step on the potentials and pulls from the shortages of the last tally.
func (p *projection) sweep(potentials []float64, smooth bool) (moved bool, err error) {
	const (
		leak  = 0.5  // times a typical shortage is the reach of the clipped arcs
		rough = 0.01 // while arcs are changing state, a solve to this tolerance does as well as any
	)
	typical := math.Sqrt((floats.Dot(p.shortage, p.shortage) + floats.Dot(p.rowShortage, p.rowShortage)) / float64(len(p.shortage)))
	reach := max(leak*typical, 100*p.rounding()) // or rounding alone would drive those nodes far away
	p.arcs.weigh(reach)
	p.slides.weigh(reach)
	if !(typical > 0) {
		return false, nil
	}
	for i, weight := range p.slides.weight {
		p.ground[i] = p.give(i) + weight
	}
	tolerance := rough
	if smooth {
		tolerance *= rough
	}
	copy(p.shift, p.shortage)
	copy(p.rowShift, p.rowShortage)
	if err := p.factor(p.arcs.weight); err != nil {
		return false, err
	}
	if err := p.system.solve(p.shift, p.rowShift, tolerance); err != nil {
		return false, err
	}
	length := p.ascend()
	if !(length > 0) {
		return false, nil
	}
	floats.AddScaled(potentials, length, p.shift)
	floats.AddScaled(p.pull, length, p.rowShift)
	p.arcs.move(length)
	p.slides.move(length)
	return true, p.limits.Interrupted()
}

// tense sets the tensions of the sweep's direction. It returns the curvature that the penalties
// give the dual along it, and the rounding in the dual's slope.
func (p *projection) tense() (curvature, noise float64) {
	heads, tension, shift := p.head[:len(p.tail)], p.arcs.tension[:len(p.tail)], p.shift
	for j, tail := range p.tail {
		tension[j] = shift[tail] - shift[heads[j]]
		noise += math.Abs(tension[j])
	}
	for i, shift := range p.rowShift {
		if p.slides.tension[i] = -shift; shift != 0 {
			p.penalty.AddRow(i, p.unit[i]*shift, p.arcs.tension)
			curvature += p.give(i) * shift * shift
		}
	}
	return curvature, 2 * epsilon * p.busiest * noise
}

// ascend returns a step along the sweep's direction at which the dual's slope is near zero.
// The slope is piecewise linear and falls; only the kinks bend it.
func (p *projection) ascend() float64 {
	const (
		flat    = 0.1 // of the first slope
		longest = 1e3 // a slope that lasts beyond this is left to the next sweep
	)
	rise := floats.Dot(p.shift, p.shortage) + floats.Dot(p.rowShift, p.rowShortage)
	if !(rise > 0) || math.IsInf(rise, 1) {
		return 0
	}
	curvature, noise := p.tense()
	var near, far, nearSlope, farSlope, straight float64
	slopeAt := func(length float64) float64 {
		return rise - length*straight - p.arcs.kinked(length) - p.slides.kinked(length)
	}
	for nearSlope, far = rise, 1; ; near, nearSlope, far = far, farSlope, 4*far {
		straight = curvature + p.arcs.findKinks(far) + p.slides.findKinks(far)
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
