// Package eval is how a method calls a problem's functions. It adds up their parts,
// counts the evaluations, and turns NaN and infinity into errors that name their source.
package eval

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Functions evaluates the objective (Terms + Objective) and the rows (Linear + Rows) of a
// problem whose first derivatives are all present. A network's balances are not among the rows.
// An error that matches model.ErrUndefined means that a shorter step may work.
type Functions struct {
	// Cost is the separable part of the objective; it is zero if there are no terms.
	Cost *law.Sum
	// Evaluations counts the points at which the objective or its gradient was evaluated.
	// A method that evaluates Cost directly adds its own.
	Evaluations int
	// Approximate says that the first derivatives are differenced, so their own differences need longer steps.
	Approximate bool
	// Noise is what the checker has measured in the callbacks.
	Noise Noise
	// Threads is the most goroutines that share a pass over the variables.
	Threads int

	problem  *model.Problem
	visited  point // the last point counted
	arcs     ArcCosts
	arcsAt   point
	jacobian jacobian
	hessian  hessian
}

// ArcCosts are the separable terms and their derivatives, arc by arc.
type ArcCosts struct {
	Value, Slope, Curvature []float64
	Total                   float64
}

// New binds a valid problem to its compiled terms.
func New(problem *model.Problem, cost *law.Sum) *Functions {
	return &Functions{Cost: cost, problem: problem}
}

// IsSeparable reports whether Cost is the whole objective.
func (f *Functions) IsSeparable() bool { return f.problem.Objective == nil }

// IsKnownConvex reports whether the objective is built in and convex, and the rows are linear.
func (f *Functions) IsKnownConvex() bool {
	return f.IsSeparable() && f.problem.Rows == nil && !f.Cost.HasConcavePart() && !f.Cost.HasCallbacks()
}

// Arcs evaluates the separable terms. The answer is shared, read-only, and valid until
// the next evaluation at another point. Asking again at the same point costs one comparison.
func (f *Functions) Arcs(x []float64) (*ArcCosts, error) {
	a := &f.arcs
	if f.arcsAt.is(x) {
		return a, nil
	}
	if a.Value == nil {
		a.Value, a.Slope, a.Curvature = linalg.Large[float64](len(x)), linalg.Large[float64](len(x)), linalg.Large[float64](len(x))
	}
	f.arcsAt.forget()
	f.count(x)
	if err := f.Cost.EvaluateOn(f.Threads, x, a.Value, a.Slope, a.Curvature); err != nil {
		return nil, named("the cost", err)
	}
	if f.Cost.DifferencesCurvature() {
		f.Evaluations++
	}
	a.Total = vec.Sum(a.Value)
	if err := errors.Join(requireFinite("the cost of arc", a.Value), requireFinite("the slope of arc", a.Slope)); err != nil {
		return nil, err
	}
	if err := requireFinite("the curvature of arc", a.Curvature); err != nil {
		return nil, err
	}
	f.arcsAt.set(x)
	return a, nil
}

// Objective returns f(x).
func (f *Functions) Objective(x []float64) (float64, error) {
	total := 0.0
	if len(f.problem.Terms) > 0 {
		arcs, err := f.Arcs(x)
		if err != nil {
			return math.NaN(), err
		}
		total = arcs.Total
	}
	if f.problem.Objective != nil {
		f.count(x)
		value, err := f.problem.Objective(x)
		if err != nil {
			return math.NaN(), named("the objective", err)
		}
		total += value
	}
	if !vec.IsFinite(total) {
		return math.NaN(), undefined(fmt.Sprintf("the objective is %v", total))
	}
	return total, nil
}

// LinearObjective is Objective where the terms are all of it and linear. It needs no array of values.
func (f *Functions) LinearObjective(x []float64) (float64, error) {
	var total vec.Total
	for j, cost := range f.Cost.Linear {
		if x[j] != 0 {
			total.Add(cost * x[j])
		}
	}
	if !vec.IsFinite(total.Value()) {
		return f.Objective(x) // which names the cause
	}
	f.count(x)
	return total.Value(), nil
}

// Gradient writes the gradient of f.
func (f *Functions) Gradient(x, gradient []float64) error {
	if err := f.callbackGradient(x, gradient); err != nil || len(f.problem.Terms) == 0 {
		return err
	}
	arcs, err := f.Arcs(x)
	if err != nil {
		return err
	}
	for j, slope := range arcs.Slope {
		gradient[j] += slope
	}
	return nil
}

func (f *Functions) callbackGradient(x, gradient []float64) error {
	if f.problem.Objective == nil {
		clear(gradient)
		return nil
	}
	f.count(x)
	return checked("the gradient", f.problem.Gradient(x, gradient), gradient)
}

// Rows writes the value of every constraint row.
func (f *Functions) Rows(x, values []float64) error {
	if f.problem.Rows == nil {
		clear(values)
	} else if err := checked("the constraint function", f.problem.Rows(x, values), values); err != nil {
		return err
	}
	if a := f.problem.Linear; a != nil {
		addProduct(values, a.Rows, a.Cols, a.Values, x)
	}
	return nil
}

func (f *Functions) count(x []float64) {
	if !f.visited.is(x) {
		f.visited.set(x)
		f.Evaluations++
	}
}

// point remembers where something was last computed.
type point struct {
	x     []float64
	known bool
}

func (p *point) is(x []float64) bool { return p.known && slices.Equal(p.x, x) }
func (p *point) set(x []float64)     { p.x, p.known = append(p.x[:0], x...), true }
func (p *point) forget()             { p.known = false }

// Uncached returns a second evaluator of the same problem, for looking at other points
// without disturbing what this one has handed out.
func (f *Functions) Uncached() *Functions {
	return &Functions{Cost: f.Cost, problem: f.problem, jacobian: jacobian{pattern: f.JacobianPattern()}}
}

// Absorb adds the count of another evaluator of the same objective, and takes over its last point,
// so that checking a result there is not counted as a new one.
func (f *Functions) Absorb(other *Functions) {
	f.Evaluations += other.Evaluations
	if other.visited.known {
		f.visited.set(other.visited.x)
	}
}
