package testnet

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Failer ends a test, plain or of a property.
type Failer interface{ Fatal(...any) }

// Alone returns a function that runs one method, with no other to fall back on, and checks its result.
// No driver looks for a certificate, so a hint that the problem is infeasible or unbounded stands, as unproven.
func Alone(solve func(*method.Task) (*run.Outcome, error)) func(Failer, *model.Problem, *model.Options) *model.Result {
	return func(t Failer, problem *model.Problem, options *model.Options) *model.Result {
		task, err := method.NewTask(problem, options)
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := solve(task)
		if err == nil {
			task.Budget.Spend(outcome.Iterations, outcome.MinorIterations)
			err = task.Checker.Judge(outcome, options.Tol)
		}
		if err != nil {
			t.Fatal(err)
		}
		if outcome.IsHint() {
			outcome.Evidence = run.Samples
		}
		return task.Checker.Report(outcome, &task.Run)
	}
}
