package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// hessian is the model's H, and the diagonal D that stands for it.
type hessian struct {
	// curvature is what is known of the diagonal of H, and rest sizes the rows of what is not.
	curvature, rest []float64
	// metric is D. diagonal takes the place of curvature in products, with D's secants and proximal term.
	metric, diagonal []float64
	// decoupled lists the arcs whose curvature the products take from D alone.
	decoupled []int32
	// isMetric says that D is the Hessian, up to the proximal term: a projection is then a Newton step.
	isMetric bool

	operand, product []float64 // of the rest of H
	gradient         []float64 // of the objective alone, for differences near poles
}

func newHessian(arcs int) hessian {
	return hessian{curvature: make([]float64, arcs), metric: make([]float64, arcs)}
}

// resetMetric sets D to the size of the known curvature. Curvature above -floor counts as convex.
func (h *hessian) resetMetric(bounds box, shape Shape, floor float64) {
	h.isMetric, h.rest = shape == Separable, h.rest[:0]
	for j, curvature := range h.curvature {
		h.metric[j] = math.Abs(curvature)
		if curvature < -floor && bounds.low[j] < bounds.high[j] {
			h.isMetric = false
		}
	}
}

// reserve allocates the vectors that only products need.
func (h *hessian) reserve() {
	if h.operand == nil {
		h.operand, h.product = make([]float64, len(h.metric)), make([]float64, len(h.metric))
	}
}

// estimateRest estimates the norms of the rows of the rest of the Hessian, from its products with
// random signs. For a diagonal they are exact.
func (h *hessian) estimateRest(p *problem, x []float64) error {
	const probes = 3
	h.reserve()
	h.rest = append(h.rest[:0], h.metric...)
	clear(h.rest)
	for probe := range probes {
		for j := range h.operand {
			h.operand[j] = math.Copysign(1, noise(probes*j+probe))
			if p.bounds.low[j] == p.bounds.high[j] {
				h.operand[j] = 0
			}
		}
		if err := p.objective.Rest(x, h.operand, h.product); err != nil {
			return err
		}
		for j, entry := range h.product {
			h.rest[j] = math.Hypot(h.rest[j], entry/math.Sqrt(probes))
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

// tangent is an arc's entry of D before any secant.
func (h *hessian) tangent(j int) float64 {
	if len(h.rest) == 0 {
		return math.Abs(h.curvature[j])
	}
	return math.Abs(h.curvature[j]) + h.rest[j]
}

// applyFloor keeps D above the floor, or below it in proportion for a large flow, which may take a large step.
func (h *hessian) applyFloor(x []float64, floor, typicalFlow float64) {
	for j, entry := range h.metric {
		if !(entry >= floor) {
			if least := floor * typicalFlow / max(typicalFlow, math.Abs(x[j])); !(entry >= least) {
				h.metric[j] = least
			}
		}
	}
}

// chooseDiagonal gives the products D's changes to the curvature. Where those have cut down a
// curvature that only products know, it decouples the arc.
func (h *hessian) chooseDiagonal(floor float64, typical scales) {
	h.decoupled = h.decoupled[:0]
	if h.isMetric {
		return
	}
	h.reserve()
	h.diagonal = append(h.diagonal[:0], h.metric...)
	for j, entry := range h.metric {
		rest := 0.0
		if len(h.rest) > 0 {
			rest = h.rest[j]
		}
		switch {
		case entry < rest/2 || (rest > 0 && rest*typical.flow > stiff*typical.slope):
			h.decoupled = append(h.decoupled, int32(j))
		case h.curvature[j] < 0:
			h.diagonal[j] = h.curvature[j] + floor
		default:
			h.diagonal[j] = max(entry-rest, 0) + floor
		}
	}
}

// multiply sets out to the model's Hessian at x, without the penalties, times v.
func (h *hessian) multiply(objective Objective, x, v, out []float64) error {
	if h.isMetric {
		floats.MulTo(out, h.metric, v)
		return nil
	}
	copy(h.operand, v)
	for _, j := range h.decoupled {
		h.operand[j] = 0
	}
	err := objective.Rest(x, h.operand, out)
	for j, entry := range h.diagonal {
		out[j] += entry * v[j]
	}
	for _, j := range h.decoupled {
		out[j] = h.metric[j] * v[j]
	}
	return err
}

// squaredNorm returns v'D v.
func (h *hessian) squaredNorm(v []float64) (sum float64) {
	for j, move := range v {
		sum += h.metric[j] * move * move
	}
	return sum
}
