package ldl

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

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
	f.scaleIn(f.target, b)
	targetSize := largestMagnitude(f.target)
	copy(f.x, f.target)
	f.fronts.Solve(f.x)
	residual := f.relativeResidual(f.x, targetSize)
	for step := 0; step < mostRefinements && residual > refinedResidual; step++ {
		f.fronts.Solve(f.residual)
		f.trial, f.residual = f.residual, f.trial
		kernel.Axpy(1, f.x, f.trial)
		previous := residual
		if refined := f.relativeResidual(f.trial, targetSize); refined < residual {
			f.x, f.trial, residual = f.trial, f.x, refined
		}
		if residual >= leastGain*previous {
			break
		}
	}
	f.scaleOut(x, f.x)
	return residual
}

// relativeResidual leaves the residual of the equilibrated system in f.residual.
func (f *Factor) relativeResidual(x []float64, targetSize float64) float64 {
	r, rows, cols := f.residual[:len(x)], f.rows[:len(f.values)], f.cols[:len(f.values)]
	copy(r, f.target)
	for k, v := range f.values {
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
