// Package krylov solves symmetric positive semidefinite systems from products alone.
package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
)

// Operator is a symmetric positive semidefinite linear map.
type Operator interface {
	// Apply sets y to the image of x.
	Apply(y, x []float64)
}

// CG is the preconditioned conjugate gradient method of Hestenes and Stiefel. The caller
// drives it step by step, and so decides when to stop or to change the preconditioner.
type CG struct {
	// X is the iterate, and Residual is b - A X as the recurrence has it.
	X, Residual []float64
	// Gain is how much the last step lowered the energy e' A e of the error e.
	Gain float64

	matrix, preconditioner Operator
	direction, image       []float64
	energy                 float64 // r' M^-1 r at the last step; zero before the first
}

// NewCG returns the workspace for systems of order n.
func NewCG(n int) *CG {
	return &CG{
		X: make([]float64, n), Residual: make([]float64, n),
		direction: make([]float64, n), image: make([]float64, n),
	}
}

// Start begins a new recurrence from X and Residual, which the caller has set.
// The preconditioner approximates the inverse of the matrix.
func (c *CG) Start(matrix, preconditioner Operator) {
	c.matrix, c.preconditioner, c.energy = matrix, preconditioner, 0
}

// Step improves X and returns the Euclidean norm of the new residual. It reports false, and
// leaves X alone, when rounding has left no direction of positive curvature.
func (c *CG) Step() (norm float64, ok bool) {
	x := c.X
	r, p, q := c.Residual[:len(x)], c.direction[:len(x)], c.image[:len(x)]
	c.preconditioner.Apply(q, r)
	energy := kernel.Dot(q, r)
	if c.energy == 0 {
		copy(p, q)
	} else {
		floats.AddScaledTo(p, q, energy/c.energy, p)
	}
	c.energy = energy
	c.matrix.Apply(q, p)
	step := energy / kernel.Dot(p, q)
	if !(step > 0 && energy > 0) || math.IsInf(step, 1) {
		return 0, false
	}
	c.Gain = step * energy
	kernel.Axpy(step, p, x)
	kernel.Axpy(-step, q, r)
	return math.Sqrt(kernel.Dot(r, r)), true
}
