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
	targetSize := f.scaleIn(b)
	f.fronts.Solve(f.x)
	residual := f.relativeResidual(targetSize)
	for step := 0; step < mostRefinements && residual.worse() > refinedResidual; step++ {
		f.fronts.Solve(f.residual)
		kernel.Axpy(1, f.x, f.residual)
		f.x, f.previous, f.residual = f.residual, f.x, f.previous
		before := residual.worse()
		if refined := f.relativeResidual(targetSize); refined.worse() < before {
			residual = refined
		} else {
			f.x, f.previous = f.previous, f.x
		}
		if residual.worse() >= leastGain*before {
			break
		}
	}
	f.scaleOut(x)
	return residual.scaled
}

// norms measures one thing in the scaled system and in the caller's.
type norms struct{ scaled, unscaled float64 }

func (n norms) worse() float64 { return max(n.scaled, n.unscaled/unscaledSlack) }

// magnitudes is norms as values of magnitude.
type magnitudes struct{ scaled, unscaled uint64 }

// measure returns the largest of what a pass leaves in the lanes.
func (f *Factor) measure(pass func(*Factor, *lane)) (all magnitudes) {
	f.eachLane(pass)
	for i := range f.lanes {
		found := f.lanes[i].largest
		all = magnitudes{max(all.scaled, found.scaled), max(all.unscaled, found.unscaled)}
	}
	return all
}

// relativeResidual leaves the residual of the scaled system in f.residual.
func (f *Factor) relativeResidual(target magnitudes) norms {
	x := f.measure((*Factor).subtractProduct)
	for _, k := range f.crossing {
		i, j := f.rows[k], f.cols[k]
		f.residual[i] -= f.values[k] * f.x[j]
		f.residual[j] -= f.values[k] * f.x[i]
	}
	r := f.measure(func(f *Factor, l *lane) {
		var scaled, unscaled uint64
		scale := f.scale[l.first:l.end]
		for i, r := range f.residual[l.first:][:len(scale)] {
			scaled, unscaled = max(scaled, magnitude(r)), max(unscaled, magnitude(r/scale[i]))
		}
		l.largest = magnitudes{scaled, unscaled}
	})
	return norms{relative(r.scaled, x.scaled, target.scaled), relative(r.unscaled, x.unscaled, target.unscaled)}
}

// subtractProduct sets the lane's residual but for the crossing entries, and measures its part of x.
func (f *Factor) subtractProduct(l *lane) {
	rows, cols, values := f.entriesOf(l)
	x, r := f.x[:l.end], f.residual[:l.end]
	copy(r[l.first:], f.target[l.first:])
	for k, v := range values {
		if i, j := int(rows[k]), int(cols[k]); uint(i) < uint(len(x)) {
			// A branch on the diagonal would be guessed wrong once in every row.
			mirrored := math.Float64frombits(math.Float64bits(v) & uint64((j-i)>>63))
			r[i] -= v * x[j]
			r[j] -= mirrored * x[i]
		}
	}
	var scaled, unscaled uint64
	scale := f.scale[l.first:l.end]
	for i, v := range x[l.first:][:len(scale)] {
		scaled, unscaled = max(scaled, magnitude(v)), max(unscaled, magnitude(v*scale[i]))
	}
	l.largest = magnitudes{scaled, unscaled}
}

func relative(residual, x, target uint64) float64 {
	if residual == 0 {
		return 0
	}
	if ratio := math.Float64frombits(residual) / (math.Float64frombits(x) + math.Float64frombits(target)); !math.IsNaN(ratio) {
		return ratio
	}
	return math.Inf(1)
}

// magnitude returns the bits of |v|. They order as the numbers do, with NaN on top, and their
// maximum needs no branch.
func magnitude(v float64) uint64 { return math.Float64bits(v) &^ (1 << 63) }
