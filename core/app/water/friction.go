package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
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

func (w *darcyWeisbach) at(q float64) (loss, slope float64) {
	size := math.Abs(q)
	if size*w.reynolds <= laminarLimit {
		linear := 64 / w.reynolds * w.resistance
		return (linear + w.minor*size) * q, linear + 2*w.minor*size
	}
	f, change := frictionFactor(size*w.reynolds, w.roughness)
	return (f*w.resistance + w.minor) * size * q, ((2*f+change)*w.resistance + 2*w.minor) * size
}

// frictionFactor returns f and Re df/dRe above the laminar range. Between the two limits it is
// Dunlop's cubic, which meets 64 / Re and the turbulent law in value and slope.
func frictionFactor(reynolds, roughness float64) (f, change float64) {
	if reynolds >= turbulentLimit {
		return swameeJain(reynolds, roughness)
	}
	const f0, slope0 = 64.0 / laminarLimit, -64.0 / laminarLimit
	f1, change1 := swameeJain(turbulentLimit, roughness)
	t, slope1 := reynolds/laminarLimit-1, change1/2
	square, cube := 3*(f1-f0)-2*slope0-slope1, 2*(f0-f1)+slope0+slope1
	return f0 + t*(slope0+t*(square+t*cube)), (1 + t) * (slope0 + t*(2*square+3*t*cube))
}

// swameeJain is f = 0.25 / log10(roughness / 3.7 + 5.74 / Re^0.9)^2.
func swameeJain(reynolds, roughness float64) (f, change float64) {
	viscous := 5.74 * math.Exp(-0.9*math.Log(reynolds))
	sum := roughness/3.7 + viscous
	log := math.Log(sum)
	f = 0.25 * math.Ln10 * math.Ln10 / (log * log)
	return f, 1.8 * f * viscous / (sum * log)
}
