package flow

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/method"
)

// sideRows evaluates the side rows, whose Hessians are diagonal, and multiplies by their Jacobian J.
type sideRows struct {
	functions        *eval.Functions
	pattern          eval.Pattern
	values, jacobian []float64
	// norm is the Euclidean norm of each row of J, which converts flows to the row's units.
	norm []float64
	// gradient is the arcs' slopes less J' multipliers.
	gradient         []float64
	weights, hessian []float64
	// function writes hessian, whose entries belong to the arcs in curved.
	function func(x []float64, weight float64, rowWeights, values []float64) error
	curved   []int
}

func newSideRows(task *method.Task) *sideRows {
	p, f := task.Problem, task.Functions
	rows, pattern := len(p.RowLower), f.JacobianPattern()
	side := &sideRows{
		functions: f, pattern: pattern, jacobian: make([]float64, len(pattern.Rows)),
		values: make([]float64, rows), norm: make([]float64, rows), weights: make([]float64, rows),
		gradient: make([]float64, len(p.Lower)+rows),
	}
	if p.Rows != nil {
		side.function, side.curved = p.Hessian, p.HessianPattern.Rows
		side.hessian = make([]float64, len(side.curved))
	}
	return side
}

func (r *sideRows) evaluate(x []float64) error {
	if err := r.functions.Rows(x, r.values); err != nil {
		return err
	}
	return r.functions.Jacobian(x, r.jacobian)
}

// differentiateLagrangian sets gradient and norm, and adds the rows' curvature to the arcs', as far as it stays positive.
func (r *sideRows) differentiateLagrangian(x, multipliers, slope, curvature []float64) error {
	copy(r.gradient, slope)
	clear(r.norm)
	for k, entry := range r.jacobian {
		i := r.pattern.Rows[k]
		r.gradient[r.pattern.Cols[k]] -= entry * multipliers[i]
		r.norm[i] += entry * entry
	}
	for i, square := range r.norm {
		r.weights[i], r.norm[i] = -multipliers[i], math.Sqrt(square)
		if square == 0 {
			r.norm[i] = 1
		}
	}
	if len(r.hessian) == 0 {
		return nil
	}
	if err := r.function(x, 0, r.weights, r.hessian); err != nil {
		return err
	}
	for k, j := range r.curved {
		curvature[j] += r.hessian[k]
	}
	for _, j := range r.curved {
		if !(curvature[j] >= 0) {
			curvature[j] = 0
		}
	}
	return nil
}

// addProduct sets rows += factor J flows.
func (r *sideRows) addProduct(rows []float64, factor float64, flows []float64) {
	for k, entry := range r.jacobian {
		rows[r.pattern.Rows[k]] += factor * entry * flows[r.pattern.Cols[k]]
	}
}

// addTransposedProduct sets flows += W J' change.
func (r *sideRows) addTransposedProduct(flows, weight, change []float64) {
	for k, entry := range r.jacobian {
		j := r.pattern.Cols[k]
		flows[j] += weight[j] * entry * change[r.pattern.Rows[k]]
	}
}
