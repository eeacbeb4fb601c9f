package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
)

// program is the caller's problem, reduced and scaled. It holds the first derivatives at
// the last point differentiated.
type program struct {
	task      *method.Task
	reduction *reduction
	n, m      int
	// column is each of the caller's variables' place among those that remain, or -1.
	column     []int32
	linearRows bool
	scale      scaling

	rawGradient, rawJacobian []float64 // in the caller's numbering and units
	jacobian                 sparse
	slots                    []int32
	// rowTerms is the sum of |J[i,j] v[j]| by row.
	rowTerms     []float64
	reducedCosts []float64
}

func newProgram(task *method.Task, r *reduction) *program {
	pattern := task.Functions.JacobianPattern()
	p := &program{
		task: task, reduction: r, n: len(r.variables), m: len(r.rows), column: places(r.variables, len(r.lower)),
		scale: scaling{objective: 1, rows: slices.Repeat([]float64{1}, len(r.rows))}, linearRows: true,
		rawGradient: floats(len(r.lower)), rawJacobian: floats(len(pattern.Rows)), reducedCosts: floats(len(r.lower)),
	}
	place := places(r.rows, len(task.Problem.RowLower))
	p.jacobian, p.slots = compress(p.m, p.n, pattern.Rows, pattern.Cols, func(k int) (int32, int32, bool) {
		i, j := place[pattern.Rows[k]], p.column[pattern.Cols[k]]
		return i, j, i >= 0 && j >= 0
	})
	for _, slot := range p.slots[task.Functions.ConstantEntries():] {
		p.linearRows = p.linearRows && int(slot) == len(p.jacobian.cols)
	}
	p.rowTerms = floats(p.m)
	p.setLength(p.unitOfLength())
	return p
}

// innerTolShare of tol is where mu stops, unless the residuals need less.
const innerTolShare = 1e-2

// innerTol is an error, in a form's units, that is small beside tol.
func (p *program) innerTol() float64 { return innerTolShare * p.task.Options.Tol }

func (p *program) hasBounds() bool {
	return slices.ContainsFunc(p.reduction.variables, func(j int32) bool { return vec.IsFinite(p.reduction.lower[j]) || vec.IsFinite(p.reduction.upper[j]) })
}

// places inverts a list of indices below count; those not listed get -1.
func places(listed []int32, count int) []int32 {
	place := slices.Repeat([]int32{-1}, count)
	for k, index := range listed {
		place[index] = int32(k)
	}
	return place
}

// differentiate finds the first derivatives at the caller's x. After an error the scaled
// Jacobian is still that of the point before.
func (p *program) differentiate(x []float64) error {
	if err := p.task.Functions.Gradient(x, p.rawGradient); err != nil {
		return err
	}
	if err := p.task.Functions.Jacobian(x, p.rawJacobian); err != nil {
		return err
	}
	p.jacobian.gather(p.slots, p.rawJacobian)
	p.scaleJacobian(x)
	return nil
}

// callerMultipliers turns y, the multipliers of weight*f + y'c, into the caller's.
func (p *program) callerMultipliers(y, multipliers []float64) {
	clear(multipliers)
	if vec.Largest(p.rawGradient) > 0 { // otherwise zero is exact, which spares a system of equations the wait for y to fade
		p.unscaleMultipliers(y, p.rawGradient, multipliers)
	}
}

// unscaleMultipliers fills in multipliers that are zero, for an objective with this gradient. A nil one is zero.
func (p *program) unscaleMultipliers(y, gradient, multipliers []float64) {
	for i, row := range p.reduction.rows {
		multipliers[row] = -y[i] * p.scale.rows[i] / p.scale.objective
	}
	if len(p.reduction.singletons) == 0 {
		return
	}
	clear(p.reducedCosts)
	copy(p.reducedCosts, gradient)
	pattern := p.task.Functions.JacobianPattern()
	for k, entry := range p.rawJacobian {
		p.reducedCosts[pattern.Cols[k]] -= entry * multipliers[pattern.Rows[k]]
	}
	p.reduction.recoverMultipliers(p.reducedCosts, multipliers)
}

// noiseIn returns the change of a merit that rounding and the callbacks' noise explain.
func (p *program) noiseIn(merit float64) float64 {
	return roundingSlack*math.Abs(merit) + p.scale.objective*p.task.Functions.Noise.Objective
}
