package balance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// mostDirections are kept. A table of regions that trade little has one slow direction for each region.
	mostDirections = 40
	// slowRate is the fall of the residual in one sweep above which extrapolation repays its cost.
	slowRate = 0.5
	// mostGrowth is how far an extrapolated residual may exceed the least so far.
	mostGrowth = 2
	// leastNovelty is the share of a difference that must be new, or it would magnify rounding.
	leastNovelty = 1e-6
)

// anderson is Anderson's acceleration of a fixed-point iteration: it combines the latest images
// with the weights under which their residuals cancel best.
type anderson struct {
	// The differences of residuals are kept orthonormal, and those of the images follow them.
	residuals, images [][]float64
	count, most       int

	last, best   visit
	extrapolated bool
	// pause counts the plain sweeps still to go after a failure. Each failure doubles nextPause.
	pause, nextPause int
}

// visit is the outcome of one sweep.
type visit struct {
	image, residual []float64
	norm            float64
}

func (v *visit) set(image, residual []float64, norm float64) {
	v.image, v.residual, v.norm = append(v.image[:0], image...), append(v.residual[:0], residual...), norm
}

// newAnderson keeps no more numbers than a few for each cell, so that it costs less than the sweeps.
func newAnderson(cells, totals int) *anderson {
	const leastDirections, freeNumbers = 5, 1 << 16
	a := &anderson{most: max(leastDirections, min(mostDirections, max(cells, freeNumbers)/max(totals, 1))), nextPause: 1}
	a.last.norm, a.best.norm = math.Inf(1), math.Inf(1)
	return a
}

// improve takes the potentials after a sweep and that sweep's residual. It reports whether it changed the potentials.
func (a *anderson) improve(image, residual []float64) bool {
	norm := math.Sqrt(kernel.Dot(residual, residual))
	if a.extrapolated && !(norm <= mostGrowth*a.best.norm) {
		a.retreat(image)
		a.pause, a.nextPause = a.nextPause, 2*a.nextPause
		return true
	}
	// Plain sweeps never lose ground, even where the residual grows, so only an extrapolation is ever undone.
	if norm < a.best.norm || !a.extrapolated {
		a.best.set(image, nil, norm)
	}
	if a.pause == 0 && (a.count > 0 || norm > slowRate*a.last.norm) {
		a.addDirection(image, residual)
	}
	a.last.set(image, residual, norm)
	a.pause, a.extrapolated = max(0, a.pause-1), a.count > 0
	for k, direction := range a.residuals[:a.count] {
		kernel.Axpy(-kernel.Dot(direction, residual), a.images[k], image)
	}
	return a.extrapolated
}

// safeguard undoes an extrapolation that did worse than the best sweep.
func (a *anderson) safeguard(image, residual []float64) {
	if a.extrapolated && !(math.Sqrt(kernel.Dot(residual, residual)) <= a.best.norm) {
		a.retreat(image)
	}
}

// retreat returns to the best potentials, and forgets the directions.
func (a *anderson) retreat(image []float64) {
	copy(image, a.best.image)
	a.count, a.extrapolated, a.last.norm = 0, false, math.Inf(1)
}

func (a *anderson) addDirection(image, residual []float64) {
	if a.count == a.most {
		a.count = 0
	}
	if a.count == len(a.images) {
		a.residuals, a.images = append(a.residuals, make([]float64, len(residual))), append(a.images, make([]float64, len(image)))
	}
	change, move := floats.SubTo(a.residuals[a.count], residual, a.last.residual), floats.SubTo(a.images[a.count], image, a.last.image)
	size := max(math.Sqrt(kernel.Dot(change, change)), a.last.norm)
	for k, direction := range a.residuals[:a.count] {
		share := kernel.Dot(direction, change)
		kernel.Axpy(-share, direction, change)
		kernel.Axpy(-share, a.images[k], move)
	}
	novel := math.Sqrt(kernel.Dot(change, change))
	if !(novel > leastNovelty*size) {
		a.count = 0
		return
	}
	floats.Scale(1/novel, change)
	floats.Scale(1/novel, move)
	a.count++
}
