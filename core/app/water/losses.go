package water

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

// leastFlow keeps a law that is steep at zero finite there.
const leastFlow = 1e-12

// losses evaluates every law. loss may be flow.
func (a *statement) losses(flow, loss, slope []float64) {
	powers := slope
	for j, q := range flow {
		powers[j] = math.Abs(q) + leastFlow
	}
	kernel.Pow(powers, powers, a.bend)
	if a.friction != nil {
		a.friction.prepare(flow)
	}
	for j, q := range flow {
		switch it := &a.arcs[j]; {
		case it.darcy:
			loss[j], slope[j] = a.friction.at(j, q)
		case it.law != nil:
			loss[j], slope[j] = it.law.at(q)
		default:
			loss[j], slope[j] = it.formula(q, powers[j], a.bend[j])
		}
	}
}

// free reports whether an arc has no bound.
func (a *arc) free() bool { return a.lower < -math.MaxFloat64 && a.upper > math.MaxFloat64 }

// formula returns the loss and its slope, given power = |q|^bend.
func (a *arc) formula(q, power, bend float64) (loss, slope float64) {
	friction, minor := a.resistance*power, a.minor*math.Abs(q)
	chord := friction + minor + a.linear
	slope = chord + bend*friction + minor
	if slope < leastSlope {
		chord, slope = leastSlope, leastSlope
	}
	return a.offset + chord*q, slope
}
