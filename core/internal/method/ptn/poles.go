package ptn

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// poles holds the flows, below and then above, at which each arc's slope becomes infinite, as
// entropy's does at zero. A side with none is nil. A quadratic cannot see a pole coming, and an
// arc that lands on one takes many steps to leave, so the steps keep their distance.
type poles [2][]float64

// inward is the way from each side's poles into the domain.
var inward = [2]float64{1, -1}

const (
	// approach is the least part of its distance from a pole that a flow keeps in one step.
	approach = 0.01
	// fastestGrowth bounds the step away from a pole, in distances from it.
	fastestGrowth = 10
	// negligibleFlow, times tol and a typical flow, is as near to a pole as an arc need come.
	negligibleFlow = 1e-3
)

// findPoles asks the laws for their poles, and probes callbacks just inside the bounds.
func (s *Solver) findPoles() error {
	m, f := &s.model, s.task.Functions
	m.poles[0], m.poles[1] = f.Cost.Poles()
	for side, bounds := range [...][]float64{s.lower, s.upper} {
		if f.Cost.HasCallbacks() || !f.IsSeparable() {
			if err := s.probePoles(side, bounds); err != nil {
				return err
			}
		}
	}
	m.low, m.high = s.lower, s.upper
	if m.poles[0] != nil || m.poles[1] != nil {
		m.low, m.high = slices.Clone(s.lower), slices.Clone(s.upper)
	}
	return nil
}

// probePoles samples the gradient at three distances from the bounds, in geometric progression.
// A smooth slope hardly changes between the two nearest; a logarithm changes as much as before.
func (s *Solver) probePoles(side int, bounds []float64) error {
	const shrink, notable = 1e-5, 1e-6
	point, reach, bounded := s.search.trial, s.search.direction, false
	for j, bound := range bounds {
		if reach[j] = 0; math.Abs(bound) < 1e3*s.model.unit { // a farther bound stands for none
			reach[j] = inward[side] * 0.1 * min(s.model.unit, s.upper[j]-s.lower[j])
		}
		bounded = bounded || reach[j] != 0
	}
	slopes := [...][]float64{s.search.gradient, s.model.ratio, s.model.exponent}
	for k := 0; k < len(slopes) && bounded; k++ {
		for j, bound := range bounds {
			if point[j] = s.x[j]; reach[j] != 0 {
				point[j] = bound + reach[j]*math.Pow(shrink, float64(k))
			}
		}
		if err := s.task.Functions.Gradient(point, slopes[k]); errors.Is(err, model.ErrUndefined) {
			return nil
		} else if err != nil {
			return err
		}
	}
	for j, bound := range bounds {
		far, near := inward[side]*(slopes[0][j]-slopes[1][j]), inward[side]*(slopes[1][j]-slopes[2][j])
		if reach[j] != 0 && near > 0.25*math.Abs(far) && far > 1e-12*near && near > notable*math.Abs(slopes[2][j]) {
			if s.model.poles[side] == nil {
				s.model.poles[side] = slices.Repeat([]float64{math.Inf(2*side - 1)}, len(bounds))
			}
			s.model.poles[side][j] = bound
		}
	}
	return nil
}

// avoidPoles draws the model's box in from the poles. Near one it takes the slope to be the
// logarithm of the distance, and D to be the secant to the flow that the potentials ask for.
func (s *Solver) avoidPoles() {
	m := &s.model
	for side, poles := range m.poles {
		for j, pole := range poles {
			if math.IsInf(pole, 0) {
				continue
			}
			room, nearest := inward[side]*(s.x[j]-pole), s.nearestApproach(j)
			kept := max(approach*room, min(room, nearest+1e3*epsilon*math.Abs(pole)))
			if room < 0.01*nearest { // such a flow is left over from rounding, and belongs on the pole
				kept = 0
			}
			if edge := pole + inward[side]*kept; side == 0 {
				m.low[j] = vec.Clamp(edge, s.lower[j], s.x[j])
			} else {
				m.high[j] = vec.Clamp(edge, s.x[j], s.upper[j])
			}
			if other := m.poles[1-side]; m.tangent || (other != nil && math.Abs(other[j]-s.x[j]) < room) {
				continue
			}
			tangent := m.tangentAt(j)
			growth := -inward[side] * m.asked[j] / (tangent * room) // the log of the ratio of the distances
			if m.metric[j] = tangent; math.Abs(growth) > 1e-3 && room > 0 {
				m.metric[j] = math.Abs(m.asked[j]) / min(room*math.Abs(math.Expm1(growth)), m.length+fastestGrowth*room)
			}
		}
	}
}

// nearestApproach is the least distance from its pole that an arc need reach. A row may want it at zero, and notice more.
func (s *Solver) nearestApproach(j int) float64 {
	part := max(negligibleFlow*s.task.Options.Tol, 1e3*epsilon)
	if len(s.penalty.Rho) > 0 {
		part = 16 * epsilon
	}
	return part * min(s.model.length, s.upper[j]-s.lower[j])
}

// nearPole reports whether an arc's bound on one side is a pole, which its flow never reaches.
func (m *quadratic) nearPole(j, side int, bound float64) bool {
	return m.poles[side] != nil && m.poles[side][j] == bound
}

// stiff, times a typical slope over a typical flow, is the curvature of an arc so near its pole
// that a difference of ordinary length steps right over it.
const stiff = 1e4

// probeNearPoles measures the rest of the curvature of such arcs, by a difference of their own size.
func (s *Solver) probeNearPoles() error {
	const step = 1e-4 // of the distance from the pole
	m, f := &s.model, s.task.Functions
	if f.IsSeparable() || (m.poles[0] == nil && m.poles[1] == nil) {
		return nil
	}
	moved, here, there := m.ratio, s.search.direction, m.exponent
	copy(moved, s.x)
	for _, poles := range m.poles {
		for j, pole := range poles {
			if room := s.x[j] - pole; stiff*math.Abs(room) < m.length {
				moved[j] = vec.Clamp(s.x[j]+step*room, s.lower[j], s.upper[j])
			}
		}
	}
	if slices.Equal(moved, s.x) {
		return nil
	}
	if err := errors.Join(f.Gradient(moved, there), f.Gradient(s.x, here)); err != nil {
		return err
	}
	for j, flow := range s.x {
		if moved[j] != flow {
			m.rest[j] = max(0, (there[j]-here[j])/(moved[j]-flow)-m.curvature[j])
		}
	}
	return nil
}
