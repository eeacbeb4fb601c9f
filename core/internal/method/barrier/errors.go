package barrier

import (
	"math"

	"nlpnet/core/internal/vec"
)

// largeMultiplier is the mean multiplier above which dual residuals count as relative.
const largeMultiplier = 100

// roundingError is what rounding leaves of the residuals of a form whose derivatives are up to steepest.
const roundingError = 10 * steepest * epsilon

// kktErrors are the residuals of the barrier problem's optimality conditions, in the form's units.
type kktErrors struct {
	primal, dual float64
	// The least, the mean and the largest gap*z.
	leastProduct, meanProduct, mostProduct float64
	// unit discounts the dual residuals where the multipliers are large.
	unit float64
}

// worst returns the error in the barrier problem for mu.
func (e *kktErrors) worst(mu float64) float64 {
	if e.mostProduct == 0 {
		mu = 0
	}
	return max(e.primal, max(e.dual, e.mostProduct-mu, mu-e.leastProduct)/e.unit)
}

// isSolved reports whether the error in the barrier problem is small beside mu. Residuals below roundingError are
// left out, since a mu that is smaller still must be able to fall.
func (e *kktErrors) isSolved(mu float64) bool {
	rest := *e
	if max(e.primal, e.dual/e.unit) <= roundingError {
		rest.primal, rest.dual = 0, 0
	}
	return rest.worst(mu) <= solvedFactor*mu
}

// setErrors measures the iterate, whose gradients must be set.
func (it *iterate) setErrors(mu float64) {
	at := it.at
	it.setDualResidual(at, mu)
	e := kktErrors{primal: vec.Largest(at.c), dual: vec.Largest(it.dualResidual)}
	multipliers := vec.Norm1(at.y)
	for k, z := range at.z {
		multipliers += z
		product := z * at.gap[k]
		e.meanProduct += product
		if product < e.leastProduct || k == 0 {
			e.leastProduct = product
		}
		if product > e.mostProduct {
			e.mostProduct = product
		}
	}
	e.meanProduct /= float64(max(1, len(at.z)))
	e.unit = max(1, multipliers/float64(max(1, len(at.y)+len(at.z)))/largeMultiplier)
	it.errors = e
}

// setDualResidual adds the proximal and the bounds' terms to the Lagrangian's gradient, which must be that at the point.
func (it *iterate) setDualResidual(at *point, mu float64) {
	f, dual := it.form, it.dualResidual
	copy(dual, it.lagrangian)
	root := math.Sqrt(mu)
	for j, weight := range f.proximalWeights {
		dual[j] += root * weight * (at.v[j] - f.centre[j])
	}
	for k, b := range f.bounds {
		dual[b.variable] -= b.sign * (at.z[k] - float64(b.damping)*mu)
	}
}

// totalError returns the 1-norm of the barrier problem's residuals at a point, given its dual residual.
func totalError(at *point, dualResidual []float64, mu float64) float64 {
	total := vec.Norm1(dualResidual) + at.violation
	for k, gap := range at.gap {
		total += math.Abs(gap*at.z[k] - mu)
	}
	return total
}
