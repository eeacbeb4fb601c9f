package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Lanczos finds the least eigenvalue of a symmetric map whose norm is about one, from products alone.
// It keeps its basis orthogonal, so it is exact after as many steps as the map has dimensions.
type Lanczos struct {
	// Multiply sets out to the image of v. Project, if set, then confines that in place to a subspace.
	Multiply func(v, out []float64) error
	Project  func(v []float64) error
	// MostSteps bounds the products, and the vectors that are kept.
	MostSteps int
	// Negligible is the error of the map: an eigenvalue above its negative counts as none below zero.
	Negligible float64
}

// Least overwrites a start, which must lie in the subspace, with the least Ritz vector, and returns its value.
// It stops early once the sign is plain. A start of zero gives infinity.
//
// The pivots of the tridiagonal matrix, shifted by Negligible, are those of conjugate gradients on the start.
// Their residual keeps the start's part along every eigenvector below the shift, so once it is
// far smaller than a random vector's part along anything, there is no such eigenvector.
func (l Lanczos) Least(v []float64) (float64, error) {
	const unlikely = 1e-3 // the chance that a random start has a smaller part along a given vector
	norm := floats.Norm(v, 2)
	if !(norm > 0) {
		return math.Inf(1), nil
	}
	basis := [][]float64{floats.ScaleTo(make([]float64, len(v)), 1/norm, v)}
	var diagonal, beside []float64
	pivot, residual, steps, negative := 1.0, 1.0, l.MostSteps, false
	for beta := 0.0; ; {
		next, alpha, err := l.extend(basis)
		if err != nil {
			return math.NaN(), err
		}
		diagonal = append(diagonal, alpha)
		pivot = alpha + l.Negligible - beta*beta/pivot
		beta = floats.Norm(next, 2)
		residual *= beta / pivot
		if pivot <= 0 && !negative { // as many steps again make the vector a good one
			negative, steps = true, min(steps, 2*len(basis)+2)
		}
		if len(basis) >= steps || !(beta > l.Negligible) || (!negative && residual < unlikely/math.Sqrt(float64(len(v)))) {
			return leastRitzPair(basis, diagonal, beside, v), nil
		}
		floats.Scale(1/beta, next)
		basis, beside = append(basis, next), append(beside, beta)
	}
}

// extend returns the image of the last vector, made orthogonal to them all, and that vector's Rayleigh quotient.
func (l Lanczos) extend(basis [][]float64) (next []float64, alpha float64, err error) {
	last := basis[len(basis)-1]
	next = make([]float64, len(last))
	if err := l.Multiply(last, next); err != nil {
		return nil, 0, err
	}
	alpha = floats.Dot(last, next)
	for _, earlier := range basis[max(0, len(basis)-2):] {
		floats.AddScaled(next, -floats.Dot(earlier, next), earlier)
	}
	if l.Project != nil {
		err = l.Project(next)
	}
	for _, earlier := range basis {
		floats.AddScaled(next, -floats.Dot(earlier, next), earlier)
	}
	return next, alpha, err
}

// leastRitzPair writes the vector and returns the value, or NaN if the tridiagonal matrix is not finite.
func leastRitzPair(basis [][]float64, diagonal, beside, vector []float64) float64 {
	clear(vector)
	if sum := floats.Sum(diagonal) + floats.Sum(beside); math.IsNaN(sum - sum) {
		return math.NaN()
	}
	tridiagonal := mat.NewSymDense(len(diagonal), nil)
	for k, entry := range diagonal {
		tridiagonal.SetSym(k, k, entry)
	}
	for k, entry := range beside {
		tridiagonal.SetSym(k, k+1, entry)
	}
	var eigen mat.EigenSym
	if converged := eigen.Factorize(tridiagonal, true); !converged {
		return math.NaN()
	}
	for k, column := range basis {
		floats.AddScaled(vector, eigen.RawQ().At(k, 0), column)
	}
	return eigen.RawValues()[0]
}
