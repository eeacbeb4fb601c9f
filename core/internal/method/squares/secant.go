package squares

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// shortMove is the share of a step's mean square below which a variable's own move says little of its curvature.
const shortMove = 1e-2

// secant estimates the part of the Hessian that Gauss-Newton leaves out: the sum of each row's own Hessian times its slope.
// For a few variables it is the sized update of Dennis, Gay and Welsch, which fades as the residuals do. For many it is a diagonal.
type secant struct {
	// matrix is row by row, and in the caller's units. It is nil for many variables, and diagonal is nil for a few.
	matrix, diagonal []float64
	// product is the estimate times the step, and seen is what that should have been. change is that of the gradient.
	step, product, seen, change []float64
}

func newSecant(n int, whole bool) *secant {
	s := &secant{step: make([]float64, n), product: make([]float64, n), seen: make([]float64, n), change: make([]float64, n)}
	if whole {
		s.matrix = make([]float64, n*n)
	} else {
		s.diagonal = make([]float64, n)
	}
	return s
}

func (s *secant) row(j int) []float64 { return s.matrix[j*len(s.step) : (j+1)*len(s.step)] }

// curvature returns an entry of the diagonal.
func (s *secant) curvature(j int) float64 {
	if s.matrix == nil {
		return s.diagonal[j]
	}
	return s.row(j)[j]
}

// observe takes in the step between two points that have their Jacobians.
func (s *secant) observe(l layout, from, to *point) {
	floats.SubTo(s.step, to.x, from.x)
	l.transposeTimes(to.jacobian, to.slope, s.change)
	l.transposeTimes(from.jacobian, to.slope, s.seen)
	floats.SubTo(s.seen, s.change, s.seen)
	l.transposeTimes(from.jacobian, from.slope, s.product)
	floats.Sub(s.change, s.product)
	for j, step := range s.step {
		if s.matrix == nil {
			s.product[j] = s.diagonal[j] * step
		} else {
			s.product[j] = floats.Dot(s.row(j), s.step)
		}
	}
}

// update makes the estimate agree with the step that it has observed. scale gives the variables one unit.
func (s *secant) update(scale []float64) {
	if s.matrix == nil {
		s.updateDiagonal(scale)
		return
	}
	if old, seen := math.Abs(floats.Dot(s.product, s.step)), math.Abs(floats.Dot(s.seen, s.step)); seen < old {
		floats.Scale(seen/old, s.matrix)
		floats.Scale(seen/old, s.product)
	}
	curvature := floats.Dot(s.change, s.step)
	if !(curvature > 0) {
		return
	}
	missed := s.seen
	floats.Sub(missed, s.product)
	floats.Scale(1/curvature, s.change)
	floats.AddScaled(missed, -floats.Dot(missed, s.step)/2, s.change)
	for j := range s.step {
		floats.AddScaled(s.row(j), missed[j], s.change)
		floats.AddScaled(s.row(j), s.change[j], missed)
	}
}

// updateDiagonal gives each variable its own quotient, or where it hardly moved that of the whole step. None is negative.
func (s *secant) updateDiagonal(scale []float64) {
	squares := 0.0
	for j, step := range s.step {
		squares += step * scale[j] * step * scale[j]
	}
	whole, short := floats.Dot(s.seen, s.step)/squares, shortMove*squares/float64(len(s.step))
	for j, step := range s.step {
		unit := scale[j] * scale[j]
		s.diagonal[j] = unit * max(0, (s.seen[j]*step+short*whole)/(step*step*unit+short))
	}
}
