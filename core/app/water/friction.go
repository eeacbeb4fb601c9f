package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/linalg/kernel"
)

// Flow is laminar up to the first Reynolds number, and turbulent from the second.
const laminarLimit, turbulentLimit = 2000, 4000

// darcyWeisbach loses (f resistance + minor) q |q|, where f is the friction factor.
type darcyWeisbach struct {
	resistance, minor float64
	// reynolds is the Reynolds number of a unit flow, and roughness is relative to the diameter.
	reynolds, roughness float64
}

func newDarcyWeisbach(pipe *inp.Link, viscosity float64) darcyWeisbach {
	d, section := pipe.Diameter, area(pipe.Diameter)
	return darcyWeisbach{
		resistance: pipe.Length / (2 * gravity * d * section * section), minor: minorLoss(pipe.MinorLoss, d),
		reynolds: d / (section * viscosity), roughness: pipe.Roughness / d,
	}
}

// friction evaluates the pipes together, so that their logarithms use the vector kernel.
type friction struct {
	pipes []darcyWeisbach
	// leading counts the links up to the first that is not a pipe.
	leading int
	// viscous is 5.74 / Re^0.9, and log that of its sum with roughness / 3.7. Below the turbulent range they are those at its start.
	viscous, log []float64
}

func newFriction(links, leading int) *friction {
	return &friction{pipes: make([]darcyWeisbach, links), leading: leading, viscous: make([]float64, links), log: make([]float64, links)}
}

// evaluate sets some pipes' losses and slopes. In turbulent flow the friction factor is Swamee and Jain's,
// f = 0.25 / log10(roughness / 3.7 + 5.74 / Re^0.9)^2, and change is Re df/dRe.
func (f *friction) evaluate(flow, loss, slope []float64, first, end int) {
	power, pipes := swameeJainPower(), f.pipes[first:end]
	flow, loss, slope, viscous, log := flow[first:end], loss[first:end], slope[first:end], f.viscous[first:end], f.log[first:end]
	for k := range pipes {
		viscous[k] = 5.74 * power.of(max(math.Abs(flow[k])*pipes[k].reynolds, turbulentLimit))
		log[k] = pipes[k].roughness*(1/3.7) + viscous[k]
	}
	kernel.Log(log, log)
	for k := range pipes {
		w, q := &pipes[k], flow[k]
		size, sum := math.Abs(q), w.roughness*(1/3.7)+viscous[k]
		reynolds := size * w.reynolds
		if reynolds <= laminarLimit {
			linear := 64 / w.reynolds * w.resistance
			loss[k], slope[k] = (linear+w.minor*size)*q, linear+2*w.minor*size
			continue
		}
		inverse := 1 / (sum * log[k])
		factor := 0.25 * math.Ln10 * math.Ln10 * (inverse * sum) * (inverse * sum)
		change := 1.8 * factor * viscous[k] * inverse
		if reynolds < turbulentLimit {
			factor, change = transition(reynolds, factor, change)
		}
		loss[k], slope[k] = (factor*w.resistance+w.minor)*size*q, ((2*factor+change)*w.resistance+2*w.minor)*size
	}
}

// transition is Dunlop's cubic, which meets 64 / Re and the turbulent law, whose f1 and change1 are
// those at its limit, in value and slope.
func transition(reynolds, f1, change1 float64) (f, change float64) {
	const f0, slope0 = 64.0 / laminarLimit, -64.0 / laminarLimit
	t, slope1 := reynolds/laminarLimit-1, change1/2
	square, cube := 3*(f1-f0)-2*slope0-slope1, 2*(f0-f1)+slope0+slope1
	return f0 + t*(slope0+t*(square+t*cube)), (1 + t) * (slope0 + t*(2*square+3*t*cube))
}

// byRoughness returns the derivative of a pipe's loss by its relative roughness, at the flow last evaluated.
func (f *friction) byRoughness(k int, q float64) float64 {
	w := &f.pipes[k]
	reynolds, sum, log := math.Abs(q)*w.reynolds, w.roughness/3.7+f.viscous[k], f.log[k]
	if reynolds <= laminarLimit {
		return 0
	}
	factor := 0.25 * math.Ln10 * math.Ln10 / (log * log)
	slope := -2 * factor / (3.7 * sum * log)
	if reynolds < turbulentLimit { // the cubic is affine in the turbulent factor and its change
		change := 1.8 * factor * f.viscous[k] / (sum * log)
		moved, _ := transition(reynolds, slope, -change*(3/log+1)/(3.7*sum))
		still, _ := transition(reynolds, 0, 0)
		slope = moved - still
	}
	return slope * w.resistance * math.Abs(q) * q
}
