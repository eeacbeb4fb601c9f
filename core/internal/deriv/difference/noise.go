package difference

import (
	"math"
	"slices"

	"nlpnet/core/internal/deriv/noise"
)

const (
	// evaluationNoise is the least relative error assumed in a function's value.
	evaluationNoise = 0x1p-52
	// A measure of the noise holds until some variable has moved by noiseReach of its length.
	noiseReach = 1e-2
	// Central differences are too coarse if noise makes up coarseShare of the function's slope.
	coarseShare = 1e-7
)

// outputNoise is the measured noise of a mapping's outputs.
type outputNoise struct {
	estimates []noise.Estimate // nil at first
	at        []float64
}

// measureNoise measures it beside the mapping's point, unless the last measure still holds.
func (m *mapping) measureNoise(entries sparsity) (err error) {
	box, x := m.space, m.x
	if m.noise.estimates != nil && box.isNear(x, m.noise.at, noiseReach) {
		return nil
	}
	all, steps := fullRow(len(x))[0], make([]float64, len(x))
	line := func(position float64, changes []float64) error {
		for _, j := range all {
			steps[j] = box.inwards(x, j, position*uneven(int(j), 2)*box.length(x, j))
		}
		return m.change(all, steps, changes)
	}
	m.noise.at = slices.Clone(x)
	m.noise.estimates, err = noise.Measure(line, len(m.base), func(i int) bool { return len(entries[i]) > 0 })
	return err
}

// uncertainty returns the likely error of a change of output i.
func (m *mapping) uncertainty(i int32, change float64) float64 {
	rounding := evaluationNoise * (math.Abs(m.base[i]) + math.Abs(change))
	if m.noise.estimates == nil {
		return rounding
	}
	return max(rounding, 2*m.noise.estimates[i].Level)
}

// spoilsCentral reports whether the noise is too much for the step of central differences.
func (n *outputNoise) spoilsCentral() bool {
	return slices.ContainsFunc(n.estimates, func(e noise.Estimate) bool { return e.Level > coarseShare*centralStep*e.Slope })
}
