package ptn

import (
	"math"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
)

// quadratic is the model of the objective at x, and the box in which it is trusted.
type quadratic struct {
	current bool // the rest describes the present x

	// curvature is what is known of the diagonal of H, and rest sizes the rows of what is not.
	// metric is D. diagonal takes the place of curvature in the model, with D's secants and damping.
	curvature, rest, metric, diagonal []float64
	// apart lists the arcs whose curvature the model takes from D alone.
	apart   []int32
	reduced []float64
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

	// responsive marks the arcs whose law can be inverted, and is nil if there are none.
	responsive []bool

	scratch         *law.Scratch
	ratio, exponent []float64 // workspace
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
	m.damping, m.current = vec.Clamp(factor*m.damping, leastDamping, mostDamping), false
}

// adaptDamping trusts the model less after a short step. After a full one it trusts it more, and
// the more so the fewer sweeps the step took, since those grow in number as the damping falls.
func (m *quadratic) adaptDamping(short bool, sweeps int) {
	switch {
	case short:
		m.damp(4)
	case sweeps <= 3:
		m.damp(0.05)
	case sweeps <= 15:
		m.damp(0.1)
	default:
		m.damp(0.3)
	}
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
	s.measureScales()
	s.dampForRows()
	m.floor = m.damping * m.price / m.length
	m.exact = s.objective.Shape() == Separable
	for j, curvature := range m.curvature {
		if m.metric[j] = math.Abs(curvature); curvature < -m.floor && s.lower[j] < s.upper[j] {
			m.exact = false
		}
	}
	if err := s.sizeRest(); err != nil {
		return err
	}
	if err := s.followPowers(); err != nil {
		return err
	}
	s.avoidPoles()
	if err := s.leaveZero(); err != nil {
		return err
	}
	m.confine(s.x)
	m.chooseDiagonal()
	m.current = true
	return s.monitor.Poll()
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

// dampForRows scales the rows, and keeps the arcs' compliance from drowning theirs in the error of the solves.
func (s *Solver) dampForRows() {
	const directError, iterativeError = 1e-13, 1e-7
	m, p := &s.model, s.projection
	if p == nil {
		return
	}
	p.scaleRows()
	resolved := directError
	if !p.laplacian.Direct() {
		resolved = iterativeError
	}
	for i := range p.unit {
		m.damping = max(m.damping, min(resolved*m.length/(m.price*p.give(i)), firstDamping))
	}
}

// measureScales sets length and price. The curvature and the rows' forces stand in where the slopes vanish.
func (s *Solver) measureScales() {
	m, x, gradient := &s.model, s.x, s.gradient
	var flow, spend, bend, slopes float64
	for j, value := range x {
		flow += math.Abs(value)
		spend += math.Abs(value * gradient[j])
		bend += math.Abs(value * m.tangentAt(j) * value)
		slopes += math.Abs(gradient[j])
	}
	const mostBend = 1e3 // near a pole the curvature says nothing of the other arcs
	if spend > 0 && m.price > 0 {
		bend = min(bend, mostBend*max(spend, m.price*flow))
	}
	for i, force := range s.penalty.Force {
		arcs, entries := s.penalty.Row(i)
		for k, j := range arcs {
			bend += math.Abs(force * entries[k] * x[j])
		}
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

// confine keeps D above the floor, or below it in proportion for a large flow, which may take a large step.
func (m *quadratic) confine(x []float64) {
	for j, entry := range m.metric {
		if !(entry >= m.floor) {
			if least := m.floor * m.length / max(m.length, math.Abs(x[j])); !(entry >= least) {
				m.metric[j] = least
			}
		}
	}
}
