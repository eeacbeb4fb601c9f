package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/linalg/kernel"
)

// leastFlow keeps a law that is steep at zero finite there.
const leastFlow = 1e-12

// setFriction gives the pipes among the links from first up to end their resistances, which no control changes.
func (a *statement) setFriction(first, end int) {
	links, arcs, bend := a.input.Links[first:end], a.arcs[first:end], a.bend[first:end]
	switch a.input.Formula {
	case inp.HazenWilliams:
		// r = 4.727 L / (C d^(4.871 / 1.852))^1.852
		factor := make([]float64, len(links))
		for k := range links {
			factor[k], bend[k] = links[k].Diameter, hazenWilliamsBore/hazenWilliamsFlow
		}
		kernel.Pow(factor, factor, bend)
		for k := range links {
			factor[k], bend[k] = factor[k]*links[k].Roughness, hazenWilliamsFlow
		}
		kernel.Pow(factor, factor, bend)
		for k := range links {
			arcs[k].resistance, bend[k] = hazenWilliams*links[k].Length/factor[k], hazenWilliamsFlow-1
			if first+k < len(a.pipes) {
				a.pipes[first+k] = pipeLaw{arcs[k].resistance, minorLoss(links[k].MinorLoss, links[k].Diameter)}
			}
		}
	case inp.ChezyManning:
		for k := range links {
			link := &links[k]
			drag := link.Roughness / (manning * area(link.Diameter))
			arcs[k].resistance, bend[k] = drag*drag*link.Length/math.Pow(link.Diameter/4, manningRadius), 1
		}
	case inp.DarcyWeisbach:
		for k := range links {
			arcs[k].darcy, a.friction.pipes[first+k] = true, newDarcyWeisbach(&links[k], a.input.Viscosity)
		}
	}
}

func area(diameter float64) float64 { return math.Pi / 4 * diameter * diameter }

// minorLoss turns a number of velocity heads into a coefficient of flow squared.
func minorLoss(heads, diameter float64) float64 {
	return velocityHead * heads / (diameter * diameter * diameter * diameter)
}

// pipeLaw loses (resistance |q|^0.852 + minor |q|) q.
type pipeLaw struct{ resistance, minor float64 }

// losses evaluates the laws of the arcs from first up to end. loss may be flow.
func (a *statement) losses(flow, loss, slope []float64, first, end int) {
	if last := min(end, len(a.pipes)); first < last {
		hazenWilliamsLosses(a.pipes[first:last], flow[first:], loss[first:], slope[first:])
		first = last
	}
	if a.friction != nil && first < a.friction.leading {
		last := min(end, a.friction.leading)
		a.friction.evaluate(flow, loss, slope, first, last)
		first = last
	}
	powers := slope
	for j := first; j < end; j++ {
		powers[j] = math.Abs(flow[j]) + leastFlow
	}
	kernel.Pow(powers[first:end], powers[first:end], a.bend[first:end])
	for j := first; j < end; j++ {
		switch it := &a.arcs[j]; {
		case it.darcy: // a pipe that was added after a pump or a valve
			a.friction.evaluate(flow, loss, slope, j, j+1)
		case it.law != nil:
			loss[j], slope[j] = it.law.at(flow[j])
		default:
			loss[j], slope[j] = it.formula(flow[j], powers[j], a.bend[j])
		}
	}
}

// hazenWilliamsLosses is formula for pipes, which are nearly all of the work.
func hazenWilliamsLosses(pipes []pipeLaw, flow, loss, slope []float64) {
	power := hazenWilliamsPower()
	flow, loss, slope = flow[:len(pipes)], loss[:len(pipes)], slope[:len(pipes)]
	for k, pipe := range pipes {
		q := flow[k]
		friction, minor := pipe.resistance*power.of(q), pipe.minor*math.Abs(q)
		chord, tangent := friction+minor, hazenWilliamsFlow*friction+2*minor
		if tangent < leastSlope {
			chord, tangent = leastSlope, leastSlope
		}
		loss[k], slope[k] = chord*q, tangent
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
