package barrier

import (
	"math"

	"nlpnet/core/internal/vec"
)

// kktErrors are the residuals of the barrier problem's optimality conditions, in the form's units.
type kktErrors struct {
	primal, dual float64
	// The least, the mean and the largest gap*z.
	leastProduct, meanProduct, mostProduct float64
	// unit discounts the dual residuals where the multipliers are large.
	unit float64
}

// largeMultiplier is the mean multiplier above which dual residuals count as relative.
const largeMultiplier = 100

// measure finds the errors at a point whose Lagrangian gradient the solver holds.
func (s *solver) measure(at *point) kktErrors {
	e := kktErrors{primal: vec.Largest(at.c), dual: vec.Largest(s.dualResidual(at))}
	multipliers := vec.Norm1(at.y)
	for k, z := range at.z {
		multipliers += z
		product := z * at.gap[k]
		e.meanProduct += product
		if product < e.leastProduct || k == 0 {
			e.leastProduct = product
		}
		if product > e.mostProduct {
			e.mostProduct = product
		}
	}
	e.meanProduct /= float64(max(1, len(s.bounds)))
	e.unit = max(1, multipliers/float64(max(1, s.m+len(s.bounds)))/largeMultiplier)
	return e
}

// dualResidual returns, in s.work, the Lagrangian gradient that the solver holds with the terms of the bounds and the pull.
func (s *solver) dualResidual(at *point) []float64 {
	dual := s.work
	copy(dual, s.lagrangian)
	weight := math.Sqrt(s.mu)
	for j, pull := range s.pull {
		dual[j] += weight * pull * (at.v[j] - s.anchor[j])
	}
	for k, b := range s.bounds {
		dual[b.variable] -= b.sign * (at.z[k] - float64(b.damping)*s.mu)
	}
	return dual
}

// worst returns the error in the barrier problem for mu.
func (e *kktErrors) worst(mu float64) float64 {
	if e.mostProduct == 0 {
		mu = 0
	}
	return max(e.primal, max(e.dual, e.mostProduct-mu, mu-e.leastProduct)/e.unit)
}
