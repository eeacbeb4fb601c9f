package auglag

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// augmented is the partial augmented Lagrangian (26-28), f + Σ μ φ + ½ ρ φ², as an objective for ptn.
type augmented struct {
	task       *method.Task
	lagrangian *ptn.Lagrangian
	rows       *sideRows
	typical    scales

	// At the last point: f, its gradient, and the multipliers with the caller's signs.
	objective             float64
	gradient, multipliers []float64
	// reduced is workspace for the restoration's residuals.
	reduced []float64
}

// scales are a typical flow and a typical slope at the start.
type scales struct{ flow, slope float64 }

func newAugmented(task *method.Task, p policy, multipliers []float64) *augmented {
	hessian := task.Options.Hessian
	if p.hessian == quasiNewton {
		hessian = "quasi_newton"
	}
	lagrangian := ptn.NewObjective(task, hessian)
	return &augmented{
		task: task, lagrangian: lagrangian, rows: newSideRows(task.Problem, task.Functions.JacobianPattern(), penalisedRows(task), multipliers, lagrangian.RowWeights),
		gradient: make([]float64, len(task.Problem.Lower)), multipliers: make([]float64, len(multipliers)),
	}
}

// The second derivatives, apart from the penalty's, are the Lagrangian's.
func (a *augmented) Shape() ptn.Shape                          { return a.lagrangian.Shape() }
func (a *augmented) Terms(x []float64) (*eval.ArcCosts, error) { return a.lagrangian.Terms(x) }
func (a *augmented) Diagonal(x, diagonal []float64) error      { return a.lagrangian.Diagonal(x, diagonal) }
func (a *augmented) Rest(x, v, out []float64) error            { return a.lagrangian.Rest(x, v, out) }
func (a *augmented) Penalty() *ptn.Penalty                     { return &a.rows.penalty }

// reduce sets out to a gradient less the part that the multipliers of the subproblems' constraints answer.
func (a *augmented) reduce(gradient, inner, out []float64) {
	copy(out, gradient)
	if network := a.task.Problem.Network; network != nil {
		for j, tail := range network.Tail {
			out[j] -= inner[tail] - inner[network.Head[j]]
		}
		return
	}
	for i, multiplier := range inner {
		a.rows.penalty.AddRow(i, -multiplier, out)
	}
}

// Evaluate returns the augmented Lagrangian, whose gradient is that of f + (μ + ρ φ)'c.
func (a *augmented) Evaluate(x, gradient []float64) (value float64, err error) {
	a.objective, err = a.lagrangian.Evaluate(x, a.gradient)
	if err != nil {
		return 0, err
	}
	if err := a.rows.evaluate(a.task.Functions, x); err != nil {
		return 0, err
	}
	value = a.lagrangian.Weight * a.objective
	floats.ScaleTo(gradient, a.lagrangian.Weight, a.gradient)
	for i := range a.rows.values {
		value += a.rows.penalise(i)
		a.rows.penalty.AddRow(i, a.rows.penalty.Multiplier[i], gradient)
	}
	if !vec.IsFinite(value) {
		return 0, model.ErrUndefined
	}
	return value, nil
}

// Residuals measures the subproblem: it is the problem whose rows stand at their slacks.
func (a *augmented) Residuals(x, gradient, potentials []float64, _ float64) (model.Residuals, error) {
	if a.lagrangian.Weight > 0 {
		return a.measureWith(x, potentials, a.multipliers, a.rows.slack)
	}
	return a.restorationResiduals(x, gradient, potentials)
}

// measure writes the caller's multipliers at the last point, and returns the whole problem's residuals.
func (a *augmented) measure(x, potentials, multipliers []float64) (model.Residuals, error) {
	return a.measureWith(x, potentials, multipliers, a.rows.values)
}

func (a *augmented) measureWith(x, potentials, multipliers, values []float64) (residuals model.Residuals, err error) {
	for i, estimate := range a.rows.penalty.Multiplier {
		multipliers[i] = 0 - estimate // never a negative zero
	}
	if a.task.Problem.Network == nil {
		floats.Add(multipliers, potentials)
		potentials = nil
	}
	point := kkt.Point{
		X: x, Potentials: potentials, Multipliers: multipliers,
		Objective: a.objective, Gradient: a.gradient, Rows: values, Jacobian: a.rows.jacobian,
	}
	if point.Arcs, err = a.Terms(x); err != nil {
		return residuals, err
	}
	return a.task.Checker.Measure(&point)
}
