// Package driver runs one solve:
//
//	state -> reform, step by step -> method -> back, step by step -> check -> report
//
// From the outside in, a solve passes through:
//
//	programs.go      a quadratic form as a function
//	expressions.go   expressions as functions
//	fit.go           least squares, by its own method or with residuals as variables
//	plain.go         ranges, throughputs and piecewise costs as arcs
//	differences.go   missing first derivatives
//	programseries.go a program from its warm start
//	secondorder.go   the way down from a saddle
//	bounds.go        an interior answer up to its dear bounds
//	general.go       rows as a network
//	network.go       supplies that disagree, and the methods in turn
//	certificates.go  evidence for a failure
//	repair.go        a warm start, mended where it is far out
//	remainder.go     a network without its huge flows and prices
//	programs.go      presolve and equilibration
//	hessian.go       a missing Hessian
//
// plan.go has the table that picks the methods, and restart.go the only loop that runs one again.
package driver

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Version is the release of the library.
const Version = "0.2.0"

// solver is a method, or a part of the pipeline with everything inside it.
type solver = func(*method.Task) (*run.Outcome, error)

// Solve runs the method that the options name, or the best one for the task, and reports the checked answer.
func Solve(task *method.Task) (*model.Result, error) {
	if task.Problem.Quadratic != nil {
		return solveQuadratic(task)
	}
	if task.Problem.Expressions != nil {
		return solveExpressions(task)
	}
	if task.Problem.Fit != nil {
		return solveFit(task)
	}
	if !reform.IsPlain(task.Problem) {
		return solveAsPlain(task)
	}
	outcome, err := solveChecked(task)
	if err != nil {
		return nil, err
	}
	return withSensitivity(task, task.Checker.Report(outcome, &task.Run))
}

// solveChecked returns the checked outcome of a plain problem.
func solveChecked(task *method.Task) (*run.Outcome, error) {
	solve := withDearRoomClosed(solveGeneral)
	if task.Problem.Network != nil {
		solve = solveNetwork
	}
	return withFirstDerivatives(task, withSuspect(withWarmProgram(withSecondOrderTest(solve))))
}

// counted calls a method. It is the one place that spends iterations.
func counted(name string, solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		outcome, err := solve(task)
		if err != nil {
			return nil, err
		}
		outcome.Method = name
		task.Budget.Spend(outcome.Iterations, outcome.MinorIterations)
		return outcome, nil
	}
}

// checked has a solver's outcome judged on the task's problem.
func checked(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		outcome, err := solve(task)
		if err != nil {
			return nil, err
		}
		return outcome, judge(task, outcome)
	}
}

func judge(task *method.Task, outcome *run.Outcome) error {
	return task.Checker.Judge(outcome, task.Options.Tol)
}

func announce(task *method.Task, name string) {
	task.Monitor.Note("nlpnet %s, method %s: %d variables, %d rows", Version, name, len(task.Problem.Lower), len(task.Problem.RowLower))
}
