// Package quadratic is the interior point method for linear and convex quadratic programs: Mehrotra's
// predictor-corrector with Gondzio's centrality correctors, one factorisation a step and no line search.
// docs/programs.md describes it.
package quadratic

import (
	"errors"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic/presolve"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// ownIterationLimit is several times what hard programs take. After it another method has a better chance.
const ownIterationLimit = 300

// Suits reports whether a task without a network is known to be a linear or quadratic program.
func Suits(task *method.Task) bool {
	p, options := task.Problem, task.Options
	isCurved := func(term model.Term) bool { return term.Law != "linear" && term.Law != "quadratic" }
	return p.Rows == nil && (p.Objective == nil || p.ConstantHessian && p.Hessian != nil) && !slices.ContainsFunc(p.Terms, isCurved) &&
		options.LineSearch == "auto" && (options.Hessian == "auto" || options.Hessian == "exact")
}

// Solve minimises a program that suits it. One that is not convex, or has no solution, ends as Stalled.
func Solve(task *method.Task) (*run.Outcome, error) {
	outcome := task.NewOutcome()
	outcome.Reason = run.Stalled
	whole, err := programOf(task)
	if err != nil || hasConcaveVariable(whole) {
		return outcome.End(err)
	}
	program, reduction := presolve.Reduce(whole)
	scaling := presolve.Equilibrate(program)
	s, err := newSolver(program, task)
	if err != nil {
		return outcome.End(err)
	}
	judge := newJudge(task, outcome, program, reduction, scaling)
	if task.Warm != nil {
		outcome.Reason, err = s.solveWarm(judge)
	}
	if err == nil && outcome.Reason == run.Stalled && !judge.isAcceptable() {
		outcome.Reason, err = s.solveCold(judge)
	}
	switch {
	case errors.Is(err, errNotConvex): // the caller's start may choose between local minima
		fresh := task.NewOutcome()
		fresh.Reason, fresh.Iterations = run.Stalled, outcome.Iterations
		return fresh, nil
	case outcome.Reason == run.Stalled && judge.isAcceptable():
		outcome.Reason = kkt.Termination(outcome.Residuals, task.Options.Tol)
	}
	outcome.PositiveCurvature = s.convex
	return outcome.End(err)
}

// programOf reads a program's data from its derivatives at the point of the bounds that is nearest to zero.
func programOf(task *method.Task) (*presolve.Program, error) {
	problem, functions := task.Problem, task.Functions
	n, m := len(problem.Lower), len(problem.RowLower)
	p := &presolve.Program{Cost: make([]float64, n), Lower: problem.Lower, Upper: problem.Upper, RowLower: problem.RowLower, RowUpper: problem.RowUpper}
	a := problem.Linear
	if a == nil {
		a = new(model.Matrix)
	}
	p.A = presolve.NewSparse(m, n, a.Rows, a.Cols, a.Values, false)
	x := make([]float64, n)
	for j := range x {
		x[j] = vec.Clamp(0, p.Lower[j], p.Upper[j])
	}
	pattern := functions.HessianPattern()
	entries := make([]float64, len(pattern.Rows))
	if err := errors.Join(functions.Gradient(x, p.Cost), functions.Hessian(x, 1, make([]float64, m), entries)); err != nil {
		return nil, err
	}
	p.Q = presolve.NewSparse(n, n, pattern.Rows, pattern.Cols, entries, true)
	p.Q.AddProduct(-1, x, p.Cost)
	return p, nil
}

// hasConcaveVariable reports whether Q's diagonal shows that it is not positive semidefinite.
func hasConcaveVariable(p *presolve.Program) bool {
	for j := range p.Cost {
		if p.Q.Start[j] < p.Q.Start[j+1] && p.Q.Diagonal(j) <= 0 {
			return true
		}
	}
	return false
}
