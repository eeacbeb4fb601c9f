// Package revised is the simplex method, primal and dual, for linear programs with any sparse rows, on a basis in a sparse LU.
// docs/linear-constraints.md describes it.
//
// Variables outside the basis may lie between their bounds, so it starts from any point. From the answer of
// an interior method that makes it a crossover, and from an earlier vertex it keeps that basis.
package revised

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Solve is the method simplex on a problem without a network.
func Solve(task *method.Task) (*run.Outcome, error) {
	p, cost := task.Problem, task.Functions.Cost
	if p.Network != nil || p.Rows != nil || !task.Functions.IsSeparable() || !cost.IsLinear() {
		return nil, errors.New("method simplex takes only linear costs and linear constraints")
	}
	outcome := task.NewOutcome()
	if err := cmp.Or(task.Checker.Prepare(), task.Monitor.Poll()); err != nil {
		return outcome.End(err)
	}
	m := NewMatrix(p.Linear, slices.Repeat([]bool{true}, len(p.RowLower)), len(p.Lower))
	in := &Input{
		Lower: m.WithLogicals(p.Lower, p.RowLower), Upper: m.WithLogicals(p.Upper, p.RowUpper),
		Cost: cost.Linear, Start: m.WithLogicals(outcome.X, p.RowLower), Vertex: true,
	}
	m.SetLogicals(in.Start)
	if task.Warm != nil {
		in.identifyBounds(m, &outcome.Point)
		in.wasOptimal = true
	} else {
		in.Degenerate = make([]bool, len(in.Start))
		for j := len(p.Lower); j < len(in.Start); j++ {
			in.Degenerate[j] = true
		}
	}
	if task.Budget.IsLimited() {
		in.PivotLimit = new(task.Budget.Allowance(0))
	}
	check := func(now *Output) (model.Iterate, error) {
		now.copyTo(outcome, m)
		objective, residuals, err := task.Checker.Check(outcome.X, nil, outcome.Multipliers)
		return model.Iterate{Iteration: now.Pivots, X: outcome.X, Objective: objective, Residuals: residuals, Step: 1}, err
	}
	in.Accepts = func(answer *Output) (bool, error) {
		iterate, err := check(answer)
		return iterate.Residuals.Max() <= task.Options.Tol, err
	}
	if task.Monitor.Watched() {
		in.Progress = func(now *Output) error {
			iterate, err := check(now)
			if err != nil {
				return err
			}
			return task.Monitor.Report(iterate)
		}
	}
	output, err := NewSolver(m, task.Limits).Minimise(in)
	output.copyTo(outcome, m)
	return outcome.End(err)
}

func (o *Output) copyTo(outcome *run.Outcome, m *Matrix) {
	outcome.Reason, outcome.Iterations = o.Reason, o.Pivots
	copy(outcome.X, o.X)
	floats.MulTo(outcome.Multipliers, o.Duals, m.RowScale)
	if o.Ray != nil {
		outcome.Ray = o.Ray[:len(outcome.X)]
	}
}

// identifyBounds puts each variable of an earlier answer on the bound that its multiplier points to, if that is large
// beside the room left, and marks those without a multiplier for the basis.
func (in *Input) identifyBounds(m *Matrix, earlier *run.Point) {
	const negligible = 1e-9 // of a typical size
	reduced := slices.Concat(earlier.ReducedCosts, floats.DivTo(make([]float64, len(m.RowScale)), earlier.Multipliers, m.RowScale))
	floats.Mul(reduced, m.Unit)
	scaled := func(values []float64) []float64 { return floats.DivTo(make([]float64, len(values)), values, m.Unit) }
	length := typicalSize(scaled(in.Lower), scaled(in.Upper))
	price := typicalSize(floats.MulTo(make([]float64, len(in.Cost)), in.Cost, m.Unit[:len(in.Cost)]))
	in.Degenerate = make([]bool, len(reduced))
	for j, value := range in.Start {
		bound := in.Lower[j]
		if reduced[j] < 0 {
			bound = in.Upper[j]
		}
		share := math.Abs(reduced[j]) / price
		in.Degenerate[j] = share <= negligible
		if !in.Degenerate[j] && vec.IsFinite(bound) && (share > math.Sqrt(negligible) || math.Abs(value-bound) < share*length*m.Unit[j]) {
			in.Start[j] = bound
		}
	}
}
