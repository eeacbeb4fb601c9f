package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
)

// sizeRest adds to D an estimate of the curvature that the known diagonal leaves out.
func (s *Solver) sizeRest() (err error) {
	m, shape := &s.model, s.objective.Shape()
	if m.rest = m.rest[:0]; shape == Separable || shape == Entries {
		return nil
	}
	m.rest = append(m.rest, m.metric...)
	if err = s.probeRows(); err == nil {
		err = s.probeNearPoles()
	}
	floats.Add(m.metric, m.rest)
	return err
}

// probeRows estimates the norms of the rows of the rest of the Hessian, from its products with
// random signs. For a diagonal they are exact.
func (s *Solver) probeRows() error {
	const probes = 3
	m := &s.model
	signs, image := m.ratio, m.exponent
	clear(m.rest)
	for probe := range probes {
		for j := range signs {
			if signs[j] = math.Copysign(1, noise(probes*j+probe)); s.lower[j] == s.upper[j] {
				signs[j] = 0
			}
		}
		if err := s.objective.Rest(s.x, signs, image); err != nil {
			return err
		}
		for j, entry := range image {
			m.rest[j] = math.Hypot(m.rest[j], entry/math.Sqrt(probes))
		}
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

// tangentAt is an arc's entry of D before any secant.
func (m *quadratic) tangentAt(j int) float64 {
	if len(m.rest) == 0 {
		return math.Abs(m.curvature[j])
	}
	return math.Abs(m.curvature[j]) + m.rest[j]
}

// followPowers replaces each term's tangent by the secant to the flow that the potentials ask for,
// taking the curved part of the slope to be a power of the flow. The two agree at a solution,
// but far from it the tangent creeps towards a zero flow, or leaps away from one.
func (s *Solver) followPowers() error {
	const (
		leastPower, mostPower = 0.02, 50 // outside these the slope is no power of the flow
		near                  = 1e-3     // the secant is then the tangent, but for rounding
		farthest              = 10       // lengths
	)
	m, cost := &s.model, s.task.Functions.Cost
	if m.tangent || cost.IsQuadratic() {
		return nil
	}
	terms, err := s.objective.Terms(s.x)
	if terms == nil {
		return err
	}
	for j, flow := range s.x {
		slope := terms.Slope[j] - cost.Linear[j]
		m.ratio[j], m.exponent[j] = 1, 1
		if power := terms.Curvature[j] * flow / slope; power > leastPower && power < mostPower && math.Abs(m.asked[j]) > near*math.Abs(slope) {
			m.ratio[j], m.exponent[j] = math.Abs(1-m.asked[j]/slope), 1/power
		}
	}
	kernel.Pow(m.ratio, m.ratio, m.exponent)
	for j, flow := range s.x {
		if m.exponent[j] != 1 && terms.Curvature[j] > 0 {
			wanted := flow * math.Copysign(m.ratio[j], 1-m.asked[j]/(terms.Slope[j]-cost.Linear[j]))
			secant := math.Abs(m.asked[j]) / min(math.Abs(wanted-flow), farthest*(m.length+math.Abs(flow)))
			m.metric[j] = secant + math.Abs(m.metric[j]-terms.Curvature[j])
		}
	}
	return nil
}

// leaveZero gives the same secant to the arcs whose curvature is infinite in all but name, as it is
// at zero under a power below two. That would hold them for ever, so each may take at least a small step.
func (s *Solver) leaveZero() (err error) {
	const infinite, release = 1e40, 1e8
	m := &s.model
	natural, wanted := m.price/m.length, m.ratio
	var responsive []bool
	for j, entry := range m.metric {
		atZero := s.x[j] == 0 && entry > natural && m.responsive != nil && m.responsive[j]
		if !atZero && !(entry > infinite*natural) {
			continue
		}
		if m.metric[j] = min(entry, release*natural); !atZero || m.tangent || !s.isDrawn(j, m.asked[j]) {
			continue
		}
		if responsive == nil {
			if responsive, err = s.respond(m.asked, wanted); err != nil {
				return err
			}
		}
		if responsive != nil {
			m.metric[j] = min(m.metric[j], math.Abs(m.asked[j])/min(math.Abs(wanted[j]), m.length))
		}
	}
	return nil
}

// chooseDiagonal gives the model D's changes to the curvature. Where those have cut down a
// curvature that only products know, it sets the arc apart.
func (m *quadratic) chooseDiagonal() {
	if m.apart = m.apart[:0]; m.exact {
		return
	}
	m.diagonal = append(m.diagonal[:0], m.metric...)
	for j, entry := range m.metric {
		rest := 0.0
		if len(m.rest) > 0 {
			rest = m.rest[j]
		}
		switch {
		case entry < rest/2 || (rest > 0 && rest*m.length > stiff*m.price):
			m.apart = append(m.apart, int32(j))
		case m.curvature[j] < 0:
			m.diagonal[j] = m.curvature[j] + m.floor
		default:
			m.diagonal[j] = max(entry-rest, 0) + m.floor
		}
	}
}

// multiply sets out to the model's Hessian, with the active rows' penalties, times v.
func (s *Solver) multiply(v, out []float64) error {
	err := s.multiplyBare(v, out)
	s.penalty.addProduct(v, out)
	return err
}

// multiplyBare is multiply without the penalties.
func (s *Solver) multiplyBare(v, out []float64) error {
	m := &s.model
	if m.exact {
		floats.MulTo(out, m.metric, v)
		return nil
	}
	coupled := m.ratio
	copy(coupled, v)
	for _, j := range m.apart {
		coupled[j] = 0
	}
	err := s.multiplyWith(m.diagonal, coupled, out)
	for _, j := range m.apart {
		out[j] = m.metric[j] * v[j]
	}
	return err
}

// multiplyWith sets out to the Hessian times v, with a diagonal in place of the known one.
func (s *Solver) multiplyWith(diagonal, v, out []float64) error {
	err := s.objective.Rest(s.x, v, out)
	for j, entry := range diagonal {
		out[j] += entry * v[j]
	}
	return err
}
