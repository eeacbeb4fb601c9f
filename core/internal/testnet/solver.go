package testnet

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// Failer ends a test, plain or of a property.
type Failer interface{ Fatal(...any) }

// Alone returns a function that runs one method, with no other to fall back on, and checks its result.
func Alone(solve func(*method.Task) (*model.Result, error)) func(Failer, *model.Problem, *model.Options) *model.Result {
	return func(t Failer, problem *model.Problem, options *model.Options) *model.Result {
		task, err := method.NewTask(problem, options)
		if err != nil {
			t.Fatal(err)
		}
		result, err := solve(task)
		if err == nil {
			task.Budget.Spend(result.Iterations, result.MinorIterations)
			result, err = task.Finish(result)
		}
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
}
