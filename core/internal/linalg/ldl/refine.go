package ldl

import "math"

const (
	// refinedResidual is a small multiple of the rounding in forming a residual.
	refinedResidual = 1e-14
	// leastGain is the reduction of the residual that earns another step of refinement.
	leastGain = 0.25
	// mostRefinements bounds the cost where convergence is steady but slow.
	mostRefinements = 10
)

// SolveRefined sets x to the solution of A x = b, improved by iterative refinement, and
// returns the relative residual |b - A x| / (|x| + |b|) of the equilibrated system in the
// maximum norm. That is infinite if x is not finite. x may be b.
func (f *Factor) SolveRefined(x, b []float64) float64 {
	x = x[:f.order]
	for i, s := range f.scale {
		f.target[i] = s * b[i]
	}
	targetSize := largestMagnitude(f.target)
	copy(x, f.target)
	f.fronts.Solve(x, nil)
	residual := f.relativeResidual(x, targetSize)
	for step := 0; step < mostRefinements && residual > refinedResidual; step++ {
		f.fronts.Solve(f.residual, nil)
		for i, correction := range f.residual {
			f.trial[i] = x[i] + correction
		}
		previous := residual
		if refined := f.relativeResidual(f.trial, targetSize); refined < residual {
			copy(x, f.trial)
			residual = refined
		}
		if residual >= leastGain*previous {
			break
		}
	}
	for i, s := range f.scale {
		x[i] *= s
	}
	return residual
}

// relativeResidual leaves the residual of the equilibrated system in f.residual.
func (f *Factor) relativeResidual(x []float64, targetSize float64) float64 {
	r, rows, cols := f.residual[:len(x)], f.rows[:len(f.scaled)], f.cols[:len(f.scaled)]
	copy(r, f.target)
	for k, v := range f.scaled {
		i, j := rows[k], cols[k]
		r[i] -= v * x[j]
		if i != j {
			r[j] -= v * x[i]
		}
	}
	size := largestMagnitude(r)
	if size == 0 {
		return 0
	}
	if relative := size / (largestMagnitude(x) + targetSize); !math.IsNaN(relative) {
		return relative
	}
	return math.Inf(1)
}

// largestMagnitude is NaN if any element is.
func largestMagnitude(x []float64) float64 {
	var bits uint64
	for _, v := range x {
		bits = max(bits, math.Float64bits(v)&^(1<<63))
	}
	return math.Float64frombits(bits)
}
