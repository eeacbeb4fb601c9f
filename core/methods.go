package core

import (
	"fmt"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/auglag"
	"nlpnet/core/internal/method/barrier"
	"nlpnet/core/internal/method/ngtn"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/model"
)

type solveFunc = func(*method.Task) (*model.Result, error)

// networkMethods take a problem with a network.
var networkMethods = map[string]solveFunc{
	"auglag":  counted(auglag.Solve),
	"ptn":     counted(ptn.Solve),
	"simplex": counted(simplex.Solve),
}

// generalMethods take a problem without one.
var generalMethods = map[string]solveFunc{
	"barrier": withHessian(counted(barrier.Solve)),
	"ngtn":    withHessian(counted(ngtn.Solve)),
}

// counted is the one place that spends iterations.
func counted(solve solveFunc) solveFunc {
	return func(task *method.Task) (*model.Result, error) {
		result, err := solve(task)
		if err == nil {
			task.Budget.Spend(result.Iterations, result.MinorIterations)
		}
		return result, err
	}
}

// solve runs the method that the options name, or the best one for the task, and checks its result.
func solve(task *method.Task) (*model.Result, error) {
	if task.Problem.Network != nil {
		return withFirstDerivatives(task, solveNetwork)
	}
	return withFirstDerivatives(task, solveGeneral)
}

func solveGeneral(task *method.Task) (*model.Result, error) {
	if result, err := solveRecognised(task); result != nil || err != nil {
		return result, err
	}
	name := task.Options.Method
	if name == "auto" {
		name = "barrier"
	}
	if generalMethods[name] == nil {
		return nil, fmt.Errorf("method %s needs a network, and none was found in this problem", name)
	}
	return runMethod(task, name, generalMethods[name])
}

func runMethod(task *method.Task, name string, solve solveFunc) (*model.Result, error) {
	task.Monitor.Note("nlpnet %s, method %s: %d variables, %d rows", Version, name, len(task.Problem.Lower), len(task.Problem.RowLower))
	result, err := solve(task)
	if err != nil {
		return nil, err
	}
	if result.Method == "" {
		result.Method = name
	}
	return task.Finish(result)
}
