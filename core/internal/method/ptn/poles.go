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

// The sides of an arc's range.
const below, above = 0, 1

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

// findPoles takes the laws' poles, and probes callbacks just inside the bounds. length is the size of a flow.
func findPoles(p *problem, x []float64, length float64) (found poles, err error) {
	f := p.task.Functions
	found[below], found[above] = f.Cost.Poles()
	if f.Cost.HasCallbacks() || !f.IsSeparable() {
		if err = found.probe(p, x, length, below, p.structural(p.bounds.low)); err == nil {
			err = found.probe(p, x, length, above, p.structural(p.bounds.high))
		}
	}
	return found, err
}

func (s *poles) exist() bool { return s[below] != nil || s[above] != nil }

// isAt reports whether an arc's bound on one side is a pole, which its flow never reaches.
func (s *poles) isAt(j, side int, bound float64) bool {
	return j < len(s[side]) && s[side][j] == bound
}

// probe samples the gradient at three distances from the bounds, in geometric progression.
// A smooth slope hardly changes between the two nearest; a logarithm changes as much as before.
func (s *poles) probe(p *problem, x []float64, length float64, side int, bounds []float64) error {
	const shrink, notable = 1e-5, 1e-6
	reach := make([]float64, len(x))
	for j, bound := range bounds {
		if math.Abs(bound) < 1e3*length { // a farther bound stands for none
			reach[j] = inward[side] * 0.1 * min(length, p.bounds.high[j]-p.bounds.low[j])
		}
	}
	if vec.Largest(reach) == 0 {
		return nil
	}
	var slopes [3][]float64
	probed := slices.Clone(x)
	for k := range slopes {
		for j, bound := range bounds {
			if reach[j] != 0 {
				probed[j] = bound + reach[j]*math.Pow(shrink, float64(k))
			}
		}
		slopes[k] = make([]float64, len(x))
		if err := p.task.Functions.Gradient(probed, slopes[k]); errors.Is(err, model.ErrUndefined) {
			return nil
		} else if err != nil {
			return err
		}
	}
	for j, bound := range bounds {
		far, near := inward[side]*(slopes[0][j]-slopes[1][j]), inward[side]*(slopes[1][j]-slopes[2][j])
		if reach[j] != 0 && near > 0.25*math.Abs(far) && far > 1e-12*near && near > notable*math.Abs(slopes[2][j]) {
			if s[side] == nil {
				s[side] = slices.Repeat([]float64{math.Inf(2*side - 1)}, len(bounds))
			}
			s[side][j] = bound
		}
	}
	return nil
}

// avoidPoles draws the model's box in from the poles. Near one it takes the slope to be the
// logarithm of the distance, and D to be the secant to the flow at which the reduced cost vanishes.
func (m *quadratic) avoidPoles(x []float64) {
	bounds, h := m.problem.bounds, &m.hessian
	for side, poles := range m.poles {
		for j, pole := range poles {
			if math.IsInf(pole, 0) {
				continue
			}
			room, nearest := inward[side]*(x[j]-pole), m.nearestApproach(j)
			kept := max(approach*room, min(room, nearest+1e3*epsilon*math.Abs(pole)))
			if room < 0.01*nearest { // such a flow is left over from rounding, and belongs on the pole
				kept = 0
			}
			if edge := pole + inward[side]*kept; side == below {
				m.box.low[j] = vec.Clamp(edge, bounds.low[j], x[j])
			} else {
				m.box.high[j] = vec.Clamp(edge, x[j], bounds.high[j])
			}
			if other := m.poles[1-side]; m.secants.off || (other != nil && math.Abs(other[j]-x[j]) < room) {
				continue
			}
			h.metric[j] = h.tangent(j)
			growth := -inward[side] * m.predicted[j] / (h.metric[j] * room) // the log of the ratio of the distances
			if math.Abs(growth) > 1e-3 && room > 0 {
				h.metric[j] = math.Abs(m.predicted[j]) / min(room*math.Abs(math.Expm1(growth)), m.typical.flow+fastestGrowth*room)
			}
		}
	}
}

// nearestApproach is the least distance from its pole that an arc need reach. A row may want it at zero, and notice more.
func (m *quadratic) nearestApproach(j int) float64 {
	p := m.problem
	part := max(negligibleFlow*p.task.Options.Tol, 1e3*epsilon)
	if len(p.penalty.Rho) > 0 {
		part = 16 * epsilon
	}
	return part * min(m.typical.flow, p.bounds.high[j]-p.bounds.low[j])
}

// stiff, times a typical slope over a typical flow, is the curvature of an arc so near its pole
// that a difference of ordinary length steps right over it.
const stiff = 1e4

// estimateRestNearPoles measures the rest of the curvature of such arcs, by a difference of their own size.
func (h *hessian) estimateRestNearPoles(p *problem, x []float64, near *poles, typicalFlow float64) error {
	const step = 1e-4 // of the distance from the pole
	f := p.task.Functions
	if f.IsSeparable() || !near.exist() {
		return nil
	}
	moved, there := h.operand[:len(x)], h.product[:len(x)]
	copy(moved, x)
	for _, poles := range near {
		for j, pole := range poles {
			if room := x[j] - pole; stiff*math.Abs(room) < typicalFlow {
				moved[j] = vec.Clamp(x[j]+step*room, p.bounds.low[j], p.bounds.high[j])
			}
		}
	}
	if slices.Equal(moved, x) {
		return nil
	}
	h.gradient = slices.Grow(h.gradient[:0], len(x))[:len(x)]
	if err := errors.Join(f.Gradient(moved, there), f.Gradient(x, h.gradient)); err != nil {
		return err
	}
	for j, flow := range x {
		if moved[j] != flow {
			h.rest[j] = max(0, (there[j]-h.gradient[j])/(moved[j]-flow)-h.curvature[j])
		}
	}
	return nil
}
