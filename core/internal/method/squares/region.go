package squares

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// A step is accepted from leastRatio of the gain that the model foretold. The region shrinks
	// below poorRatio and grows above goodRatio.
	leastRatio, poorRatio, goodRatio = 1e-4, 0.25, 0.75
	// It shrinks to where a parabola through the step is least, within these shares of the step.
	leastShrink, mostShrink = 0.25, 0.5
	// It grows by growth, or by fastGrowth where the model was right to within exact, as that of a linear fit is.
	growth, fastGrowth, exact = 2.0, 10.0, 0.01
)

// trial is what one step came to. slope is the cost's derivative along it, and noise the rounding of the cost.
type trial struct {
	foretold, gain, length, slope, noise float64
	isDamped, isBent                     bool
}

// isRounding reports whether the costs cannot judge the step. The model is then trusted.
func (t trial) isRounding() bool { return t.foretold <= t.noise && math.Abs(t.gain) <= t.noise }

func (t trial) isAccepted() bool { return t.isRounding() || t.gain > leastRatio*max(t.foretold, 0) }

// region is the trust region, in the model's scaled variables.
type region struct{ radius float64 }

// reset allows a step about as long as the variables themselves.
func (r *region) reset(m *localModel, x []float64) {
	r.radius = 0
	for j, scale := range m.scale {
		r.radius = math.Hypot(r.radius, scale*x[j])
	}
	if r.radius == 0 {
		r.radius = largestProduct(m.scale, m.sizes)
	}
}

func (r *region) resize(t trial) {
	switch ratio := t.gain / t.foretold; {
	case t.isRounding():
		if t.isDamped {
			r.radius *= growth
		}
	case !t.isAccepted() || ratio < poorRatio:
		r.radius = min(r.radius, t.length) * vec.Min(mostShrink, vec.Max(leastShrink, t.slope/(2*(t.slope+t.gain))))
	case ratio > goodRatio:
		factor, base := growth, t.length
		if math.Abs(ratio-1) < exact && !t.isBent {
			factor = fastGrowth
		}
		if t.isDamped {
			base = max(base, r.radius)
		}
		r.radius = max(r.radius, factor*base)
	}
}
