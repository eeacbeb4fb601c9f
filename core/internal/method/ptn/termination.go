package ptn

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
)

const (
	// stallLimit is the number of steps without progress that ends a run.
	stallLimit = 20
	// mostPolishing is the number of steps that may be spent on putting arcs exactly on their bounds.
	mostPolishing = 4
)

// termination is the record of one call of Minimise that decides when it ends.
type termination struct {
	tol   float64
	limit int

	residual float64 // the largest at x
	points   int     // seen so far, with the start
	lowest   float64 // the least value of the objective
	// stall and slow count the steps since the value fell, or the residual fell by a tenth or by half.
	stall, slow run.StallDetector
	polishing   int // steps taken after tol was met

	incumbent incumbent
	sizes     sizeRecords
}

// incumbent is the point of least residual, once that is acceptable.
type incumbent struct {
	residual      float64
	x, potentials []float64
}

func (t *termination) reset(tol float64, limit int, sizes sizeRecords) {
	*t = termination{
		tol: tol, limit: limit, residual: 1, lowest: math.Inf(1),
		stall: run.NewStallDetector(0.9), slow: run.NewStallDetector(0.5), incumbent: t.incumbent, sizes: sizes,
	}
	t.incumbent.residual = math.Inf(1)
}

// isMet reports whether the residual is within the tolerance.
func (t *termination) isMet() bool { return t.residual <= t.tol }

// isUnmet reports whether it is beyond. Neither holds of NaN.
func (t *termination) isUnmet() bool { return t.residual > t.tol }

// isSpent reports whether the run has stalled, or has done all the polishing that it may.
func (t *termination) isSpent() bool {
	return t.stall.Idle() >= stallLimit || t.polishing >= mostPolishing
}

// observe records a point whose residual has just been measured.
func (t *termination) observe(at *point) {
	const visible = 1e-13 // a relative fall in the objective that is not rounding
	if at.value < t.lowest-visible*math.Abs(at.value) {
		t.stall.Reset()
		t.slow.Reset()
	}
	t.lowest = min(t.lowest, at.value)
	t.stall.Observe(t.residual)
	t.slow.Observe(t.residual)
	t.offer(at.x, at.potentials, t.residual)
	if t.incumbent.residual <= t.tol {
		t.polishing++
	}
}

// offer makes a point the incumbent if it is acceptable, and the best so far.
func (t *termination) offer(x, potentials []float64, residual float64) {
	if best := &t.incumbent; residual < best.residual && residual <= kkt.AcceptableFactor*t.tol {
		best.residual, best.x, best.potentials = residual, append(best.x[:0], x...), append(best.potentials[:0], potentials...)
	}
}
