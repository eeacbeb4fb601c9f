package ptn

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg/kernel"
)

// quadratic is the model of the objective at x, and the box in which it is trusted.
type quadratic struct {
	current bool // the rest describes the present x

	curvature, metric []float64 // the diagonal of H, and D
	reduced           []float64
	// asked is reduced, but with the rows' predicted forces.
	asked     []float64
	low, high []float64 // the bounds, drawn in near poles
	poles     poles
	// exact says that D is the Hessian, up to damping: a projection is then a Newton step.
	exact bool
	// tangent forbids secants in D.
	tangent bool

	// length and price are a typical flow and a typical slope; unit is the length to use
	// while there is no flow.
	length, price, unit float64
	// floor, which is damping times price/length, is the least entry of D. It plays the part of a trust region.
	damping, floor float64
	// stretch corrects a diagonal that is known to misjudge the curvature along the steps.
	stretch float64

	ratio, exponent []float64
}

// The range of the damping. Below the least, a linear arc's step is mostly rounding.
const (
	firstDamping = 0.01
	leastDamping = 1e-12
	mostDamping  = 1e8
)

func newQuadratic(arcs int) quadratic {
	return quadratic{
		curvature: make([]float64, arcs), metric: make([]float64, arcs), reduced: make([]float64, arcs),
		ratio: make([]float64, arcs), exponent: make([]float64, arcs), damping: firstDamping, stretch: 1,
	}
}

func (m *quadratic) damp(factor float64) {
	m.damping, m.current = clip(factor*m.damping, leastDamping, mostDamping), false
}

// refresh builds the model at x.
func (s *Solver) refresh() error {
	m := &s.model
	s.reduce(s.gradient, s.potentials, m.reduced)
	s.ask()
	if m.current {
		return nil
	}
	if err := s.objective.Diagonal(s.x, m.curvature); err != nil {
		return err
	}
	m.measure(s.x, s.gradient)
	s.dampForRows()
	m.floor = m.damping * m.price / m.length
	shape := s.objective.Shape()
	m.exact = shape == Separable
	for j, curvature := range m.curvature {
		m.metric[j] = math.Abs(curvature)
		m.exact = m.exact && (curvature >= -m.floor || s.lower[j] == s.upper[j])
	}
	switch {
	case shape == Products:
		if err := s.probeDiagonal(); err != nil {
			return err
		}
	case shape == Learned:
		for j := range m.metric {
			m.metric[j] += s.bfgs.unexplained
		}
	case m.exact && !m.tangent && !s.task.Functions.Cost.IsQuadratic():
		terms, err := s.objective.Terms(s.x)
		if err != nil {
			return err
		}
		if terms != nil {
			m.followPowers(s.x, terms, s.task.Functions.Cost.Linear)
		}
	}
	s.avoidPoles()
	m.confine(s.x)
	m.current = true
	return nil
}

// ask sets asked.
func (s *Solver) ask() {
	m, rows := &s.model, s.penalty
	if len(rows.Rho) == 0 {
		m.asked = m.reduced
		return
	}
	m.asked = append(m.asked[:0], m.reduced...)
	for i, force := range rows.Force {
		rows.AddRow(i, rows.Estimate[i]-force, m.asked)
	}
}

// dampForRows scales the rows, and keeps the arcs' compliance from drowning theirs in rounding.
func (s *Solver) dampForRows() {
	const resolved = 1e-13
	if m, p := &s.model, s.projection; p != nil {
		p.scaleRows()
		for i := range p.unit {
			m.damping = max(m.damping, min(resolved*m.length/(m.price*p.give(i)), firstDamping))
		}
	}
}

// measure sets length and price. The term in the curvature stands in where the slopes vanish.
func (m *quadratic) measure(x, gradient []float64) {
	var flow, spend, bend, slopes float64
	for j, value := range x {
		flow += math.Abs(value)
		spend += math.Abs(value * gradient[j])
		bend += math.Abs(value * m.curvature[j] * value)
		slopes += math.Abs(gradient[j])
	}
	const mostBend = 1e3 // near a pole the curvature says nothing of the other arcs
	if spend > 0 && m.price > 0 {
		bend = min(bend, mostBend*max(spend, m.price*flow))
	}
	const negligible = 1e-100 // keeps the squares of lengths and prices in range
	arcs := float64(len(x))
	const fastestFall = 1e-3 // flows that happen to pass near zero set no scale
	if m.length = max(flow/arcs, fastestFall*m.length); !(flow/arcs > negligible) {
		m.length, spend, bend = m.unit, 0, 0
	}
	for _, m.price = range [...]float64{(spend + 0.01*bend) / flow, slopes / arcs, 1} {
		if m.price > negligible && m.price < math.Inf(1) {
			break
		}
	}
}

