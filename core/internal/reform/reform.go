// Package reform has the steps that turn one problem into another, a file for each.
//
// A step that adds variables or rows puts them after the original's. No step solves or judges anything.
package reform

import (
	"slices"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Step is a problem restated.
type Step interface {
	// Problem returns the new problem.
	Problem() *model.Problem
	// Forward carries a point of the original to the new problem, to start from. It returns nil if that is of no use.
	Forward(start *run.Point) *run.Point
	// Back carries an outcome of the new problem to the original, multipliers included. It leaves its argument
	// as it is. What it returns is not Checked, unless both problems have the same data.
	Back(outcome *run.Outcome) *run.Outcome
}

// equivalent is a step to a problem with the same variables, rows and values.
type equivalent struct{ problem *model.Problem }

func (e equivalent) Problem() *model.Problem                { return e.problem }
func (e equivalent) Forward(start *run.Point) *run.Point    { return start }
func (e equivalent) Back(outcome *run.Outcome) *run.Outcome { return outcome }

// altered is a step to a problem with the same variables and rows, but other data.
type altered struct{ equivalent }

func (altered) Back(outcome *run.Outcome) *run.Outcome {
	back := *outcome
	back.Checked = false
	return &back
}

// Chain is one step after another. The second must have been made from the first's problem.
func Chain(first, second Step) Step { return chain{first, second} }

type chain struct{ first, second Step }

func (c chain) Problem() *model.Problem { return c.second.Problem() }

func (c chain) Forward(start *run.Point) *run.Point {
	between := c.first.Forward(start)
	if between == nil {
		return nil
	}
	return c.second.Forward(between)
}

func (c chain) Back(outcome *run.Outcome) *run.Outcome { return c.first.Back(c.second.Back(outcome)) }

// Identity is the step that changes nothing.
func Identity(p *model.Problem) Step { return equivalent{p} }

// unchecked returns an outcome's reason and counts at another point. Its explanations are dropped, as they
// speak of the other numbering, but a function that is undefined keeps its name.
func unchecked(outcome *run.Outcome, point run.Point) *run.Outcome {
	back := &run.Outcome{
		Point: point, Reason: outcome.Reason, Method: outcome.Method, Iterations: outcome.Iterations, MinorIterations: outcome.MinorIterations,
	}
	back.Penalty, back.PositiveCurvature = outcome.Penalty, outcome.PositiveCurvature
	if outcome.Reason == run.Undefined {
		back.Detail = outcome.Detail
	}
	return back
}

// extensible returns a copy of a matrix that may be nil.
func extensible(a *model.Matrix) *model.Matrix {
	if a == nil {
		return &model.Matrix{}
	}
	return &model.Matrix{Pattern: model.Pattern{Rows: slices.Clone(a.Rows), Cols: slices.Clone(a.Cols)}, Values: slices.Clone(a.Values)}
}

func addEntry(a *model.Matrix, i, j int, value float64) {
	a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, value)
}

// zeroPoint returns a point of a problem's shape.
func zeroPoint(p *model.Problem) run.Point {
	point := run.Point{X: make([]float64, len(p.Lower)), ReducedCosts: make([]float64, len(p.Lower)), Multipliers: make([]float64, len(p.RowLower))}
	if p.Network != nil {
		point.Potentials = make([]float64, len(p.Network.Supply))
	}
	return point
}
