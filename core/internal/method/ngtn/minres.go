package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

// minres is the method of Paige and Saunders (1975) for a symmetric, indefinite system, with a
// positive diagonal preconditioner M. Lanczos vectors make the matrix tridiagonal, and Givens
// rotations minimise the residual over them in the norm of the inverse of M.
type minres struct {
	before, lanczos, next, v []float64
	older, old               []float64 // the last two search directions
	residual                 []float64 // b - A x
}

func newMinres(n int) *minres {
	vector := func() []float64 { return make([]float64, n) }
	return &minres{vector(), vector(), vector(), vector(), vector(), vector(), vector()}
}

// solve approximates the solution of A x = b until the residual, with each entry times its
// importance, is shorter than tolerance, or until apply, which sets out = A v, reports false.
// inverse is the diagonal of the inverse of M. It returns the length of that residual.
func (s *minres) solve(apply func(v, out []float64) bool, inverse, importance, b, x []float64, tolerance float64, most int) (left float64) {
	copy(s.residual, b)
	left = kernel.Norm(times(s.next, importance, b))
	clear(x)
	clear(s.before)
	clear(s.older)
	clear(s.old)
	beta := 0.0
	for k, value := range b {
		s.lanczos[k], s.v[k] = value, inverse[k]*value
		beta += value * s.v[k]
	}
	beta = math.Sqrt(beta)
	residual := beta
	lastBeta, cos, sin, lastCos, lastSin := 1.0, 1.0, 0.0, 1.0, 0.0
	for step := 0; step < most && left > tolerance && beta > 0; step++ {
		// lanczos and v are beta times the unit Lanczos vector, before and after preconditioning.
		if !apply(s.v, s.next) {
			break
		}
		alpha := kernel.Dot(s.v, s.next) / (beta * beta)
		nextBeta := s.orthogonalise(inverse, 1/beta, alpha/beta, beta/lastBeta)

		// The new column of the tridiagonal matrix, after the last two rotations.
		far, near := lastSin*beta, cos*lastCos*beta+sin*alpha
		diagonal := cos*alpha - sin*lastCos*beta
		pivot := math.Hypot(diagonal, nextBeta)
		if !(pivot > 0) {
			break
		}
		lastCos, lastSin, cos, sin = cos, sin, diagonal/pivot, nextBeta/pivot
		s.advance(inverse, x, 1/(beta*pivot), near/pivot, far/pivot, cos*residual)
		left = s.updateResidual(importance, sin*sin, -residual*cos/pivot)
		residual *= -sin
		s.before, s.lanczos, s.next = s.lanczos, s.next, s.before
		lastBeta, beta = beta, nextBeta
	}
	return left
}

// updateResidual mixes the old residual with the new Lanczos vector, and returns its weighted length.
func (s *minres) updateResidual(importance []float64, keep, add float64) float64 {
	n, square := len(importance), 0.0
	residual, next := s.residual[:n], s.next[:n]
	for k, weight := range importance {
		value := keep*residual[k] + add*next[k]
		residual[k] = value
		square += weight * weight * value * value
	}
	return math.Sqrt(square)
}

// orthogonalise makes next the new Lanczos vector, and returns its length.
func (s *minres) orthogonalise(inverse []float64, scale, current, previous float64) float64 {
	n, square := len(inverse), 0.0
	next, lanczos, before := s.next[:n], s.lanczos[:n], s.before[:n]
	for k, weight := range inverse {
		value := scale*next[k] - current*lanczos[k] - previous*before[k]
		next[k] = value
		square += weight * value * value
	}
	return math.Sqrt(square)
}

// advance moves x along the new search direction, and preconditions the new Lanczos vector.
func (s *minres) advance(inverse, x []float64, scale, near, far, length float64) {
	n := len(inverse)
	v, next, old, older := s.v[:n], s.next[:n], s.old[:n], s.older[:n]
	for k, weight := range inverse {
		older[k] = scale*v[k] - near*old[k] - far*older[k]
		x[k] += length * older[k]
		v[k] = weight * next[k]
	}
	s.old, s.older = s.older, s.old
}
