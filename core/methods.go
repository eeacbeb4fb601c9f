package core

import (
	"fmt"

	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

type solveFunc = func(*method.Task) (*model.Result, error)

// networkMethods take a problem with a network, and generalMethods one without.
var (
	networkMethods = map[string]solveFunc{}
	generalMethods = map[string]solveFunc{}
)

func solve(task *method.Task) (*model.Result, error) {
	name, methods := task.Options.Method, generalMethods
	if task.Problem.Network != nil {
		methods = networkMethods
	}
	if name == "auto" {
		name = "barrier"
		if task.Problem.Network != nil && len(task.Problem.RowLower) == 0 {
			name = "ptn"
		}
	}
	run := methods[name]
	if run == nil {
		return nil, fmt.Errorf("method %s does not solve this kind of problem", name)
	}
	result, err := run(task)
	if err != nil {
		return nil, err
	}
	result.Method = name
	return task.Finish(result)
}
