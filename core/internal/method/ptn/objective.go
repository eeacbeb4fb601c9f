package ptn

import (
	"cmp"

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
	Evaluate(x, gradient []float64) (float64, error)
	// Penalty returns the rows, which the objective keeps up to date. Diagonal and Rest leave out their J'ρJ.
	Penalty() *Penalty
	// Terms returns the separable terms, or nil if they are no part of the objective.
	Terms(x []float64) (*eval.ArcCosts, error)
	// Diagonal writes what is known of the Hessian's diagonal.
	Diagonal(x, diagonal []float64) error
	// Rest multiplies v by what the last Diagonal left of the Hessian.
	Rest(x, v, out []float64) error
	// Residuals gets the linear rows' multipliers for potentials, if there is no network.
	Residuals(x, gradient, potentials []float64, value float64) (model.Residuals, error)
}

// Lagrangian is a task's objective plus a weighted sum of its rows, as far as second
// derivatives go. With no rows it is the Objective of the method ptn.
type Lagrangian struct {
	// Weight multiplies the objective in Diagonal and Rest, and RowWeights the rows.
	Weight     float64
	RowWeights []float64
	// Differenced passes over the second derivatives of the callbacks, for differences of their gradients.
	Differenced bool

	shape   Shape
	task    *method.Task
	entries []float64
	// rows and jacobian are those of the last point measured.
	rows, jacobian []float64
}

// NewObjective returns the task's Lagrangian, with every row's weight zero. hessian is a value of that option.
func NewObjective(task *method.Task, hessian string) *Lagrangian {
	f := task.Functions
	l := &Lagrangian{task: task, Weight: 1, RowWeights: make([]float64, len(task.Problem.RowLower)), shape: Products}
	l.Differenced = hessian == "differences"
	switch {
	case hessian == "quasi_newton" || hessian == "limited_memory":
		l.shape, l.Differenced = Learned, true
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
func (l *Lagrangian) Shape() Shape {
	if p := l.task.Problem; l.Differenced && l.shape != Learned && (p.Objective != nil || p.Rows != nil) {
		return Products
	}
	return l.shape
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
	if l.entries == nil || l.Differenced {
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

// Rest uses the entries off the diagonal if there are entries, or else the callbacks' products.
func (l *Lagrangian) Rest(x, v, out []float64) error {
	f := l.task.Functions
	if l.Differenced {
		return f.DifferencedProduct(x, l.Weight, l.RowWeights, v, out)
	} else if l.entries == nil {
		return f.FunctionProduct(x, l.Weight, l.RowWeights, v, out)
	}
	clear(out)
	pattern := f.HessianPattern()
	for k, entry := range l.entries {
		if i, j := pattern.Rows[k], pattern.Cols[k]; i != j {
			out[i] += entry * v[j]
			out[j] += entry * v[i]
		}
	}
	return nil
}

// Residuals measures a point of a task whose only constraints are a network or linear rows.
func (l *Lagrangian) Residuals(x, gradient, potentials []float64, value float64) (residuals model.Residuals, err error) {
	point := kkt.Point{X: x, Potentials: potentials, Objective: value, Gradient: gradient}
	if f := l.task.Functions; l.task.Problem.Network == nil {
		if l.rows == nil {
			l.rows, l.jacobian = make([]float64, len(potentials)), make([]float64, len(f.JacobianPattern().Rows))
		}
		if err := cmp.Or(f.Rows(x, l.rows), f.Jacobian(x, l.jacobian)); err != nil {
			return residuals, err
		}
		point.Potentials, point.Multipliers, point.Rows, point.Jacobian = nil, potentials, l.rows, l.jacobian
	}
	if len(l.task.Problem.Terms) > 0 {
		if point.Arcs, err = l.task.Functions.Arcs(x); err != nil {
			return residuals, err
		}
	}
	return l.task.Checker.Measure(&point)
}
