package flow

import (
	"gonum.org/v1/gonum/floats"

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
	if p.Rows != nil {
		side.function, side.curved = p.Hessian, p.HessianPattern.Rows
		side.entries, side.weights, side.hessian = make([]float64, len(matrix.slot)), make([]float64, rows), make([]float64, len(side.curved))
	}
	if p.Linear != nil { // whose entries come first, and set the linear rows' units
		matrix.load(p.Linear.Values)
	} else {
		matrix.load(nil)
	}
	return side
}

// takeSums sets the values of rows that are all linear, once a sweep has spread the flows on them.
func (r *sideRows) takeSums(net *layout) {
	clear(r.values)
	net.addRowSums(r.values, 1)
}

// evaluate sets the values of any other rows.
func (r *sideRows) evaluate(x []float64) error {
	if r.function == nil {
		return nil
	}
	if err := r.functions.Rows(x, r.values); err != nil {
		return err
	}
	floats.Mul(r.values, r.jacobian.unit)
	return r.functions.Jacobian(x, r.entries)
}

func (r *sideRows) gradientBlock(p *problem, at *point, _ *step, b block, _ *nothing) {
	copy(b.of(r.gradient), b.of(at.slope))
	p.addRowForces(b, b.of(r.gradient), -1, at.potential)
}

// differentiateLagrangian accepts the flows last evaluated. It sets gradient, and adds the rows' curvature
// to the arcs', as far as it stays positive.
func (r *sideRows) differentiateLagrangian(p *problem, at *point) error {
	if r.function != nil {
		r.jacobian.load(r.entries)
	}
	sweep((*sideRows).gradientBlock, r, p, at, nil)
	if len(r.hessian) == 0 {
		return nil
	}
	x, curvature := at.x[:p.net.arcs], at.curvature
	for i, unit := range r.jacobian.unit {
		r.weights[i] = -unit * at.potential[p.net.nodes+i]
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
