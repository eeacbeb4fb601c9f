package flow

import (
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/method"
)

// sideRows evaluates the side rows, whose Hessians are diagonal.
type sideRows struct {
	functions *eval.Functions
	jacobian  *jacobian
	values    []float64
	// gradient is the arcs' slopes less J' multipliers.
	gradient []float64

	// The rest is nil for linear rows. entries is the Jacobian in the order of its pattern.
	entries          []float64
	weights, hessian []float64
	// function writes hessian, whose entries belong to the arcs in curved.
	function func(x []float64, weight float64, rowWeights, values []float64) error
	curved   []int
	// concavity is the size of the most negative curvature of the Lagrangian, before that was raised to zero.
	concavity float64
}

// newSideRows takes a jacobian that is laid out for the task, and keeps it up to date.
func newSideRows(task *method.Task, matrix *jacobian) *sideRows {
	p, rows := task.Problem, len(task.Problem.RowLower)
	side := &sideRows{functions: task.Functions, jacobian: matrix, values: make([]float64, rows), gradient: make([]float64, len(p.Lower)+rows)}
	switch {
	case p.Rows != nil:
		side.function, side.curved = p.Hessian, p.HessianPattern.Rows
		side.entries, side.weights, side.hessian = make([]float64, len(matrix.slot)), make([]float64, rows), make([]float64, len(side.curved))
	case p.Linear != nil:
		matrix.load(p.Linear.Values)
	default:
		matrix.load(nil)
	}
	return side
}

func (r *sideRows) evaluate(x []float64) error {
	if r.function == nil {
		clear(r.values)
		r.jacobian.addProduct(r.values, 1, x)
		return nil
	}
	if err := r.functions.Rows(x, r.values); err != nil {
		return err
	}
	return r.functions.Jacobian(x, r.entries)
}

// differentiateLagrangian accepts the flows last evaluated. It sets gradient, and adds the rows' curvature
// to the arcs', as far as it stays positive.
func (r *sideRows) differentiateLagrangian(x, multipliers, slope, curvature []float64) error {
	if r.function != nil {
		r.jacobian.load(r.entries)
	}
	copy(r.gradient, slope)
	r.jacobian.addTransposedProduct(r.gradient, nil, multipliers)
	if len(r.hessian) == 0 {
		return nil
	}
	for i, multiplier := range multipliers {
		r.weights[i] = -multiplier
	}
	if err := r.function(x, 0, r.weights, r.hessian); err != nil {
		return err
	}
	for k, j := range r.curved {
		curvature[j] += r.hessian[k]
	}
	r.concavity = 0
	for _, j := range r.curved {
		if !(curvature[j] >= 0) {
			r.concavity, curvature[j] = max(r.concavity, -curvature[j]), 0
		}
	}
	return nil
}
