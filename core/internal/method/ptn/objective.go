package ptn

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// Shape says what is known of a Hessian.
type Shape int

// The shapes.
const (
	Separable Shape = iota // the diagonal is all of it
	Entries                // the diagonal is exact, and products give the rest
	Products               // the diagonal is only a part; products are exact or differenced
	Learned                // as Products, but BFGS updates stand in for them on small faces
)

// Objective is a smooth function of the flows. After Evaluate fails with model.ErrUndefined
// a shorter step is tried. The other methods are called at the point last evaluated.
type Objective interface {
	Shape() Shape
	// Convex reports whether the function is known to be convex.
	Convex() bool
	Evaluate(x, gradient []float64) (float64, error)
	// Penalty returns the rows, which the objective keeps up to date. Diagonal and Product leave out their J'ρJ.
	Penalty() *Penalty
	// Terms returns the separable terms, or nil if they are no part of the objective.
	Terms(x []float64) (*eval.ArcCosts, error)
	// Diagonal writes what is known of the Hessian's diagonal.
	Diagonal(x, diagonal []float64) error
	// Product sets out = H v.
	Product(x, v, out []float64) error
	Residuals(x, gradient, potentials []float64, value float64) (model.Residuals, error)
}

// Lagrangian is a task's objective plus a weighted sum of its rows, as far as second
// derivatives go. With no rows it is the Objective of the method ptn.
type Lagrangian struct {
	// Weight multiplies the objective in Diagonal and Product, and RowWeights the rows.
	Weight     float64
	RowWeights []float64

	shape   Shape
	task    *method.Task
	entries []float64
}

// NewObjective returns the task's Lagrangian, with every row's weight zero.
func NewObjective(task *method.Task, hessian string) *Lagrangian {
	f := task.Functions
	l := &Lagrangian{task: task, Weight: 1, RowWeights: make([]float64, len(task.Problem.RowLower)), shape: Products}
	switch {
	case hessian == "quasi_newton" || hessian == "limited_memory":
		l.shape = Learned
	case f.IsSeparable() && task.Problem.Rows == nil:
		l.shape = Separable
	case f.HasHessian():
		pattern := f.HessianPattern()
		l.shape, l.entries = Separable, make([]float64, len(pattern.Rows))
		for k, row := range pattern.Rows {
			if row != pattern.Cols[k] {
				l.shape = Entries
			}
		}
	}
	return l
}

// Shape follows from the derivatives given and the option hessian.
func (l *Lagrangian) Shape() Shape { return l.shape }

// Convex reports whether everything is built in, and convex.
func (l *Lagrangian) Convex() bool {
	f := l.task.Functions
	return f.IsSeparable() && l.task.Problem.Rows == nil && !f.Cost.HasConcavePart() && !f.Cost.HasCallbacks()
}

// Penalty has no rows.
func (l *Lagrangian) Penalty() *Penalty { return &Penalty{} }

// Terms returns the task's separable terms, if it has any and they have a weight.
func (l *Lagrangian) Terms(x []float64) (*eval.ArcCosts, error) {
	if l.Weight == 0 || len(l.task.Problem.Terms) == 0 {
		return nil, nil
	}
	return l.task.Functions.Arcs(x)
}

// Evaluate returns the task's objective, and writes its gradient.
func (l *Lagrangian) Evaluate(x, gradient []float64) (float64, error) {
	value, err := l.task.Functions.Objective(x)
	if err != nil {
		return value, err
	}
	return value, l.task.Functions.Gradient(x, gradient)
}

// Diagonal writes the diagonal of the entries if there are any, or else the terms' curvature.
func (l *Lagrangian) Diagonal(x, diagonal []float64) error {
	f := l.task.Functions
	if l.entries == nil {
		arcs, err := f.Arcs(x)
		if err == nil {
			floats.ScaleTo(diagonal, l.Weight, arcs.Curvature)
		}
		return err
	}
	err := f.Hessian(x, l.Weight, l.RowWeights, l.entries)
	clear(diagonal)
	pattern := f.HessianPattern()
	for k, row := range pattern.Rows {
		if row == pattern.Cols[k] {
			diagonal[row] += l.entries[k]
		}
	}
	return err
}

// Product sets out = H v.
func (l *Lagrangian) Product(x, v, out []float64) error {
	return l.task.Functions.HessianProduct(x, l.Weight, l.RowWeights, v, out)
}

// Residuals measures a point of a task without rows.
func (l *Lagrangian) Residuals(x, gradient, potentials []float64, value float64) (residuals model.Residuals, err error) {
	point := kkt.Point{X: x, Potentials: potentials, Objective: value, Gradient: gradient}
	if len(l.task.Problem.Terms) > 0 {
		if point.Arcs, err = l.task.Functions.Arcs(x); err != nil {
			return residuals, err
		}
	}
	return l.task.Checker.Measure(&point)
}
