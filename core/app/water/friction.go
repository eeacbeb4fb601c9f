package water

import (
	"math"
	"slices"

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

// friction evaluates the pipes together, so that their powers and logarithms use the vector kernels.
type friction struct {
	pipes []darcyWeisbach
	// viscous is 5.74 / Re^0.9, and log that of its sum with roughness / 3.7.
	viscous, log, exponent []float64
}

func newFriction(links []inp.Link, viscosity float64) *friction {
	n := len(links)
	f := &friction{make([]darcyWeisbach, n), make([]float64, n), make([]float64, n), slices.Repeat([]float64{-0.9}, n)}
	for k := range links {
		if links[k].Kind < inp.Pump {
			f.pipes[k] = newDarcyWeisbach(&links[k], viscosity)
		}
	}
	return f
}

// prepare takes the flows at which at will be called. Below the turbulent range it takes the start of that range.
func (f *friction) prepare(flow []float64) {
	for k := range f.pipes {
		f.viscous[k] = max(math.Abs(flow[k])*f.pipes[k].reynolds, turbulentLimit)
	}
	kernel.Pow(f.viscous, f.viscous, f.exponent)
	for k := range f.pipes {
		f.viscous[k] *= 5.74
		f.log[k] = f.pipes[k].roughness/3.7 + f.viscous[k]
	}
	kernel.Log(f.log, f.log)
}

// at returns a pipe's loss and its slope. In turbulent flow the friction factor is Swamee and Jain's,
// f = 0.25 / log10(roughness / 3.7 + 5.74 / Re^0.9)^2, and change is Re df/dRe.
func (f *friction) at(k int, q float64) (loss, slope float64) {
	w, size := &f.pipes[k], math.Abs(q)
	reynolds := size * w.reynolds
	if reynolds <= laminarLimit {
		linear := 64 / w.reynolds * w.resistance
		return (linear + w.minor*size) * q, linear + 2*w.minor*size
	}
	factor := 0.25 * math.Ln10 * math.Ln10 / (f.log[k] * f.log[k])
	change := 1.8 * factor * f.viscous[k] / ((w.roughness/3.7 + f.viscous[k]) * f.log[k])
	if reynolds < turbulentLimit {
		factor, change = transition(reynolds, factor, change)
	}
	return (factor*w.resistance + w.minor) * size * q, ((2*factor+change)*w.resistance + 2*w.minor) * size
}

// transition is Dunlop's cubic, which meets 64 / Re and the turbulent law, whose f1 and change1 are
// those at its limit, in value and slope.
func transition(reynolds, f1, change1 float64) (f, change float64) {
	const f0, slope0 = 64.0 / laminarLimit, -64.0 / laminarLimit
	t, slope1 := reynolds/laminarLimit-1, change1/2
	square, cube := 3*(f1-f0)-2*slope0-slope1, 2*(f0-f1)+slope0+slope1
	return f0 + t*(slope0+t*(square+t*cube)), (1 + t) * (slope0 + t*(2*square+3*t*cube))
}
