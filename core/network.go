package core

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// solveNetwork solves a problem that has a network, once its supplies agree.
func solveNetwork(task *method.Task) (*model.Result, error) {
	name := task.Options.Method
	if name == "auto" {
		name = chooseNetworkMethod(task)
	}
	solve := networkMethods[name]
	if solve == nil {
		solve = asGeneral(name)
	}
	return run(task, name, withAgreeingSupplies(solve))
}

func chooseNetworkMethod(task *method.Task) string {
	f := task.Functions
	switch {
	case len(task.Problem.RowLower) > 0:
		return "barrier"
	case f.IsSeparable() && f.Cost.IsLinear():
		return "simplex"
	}
	return "ptn"
}
