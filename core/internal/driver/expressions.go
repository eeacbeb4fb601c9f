package driver

import (
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// compiledCache serves the problem that expressions stand for, whose patterns the task's own cache knows nothing of.
type compiledCache struct{ run.Cache }

// solveExpressions solves a problem whose expressions have been compiled. The answer is checked on that
// problem, since only it can evaluate them. It has the caller's variables and rows.
func solveExpressions(task *method.Task) (*model.Result, error) {
	step, constant, err := reform.Expressions(task.Problem, task.Options, task.Limits)
	if err != nil {
		outcome, err := task.NewOutcome().End(err)
		if err != nil {
			return nil, err
		}
		outcome.Method, outcome.Detail = task.Options.Method, "stopped while compiling the expressions"
		kkt.LeaveUnmeasured(outcome)
		return task.Checker.Report(outcome, &task.Run), nil
	}
	compiled, err := task.Restate(step.Problem())
	if err != nil {
		return nil, err
	}
	compiled.Cache = &run.Kept[compiledCache](task.Cache).Cache
	compiled.Cache.Fit(step.Problem())
	task.Monitor.AddToObjective(constant)
	result, err := Solve(compiled)
	if err != nil {
		return nil, err
	}
	result.Objective += constant
	return result, nil
}
