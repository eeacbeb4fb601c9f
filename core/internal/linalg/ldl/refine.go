package ldl

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// refinedResidual is what a stable factor gives at once, and far below any optimality tolerance.
	refinedResidual = 1e-12
	// unscaledSlack is how much larger the residual may be in the caller's units, where the
	// matrix's own entries may be far from 1.
	unscaledSlack = 100
	// leastGain is the reduction of the residual that earns another step of refinement.
	leastGain = 0.25
	// mostRefinements bounds the cost where convergence is steady but slow.
	mostRefinements = 10
)

// SolveRefined sets x to the solution of A x = b, improved by iterative refinement, and
// returns the relative residual |b - A x| / (|x| + |b|) of the scaled system in the maximum
// norm. That is infinite if x is not finite. x may be b.
//
// One large scaled unknown can hide the error in every other row, so refinement also goes on
// while it lowers a large residual in the caller's own units.
func (f *Factor) SolveRefined(x, b []float64) float64 {
	f.scaleIn(f.target, b)
	targetSize := norms{largestMagnitude(f.target), largestMagnitude(b[:len(f.x)])}
	copy(f.x, f.target)
	f.fronts.Solve(f.x)
	residual := f.relativeResidual(f.x, targetSize)
	for step := 0; step < mostRefinements && residual.worse() > refinedResidual; step++ {
		f.fronts.Solve(f.residual)
		f.trial, f.residual = f.residual, f.trial
		kernel.Axpy(1, f.x, f.trial)
		previous := residual.worse()
		if refined := f.relativeResidual(f.trial, targetSize); refined.worse() < previous {
			f.x, f.trial, residual = f.trial, f.x, refined
		}
		if residual.worse() >= leastGain*previous {
			break
		}
	}
	f.scaleOut(x, f.x)
	return residual.scaled
}

// norms measures one thing in the scaled system and in the caller's.
type norms struct{ scaled, unscaled float64 }

func (n norms) worse() float64 { return max(n.scaled, n.unscaled/unscaledSlack) }

// relativeResidual leaves the residual of the scaled system in f.residual.
func (f *Factor) relativeResidual(x []float64, targetSize norms) norms {
	r, rows, cols := f.residual[:len(x)], f.rows[:len(f.values)], f.cols[:len(f.values)]
	copy(r, f.target)
	for k, v := range f.values {
		i, j := rows[k], cols[k]
		r[i] -= v * x[j]
		if i != j {
			r[j] -= v * x[i]
		}
	}
	var scaledR, scaledX, unscaledR, unscaledX uint64
	for i, s := range f.scale[:len(x)] {
		scaledR, unscaledR = max(scaledR, magnitude(r[i])), max(unscaledR, magnitude(r[i]/s))
		scaledX, unscaledX = max(scaledX, magnitude(x[i])), max(unscaledX, magnitude(x[i]*s))
	}
	return norms{relative(scaledR, scaledX, targetSize.scaled), relative(unscaledR, unscaledX, targetSize.unscaled)}
}

func relative(residual, x uint64, targetSize float64) float64 {
	if residual == 0 {
		return 0
	}
	if ratio := math.Float64frombits(residual) / (math.Float64frombits(x) + targetSize); !math.IsNaN(ratio) {
		return ratio
	}
	return math.Inf(1)
}

// magnitude returns the bits of |v|. They order as the numbers do, with NaN on top, and their
// maximum needs no branch.
func magnitude(v float64) uint64 { return math.Float64bits(v) &^ (1 << 63) }

func largestMagnitude(x []float64) float64 {
	var largest uint64
	for _, v := range x {
		largest = max(largest, magnitude(v))
	}
	return math.Float64frombits(largest)
}
