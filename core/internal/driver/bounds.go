package driver

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// leftRoom is the part of its room that a variable keeps when it closes in on a bound, since functions are often undefined there.
const leftRoom = 1e-12

// withDearRoomClosed moves an answer up to the bounds that an interior method has left it just beside, if that room costs a
// visible part of the objective, as 1e-11 of a penalty of 1e10 does. The answer stays unless the check passes the move.
func withDearRoomClosed(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		outcome, err := solve(task)
		if err != nil || outcome.Reason != run.Converged || !outcome.Checked {
			return outcome, err
		}
		moved := withVariables(outcome, func(j int, x float64) float64 {
			bound := nearBound(task, j, x)
			closer := bound + leftRoom*(x-bound)
			if closer == bound {
				return math.Nextafter(bound, x)
			}
			return closer
		})
		saved := 0.0
		for j, slope := range task.Checker.Slopes() {
			saved += slope * (outcome.X[j] - moved.X[j])
		}
		if !(saved > kkt.AcceptableFactor*task.Options.Tol*math.Abs(outcome.Objective)) {
			return outcome, nil
		}
		if err := judge(task, moved); err != nil || moved.Reason == run.Converged && moved.Objective < outcome.Objective {
			return moved, err
		}
		return outcome, nil
	}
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

// ontoBounds returns a judged outcome with each variable on its near bound.
func ontoBounds(task *method.Task, outcome *run.Outcome) (*run.Outcome, error) {
	moved := withVariables(outcome, func(j int, x float64) float64 { return nearBound(task, j, x) })
	if outcome.Checked && slices.Equal(moved.X, outcome.X) {
		return outcome, nil
	}
	return moved, judge(task, moved)
}

// withVariables returns a copy of an outcome with each variable moved, which is still to be judged.
func withVariables(outcome *run.Outcome, move func(j int, x float64) float64) *run.Outcome {
	moved := *outcome
	moved.X, moved.ReducedCosts = make([]float64, len(outcome.X)), slices.Clone(outcome.ReducedCosts)
	for j, x := range outcome.X {
		moved.X[j] = move(j, x)
	}
	return &moved
}

// nearBound returns the bound of variable j that is within the acceptable error of x, or else x.
func nearBound(task *method.Task, j int, x float64) float64 {
	near, lower, upper := kkt.AcceptableFactor*task.Options.Tol*max(1, math.Abs(x)), task.Problem.Lower[j], task.Problem.Upper[j]
	switch {
	case x-lower <= min(near, upper-x):
		return lower
	case upper-x <= near:
		return upper
	}
	return x
}
