package driver

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// plainCache serves the plain problem, whose arcs depend on values that the task's own cache knows nothing of.
type plainCache struct{ run.Cache }

// solveAsPlain solves a problem with ranges, throughputs or terms that the methods do not take. The answer is checked
// on the plain problem, since only it is smooth, and is reported in the caller's own nodes and arcs.
func solveAsPlain(task *method.Task) (*model.Result, error) {
	step, err := reform.NewPlain(task.Problem)
	if err != nil {
		return nil, err
	}
	outer := *task
	if task.Warm != nil {
		outer.Warm = step.Forward(task.Warm)
	}
	plain, err := outer.Restate(step.Problem())
	if err != nil {
		return nil, err
	}
	plain.Cache = &run.Kept[plainCache](task.Cache).Cache
	plain.Cache.Fit(step.Problem())
	task.Monitor.AddToObjective(step.Constant)
	task.Monitor.ShowThrough(step.Totals)
	outcome, err := solveChecked(plain)
	if err == nil {
		outcome, err = onBreaks(plain, outcome, step.HasBreaks())
	}
	if err != nil {
		return nil, err
	}
	result := plain.Checker.Report(step.Back(outcome), &task.Run)
	result.Objective += step.Constant
	step.AddNodeResults(result, outcome)
	return withSensitivityAt(plain, &outcome.Point, result, step.Sensitivity)
}
