package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// curvaturePenalty is the weight of the active rows in a test of curvature. It is large
	// enough to confine the test to their tangent space, yet Krylov methods still converge.
	curvaturePenalty = 1e4
	// negligibleCurvature, in scaled units, is within the error of a Hessian near a solution.
	negligibleCurvature = 1e-7
	// mostSaddleSteps bounds the search for negative curvature. The lowest eigenvalue is among
	// the first that a Krylov method finds.
	mostSaddleSteps = 300
	// strictlyActive is the scaled multiplier above which a side surely holds its variable or row.
	strictlyActive = 1e-6
	// sureGain is a relative decrease that rounding cannot explain.
	sureGain = 100 * rounding
)

// cg is the conjugate gradient method on H + J' diag(stiffness) J, over the free variables.
type cg struct {
	inverse                                       []float64 // of the preconditioner; zero for a variable that is held
	direction, residual, conjugate, curved, stiff []float64
	stiffness, rowImage                           []float64
}

func newCG(n, m int) cg {
	vector := func() []float64 { return make([]float64, n) }
	return cg{vector(), vector(), vector(), vector(), vector(), vector(), make([]float64, m), make([]float64, m)}
}

// prepare finds the preconditioner for the rows whose multipliers are above the threshold.
func (d *descent) prepare(multipliers []float64, threshold, floor float64) {
	for i, y := range multipliers {
		if d.stiffness[i] = 0; math.Abs(y) > threshold || d.lower[d.n+i] == d.upper[d.n+i] {
			d.stiffness[i] = d.penalty
		}
	}
	d.curvatures(d.current, d.inverse)
	d.columnSquares(d.current, d.stiffness, d.curved)
	for j, stiffness := range d.curved {
		d.inverse[j] = 1 / (d.inverse[j] + stiffness + floor)
	}
}

// iterate runs from direction = 0 and the given residual. It stops when the residual has
// fallen by the factor forcing, or with the conjugate direction that has too little curvature
// or that would carry a variable beyond the radius; it reports the latter two.
func (d *descent) iterate(forcing, leastCurvature, radius float64, most int) (cutShort bool) {
	clear(d.direction)
	clear(d.conjugate)
	var square, target float64
	for step := 0; step < most && d.step(); step++ {
		last := square
		square = 0
		for j, r := range d.residual {
			square += d.inverse[j] * r * r
		}
		if step == 0 {
			last, target = 1, forcing*forcing*square
		}
		if !(square > target) {
			break
		}
		for j, r := range d.residual {
			d.conjugate[j] = d.inverse[j]*r + square/last*d.conjugate[j]
		}
		d.applyStiffened(d.conjugate, d.curved)
		curvature := kernel.Dot(d.conjugate, d.curved)
		if !(curvature > leastCurvature*kernel.Dot(d.conjugate, d.conjugate)) {
			return true
		}
		if radius < math.Inf(1) && square/curvature > d.reach(radius) {
			return true
		}
		kernel.Axpy(square/curvature, d.conjugate, d.direction)
		kernel.Axpy(-square/curvature, d.curved, d.residual)
	}
	return false
}

func (d *descent) applyStiffened(v, out []float64) {
	d.curve(d.current, v, out)
	d.multiply(d.current, v, d.rowImage)
	for i, stiffness := range d.stiffness {
		d.rowImage[i] *= stiffness
	}
	d.multiplyTransposed(d.current, d.rowImage, d.stiff)
	kernel.Axpy(1, d.stiff, out)
}

// reach returns how far the direction can go along the conjugate one before an entry passes radius.
func (d *descent) reach(radius float64) float64 {
	reach := math.MaxFloat64
	for j, slope := range d.conjugate {
		if room := radius - math.Copysign(1, slope)*d.direction[j]; room < reach*math.Abs(slope) {
			reach = room / math.Abs(slope)
		}
	}
	return reach
}

// room returns the move of variable j to the bound that lies in the given direction.
func (d *descent) room(j int, towards float64) float64 {
	if towards < 0 {
		return d.lower[j] - d.current.values[j]
	}
	return d.upper[j] - d.current.values[j]
}

// leavesSaddle looks for negative curvature at a point that meets the first-order conditions.
// If a step along it truly lowers the augmented Lagrangian it takes that step, and reports true.
func (d *descent) leavesSaddle(penalty float64) bool {
	own := d.penalty
	d.penalty = max(own, penalty)
	defer func() { d.penalty = own; d.refresh(); d.expect(d.duals[d.n:]) }()
	// The Hessian is that of the estimates: a large penalty would magnify the rows' last errors.
	copy(d.duals[d.n:], d.estimates)
	d.expect(d.estimates)
	d.lagrangianGradient(d.current, d.estimates, d.duals[:d.n])
	d.value = d.valueAt(d.current)
	d.prepare(d.estimates, strictlyActive, negligibleCurvature)
	held := strictlyActive * max(1, vec.NormInf(d.estimates)) // huge multipliers leave large errors in the pushes
	for j := range d.residual {
		if push := math.Abs(d.duals[j]); push > max(held, math.Abs(d.room(j, -d.duals[j]))) || d.lower[j] == d.upper[j] {
			d.inverse[j], d.residual[j] = 0, 0
		} else {
			d.residual[j] = noise(j, 0) / math.Sqrt(d.inverse[j])
		}
	}
	if !d.iterate(leastForcing, -negligibleCurvature, math.Inf(1), min(stepsPerUnknown*d.n, mostSaddleSteps)) {
		return false
	}
	copy(d.move, d.conjugate)
	curvature, length := kernel.Dot(d.conjugate, d.curved), max(1, vec.NormInf(d.current.values[:d.n]))/vec.NormInf(d.move)
	for range mostTrials {
		gain := -curvature * length * length / 8 // a quarter of what the curvature promises
		if !(gain > sureGain*max(1, math.Abs(d.value))) {
			break
		}
		if (d.try(length) < d.value-gain || d.try(-length) < d.value-gain) && d.accept() {
			return true
		}
		length /= 2
	}
	return false
}
