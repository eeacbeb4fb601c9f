package ptn

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// decrease and flattening are γ and β of the Wolfe conditions, the paper's GA1 and GA2.
	decrease, flattening = 1e-4, 0.9
	// valueNoise is the relative change of the objective below which only slopes can be trusted.
	valueNoise = 1e-11
)

// sample is the objective along the line.
type sample struct{ length, value, slope float64 }

// wolfe judges samples against the line's origin, allowing for the rounding in values and slopes.
type wolfe struct {
	origin                 sample
	valueNoise, slopeNoise float64
}

func newWolfe(p *problem, b basis, at *point, direction []float64) wolfe {
	var valueTerms, slope, slopeTerms float64
	for j, move := range direction {
		g := at.gradient[j]
		valueTerms += math.Abs(g * at.x[j])
		slopeTerms += math.Abs(g * move)
		slope += move * (g - b.tension(j, at.potentials))
	}
	return wolfe{sample{0, at.value, slope}, valueNoise*(math.Abs(at.value)+valueTerms) + p.task.Functions.Noise.Objective, 16 * epsilon * slopeTerms}
}

// fell is GA1. Where rounding hides the fall, the slopes say the same of a quadratic (Hager and Zhang 2005).
func (w *wolfe) fell(at sample) bool {
	return at.value <= w.origin.value+min(decrease*at.length*w.origin.slope, -w.valueNoise) ||
		(at.value <= w.origin.value+w.valueNoise && at.slope <= -(1-2*decrease)*w.origin.slope+w.slopeNoise)
}

// invisible reports whether rounding hides all that a step could gain, and all that it did.
func (w *wolfe) invisible(at sample) bool {
	return -w.origin.slope <= w.valueNoise && at.value <= w.origin.value+w.valueNoise
}

// flattened is GA2.
func (w *wolfe) flattened(at sample) bool { return at.slope >= flattening*w.origin.slope-w.slopeNoise }

// overshot reports whether a step has gained little, and ends about as steeply uphill as it began
// downhill. Newton's method would swing like that for ever about the zero of a power below two.
func (w *wolfe) overshot(at sample) bool {
	return at.slope > -0.8*w.origin.slope+w.slopeNoise && at.value > w.origin.value+0.1*w.origin.slope
}

// interpolate returns the minimiser of the cubic through two samples, kept well between them.
func interpolate(near, far sample, noise float64) float64 {
	width := far.length - near.length
	part := near.slope / (near.slope - far.slope)
	if math.Abs(far.value-near.value) > noise {
		mean := near.slope + far.slope - 3*(far.value-near.value)/width
		root := math.Sqrt(mean*mean - near.slope*far.slope)
		part = 1 - (far.slope+root-mean)/(far.slope-near.slope+2*root)
	}
	if math.IsNaN(part) {
		part = 0.5
	}
	return near.length + width*vec.Clamp(part, 0.05, 0.7)
}
