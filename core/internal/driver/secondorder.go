package driver

import (
	"slices"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// mostSaddles bounds the restarts of one solve. Each leaves along many directions at once, so few are needed.
const mostSaddles = 20

// withSecondOrderTest solves again from below any answer that is a saddle, a maximum or an inflection.
// solve must return checked outcomes. An answer that has been refuted is never returned.
func withSecondOrderTest(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		var start []float64
		if task.Warm == nil && !task.Functions.IsKnownConvex() {
			start = task.NewOutcome().X
		}
		var lowest *run.Outcome // the last point found below an answer
		saddles := 0
		return restart(task, &attempt{solve: solve}, func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
			if !outcome.Reason.OffersSolution() {
				return nil, betterFailure(task, outcome, lowest), nil
			}
			x, err := task.Checker.FindLowerPoint(outcome, &task.Run, start)
			if x == nil || err != nil {
				return nil, outcome, err
			}
			saddles++
			lowest = below(outcome, x)
			if err := judge(task, lowest); err != nil {
				return nil, nil, err
			}
			if task.Budget.IsExhausted() {
				lowest.Reason = run.IterationLimit
			}
			if saddles > mostSaddles || task.Budget.IsExhausted() {
				return nil, lowest, nil
			}
			task.Monitor.Note("that point is no minimum; going on from a lower one")
			return &attempt{solve: solve, warm: &lowest.Point}, nil, nil
		})
	}
}

// below returns the outcome of a run that can go no further than a point below its answer.
func below(saddle *run.Outcome, x []float64) *run.Outcome {
	return &run.Outcome{
		Point: run.Point{
			X: x, Potentials: slices.Clone(saddle.Potentials), Multipliers: slices.Clone(saddle.Multipliers),
			ReducedCosts: make([]float64, len(x)), Penalty: saddle.Penalty,
		},
		Reason: run.Stalled, Method: saddle.Method,
		Detail: "the first-order conditions held at a point that is no minimum, and the run ended below it",
	}
}

// betterFailure returns the feasible point that a failed run began from, unless the run has found a lower one or a ray.
func betterFailure(task *method.Task, failed, from *run.Outcome) *run.Outcome {
	if from == nil || failed.Reason == run.Ray || (failed.Objective <= from.Objective && failed.Residuals.Feasibility <= task.Options.Tol) {
		return failed
	}
	if failed.Reason.IsExternal() || failed.Reason == run.IterationLimit {
		from.Reason = failed.Reason
	}
	return from
}
