package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// setUpRows makes equations of the linear rows, each with a logical variable that carries its limits. Any other row is left free.
func (s *Solver) setUpRows() error {
	p, task, outcome := s.problem, s.problem.task, s.Outcome
	linear, rows := task.Functions.LinearRows(), len(outcome.Multipliers)
	m := revised.NewMatrix(task.Problem.Linear, linear, len(outcome.X))
	x, lower, upper, constants := m.WithLogicals(outcome.X, make([]float64, rows)), make([]float64, rows), make([]float64, rows), make([]float64, rows)
	if task.Problem.Rows != nil {
		if err := task.Problem.Rows(outcome.X, constants); err != nil {
			return err
		}
	}
	potentials := floats.DivTo(make([]float64, rows), outcome.Multipliers, m.RowScale)
	for i, kept := range linear {
		lower[i], upper[i] = task.Problem.RowLower[i]-constants[i], task.Problem.RowUpper[i]-constants[i]
		if !kept {
			lower[i], upper[i], potentials[i] = math.Inf(-1), math.Inf(1), 0
		}
	}
	p.bounds = box{m.WithLogicals(task.Problem.Lower, lower), m.WithLogicals(task.Problem.Upper, upper)}
	p.objective = &withLogicals{inner: p.objective, variables: len(outcome.X), rowScale: m.RowScale, multipliers: make([]float64, rows)}
	s.basis, s.point, outcome.X = newFactored(m, p.bounds, task.Limits), &point{x: x, potentials: potentials}, p.structural(x)
	p.equations = rows
	s.followCallersMoves()
	if task.Options.LinearSolver == "tree" || rows == 0 {
		return nil
	}
	normal, err := newAugmentedSystem(m, task.Limits)
	if errors.Is(err, model.ErrMemory) { // the paper's form needs only its basis
		return nil
	} else if err == nil {
		s.projection = newProjection(newSystem(p, s.basis, normal), x)
		s.projection.arcs.unit = m.Unit
	}
	return err
}

// followCallersMoves gives the logicals the rows' values, if the other variables have been moved without them. Rounding takes none off its limit.
func (s *Solver) followCallersMoves() {
	f, hasLogicals := s.basis.(*factored)
	if !hasLogicals {
		return
	}
	x, bounds := s.point.x, s.problem.bounds
	if before := f.measure(x); !before.holdTo(100) {
		f.matrix.SetLogicals(x)
	}
	rounding := f.measure(x).rounding
	for j := f.matrix.Structurals(); j < len(x); j++ {
		x[j] = vec.Clamp(x[j], bounds.low[j], bounds.high[j])
		for _, limit := range [...]float64{bounds.low[j], bounds.high[j]} {
			if math.Abs(x[j]-limit) < rounding {
				x[j] = limit
			}
		}
	}
}

// publish gives the outcome the linear rows' multipliers.
func (s *Solver) publish() {
	if f, hasLogicals := s.basis.(*factored); hasLogicals {
		floats.MulTo(s.Outcome.Multipliers, s.point.potentials, f.matrix.RowScale)
	}
}

// withLogicals is an objective of the first variables, as one of the logicals too.
type withLogicals struct {
	inner                 Objective
	variables             int
	rowScale, multipliers []float64
}

func (w *withLogicals) Shape() Shape      { return w.inner.Shape() }
func (w *withLogicals) Penalty() *Penalty { return w.inner.Penalty() }

func (w *withLogicals) Terms(x []float64) (*eval.ArcCosts, error) {
	return w.inner.Terms(x[:w.variables])
}

// output clears the logicals' part of a vector, and returns the rest.
func (w *withLogicals) output(v []float64) []float64 {
	clear(v[w.variables:])
	return v[:w.variables]
}

func (w *withLogicals) Evaluate(x, gradient []float64) (float64, error) {
	return w.inner.Evaluate(x[:w.variables], w.output(gradient))
}

func (w *withLogicals) Diagonal(x, diagonal []float64) error {
	return w.inner.Diagonal(x[:w.variables], w.output(diagonal))
}

func (w *withLogicals) Rest(x, v, out []float64) error {
	return w.inner.Rest(x[:w.variables], v[:w.variables], w.output(out))
}

func (w *withLogicals) Residuals(x, gradient, potentials []float64, value float64) (model.Residuals, error) {
	return w.inner.Residuals(x[:w.variables], gradient[:w.variables], floats.MulTo(w.multipliers, potentials, w.rowScale), value)
}
