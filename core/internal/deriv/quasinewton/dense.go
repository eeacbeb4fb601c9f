// Package quasinewton builds positive definite approximations of a Hessian from the
// changes of a gradient, by the BFGS formula with Powell's damping.
package quasinewton

import (
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// leastCurvature is Powell's: a step must show this part of the curvature that B predicts.
	leastCurvature = 0.2
	// leastScale and mostScale keep a freak first pair from making B useless.
	leastScale, mostScale = 1e-8, 1e12
)

// Dense stores the whole approximation B.
type Dense struct {
	// Lower is the lower triangle of B, by rows.
	Lower []float64

	product []float64
	scaled  bool
}

// NewDense returns the identity of order n.
func NewDense(n int) *Dense {
	d := &Dense{Lower: make([]float64, n*(n+1)/2), product: make([]float64, n)}
	d.Reset()
	return d
}

// Reset forgets every update.
func (d *Dense) Reset() {
	d.setDiagonal(1)
	d.scaled = false
}

func (d *Dense) setDiagonal(value float64) {
	clear(d.Lower)
	for i := range d.product {
		d.row(i)[i] = value
	}
}

func (d *Dense) row(i int) []float64 { return d.Lower[i*(i+1)/2:][:i+1] }

// Multiply sets out = B v.
func (d *Dense) Multiply(v, out []float64) {
	for i := range d.product {
		row := d.row(i)
		out[i] = kernel.Dot(row, v[:i+1])
		kernel.Axpy(v[i], row[:i], out[:i])
	}
}

// Update makes B step = change, after damping change in place if its curvature is too low.
// The first pair also sets the scale of B.
func (d *Dense) Update(step, change []float64) {
	if !d.scaled {
		if scale, ok := curvatureAlong(step, change); ok {
			d.setDiagonal(scale)
			d.scaled = true
		}
	}
	d.Multiply(step, d.product)
	predicted, seen, ok := damp(step, change, d.product)
	if !ok {
		return
	}
	for i := range d.product {
		row := d.row(i)
		kernel.Axpy(change[i]/seen, change[:i+1], row)
		kernel.Axpy(-d.product[i]/predicted, d.product[:i+1], row)
	}
}

// curvatureAlong returns s'y / s's, and whether it is positive.
func curvatureAlong(step, change []float64) (float64, bool) {
	curvature := kernel.Dot(step, change) / kernel.Dot(step, step)
	return min(max(curvature, leastScale), mostScale), curvature > 0
}

// damp moves y towards B s until s'y >= leastCurvature s'Bs. It returns s'Bs and s'y, and
// whether they are fit to divide by.
func damp(step, change, product []float64) (predicted, seen float64, ok bool) {
	predicted, seen = kernel.Dot(step, product), kernel.Dot(step, change)
	if seen < leastCurvature*predicted {
		share := (1 - leastCurvature) * predicted / (predicted - seen)
		for i := range change {
			change[i] = share*change[i] + (1-share)*product[i]
		}
		seen = leastCurvature * predicted
	}
	size := kernel.Dot(change, change)/seen + kernel.Dot(product, product)/predicted
	return predicted, seen, predicted > 0 && vec.IsFinite(size)
}
