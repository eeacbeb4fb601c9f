package driver

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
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

// onBreaks moves each variable that an interior method has left just beside a bound onto it, so that a flow on a break is
// exactly on it. Where that upsets the balances and there are breaks, it first solves again more tightly.
// It keeps the outcome as it is if the check likes that better.
func onBreaks(task *method.Task, outcome *run.Outcome, hasBreaks bool) (*run.Outcome, error) {
	p := task.Problem
	differenced := !task.Functions.HasJacobian() || p.Objective != nil && p.Gradient == nil
	if differenced || outcome.Detail != "" || !outcome.Reason.OffersSolution() && outcome.Reason != run.Stalled {
		return outcome, nil
	}
	isAsGood := func(moved *run.Outcome) bool {
		return moved.Reason.OffersSolution() && moved.Residuals.Max() <= max(task.Options.Tol, outcome.Residuals.Max())
	}
	moved, err := ontoBounds(task, outcome)
	if err == nil && !isAsGood(moved) && hasBreaks && outcome.Reason.OffersSolution() {
		again := attempt{solve: solveChecked, step: reform.Identity(p), reached: outcome}
		if moved, err = again.tightened(task.Options.Tol).make(task); err == nil {
			moved.Reason, moved.Detail, moved.Checked = run.Stalled, "", false
			moved, err = ontoBounds(task, moved)
		}
	}
	if err != nil || isAsGood(moved) {
		return moved, err
	}
	return outcome, nil
}

// ontoBounds returns a judged outcome with the variables that are within the acceptable error of a bound on that bound.
func ontoBounds(task *method.Task, outcome *run.Outcome) (*run.Outcome, error) {
	moved := *outcome
	moved.X, moved.ReducedCosts = slices.Clone(outcome.X), slices.Clone(outcome.ReducedCosts)
	for j, x := range moved.X {
		near := kkt.AcceptableFactor * task.Options.Tol * max(1, math.Abs(x))
		if below, above := x-task.Problem.Lower[j], task.Problem.Upper[j]-x; below <= min(near, above) {
			moved.X[j] = task.Problem.Lower[j]
		} else if above <= near {
			moved.X[j] = task.Problem.Upper[j]
		}
	}
	if outcome.Checked && slices.Equal(moved.X, outcome.X) {
		return outcome, nil
	}
	return &moved, judge(task, &moved)
}