// confine keeps D above the damping. A curvature that is infinite in all but name, as at zero
// under a power below two, would hold its arc for ever: such an arc may take a small step.
func (m *quadratic) confine(x []float64) {
	const infinite, release = 1e40, 1e8
	floor, natural := m.floor, m.price/m.length
	for j, entry := range m.metric {
		if !(entry >= floor) {
			least := floor * m.length / max(m.length, math.Abs(x[j])) // a large flow may take a large step
			if !(entry >= least) {
				m.metric[j] = least
			}
		} else if entry > infinite*natural {
			m.metric[j] = release * natural
		}
	}
}

// followPowers replaces each tangent by the secant to the flow that the potentials ask for,
// taking the curved part of the slope to be a power of the flow. The two agree at a solution,
// but far from it the tangent creeps towards a zero flow, or leaps away from one.
func (m *quadratic) followPowers(x []float64, terms *eval.ArcCosts, linear []float64) {
	const (
		leastPower, mostPower = 0.02, 50 // outside these the slope is no power of the flow
		close                 = 1e-3     // the secant is then the tangent, but for rounding
		farthest              = 10       // lengths
	)
	for j, flow := range x {
		slope := terms.Slope[j] - linear[j]
		m.ratio[j], m.exponent[j] = 1, 1
		if power := terms.Curvature[j] * flow / slope; power > leastPower && power < mostPower && math.Abs(m.asked[j]) > close*math.Abs(slope) {
			m.ratio[j], m.exponent[j] = math.Abs(1-m.asked[j]/slope), 1/power
		}
	}
	kernel.Pow(m.ratio, m.ratio, m.exponent)
	for j, flow := range x {
		if m.exponent[j] == 1 {
			continue
		}
		wanted := flow * math.Copysign(m.ratio[j], 1-m.asked[j]/(terms.Slope[j]-linear[j]))
		secant := math.Abs(m.asked[j]) / min(math.Abs(wanted-flow), farthest*(m.length+math.Abs(flow)))
		m.metric[j] = secant + max(0, m.curvature[j]-terms.Curvature[j])
	}
}

// probeDiagonal estimates the norms of the Hessian's rows from products with random signs.
// For a diagonal Hessian they are exact.
func (s *Solver) probeDiagonal() error {
	const probes = 3
	m := &s.model
	signs, image := m.ratio, m.exponent
	clear(m.metric)
	for probe := range probes {
		for j := range signs {
			if signs[j] = math.Copysign(1, noise(probes*j+probe)); s.lower[j] == s.upper[j] {
				signs[j] = 0
			}
		}
		if err := s.objective.Product(s.x, signs, image); err != nil {
			return err
		}
		for j, entry := range image {
			m.metric[j] += entry * entry / probes
		}
	}
	for j, square := range m.metric {
		m.metric[j] = math.Sqrt(square)
	}
	return nil
}

// noise is a fixed pseudo-random number between -1 and 1.
func noise(index int) float64 {
	bits := uint64(index+1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>30) * 0xbf58476d1ce4e5b9
	bits = (bits ^ bits>>27) * 0x94d049bb133111eb
	return float64(int64(bits^bits>>31)) / (1 << 63)
}

// multiply sets out to the damped Hessian, with the active rows' penalties, times v.
func (s *Solver) multiply(v, out []float64) error {
	err := s.multiplyBare(v, out)
	s.penalty.addProduct(v, out)
	return err
}

// multiplyBare is multiply without the penalties.
func (s *Solver) multiplyBare(v, out []float64) error {
	m := &s.model
	if m.exact {
		for j, entry := range m.metric {
			out[j] = entry * v[j]
		}
		return nil
	}
	err := s.objective.Product(s.x, v, out)
	kernel.Axpy(m.floor, v, out)
	return err
}
