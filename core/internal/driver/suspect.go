package driver

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// shortRun is the most iterations after which reaching the limit needs no explanation.
const shortRun = 30

// withSuspect adds to a failed run what about the caller's functions may be the cause. solve must return checked outcomes.
func withSuspect(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		outcome, err := solve(task)
		if err != nil {
			return nil, err
		}
		if spent, _ := task.Budget.Spent(); outcome.Reason == run.Stalled || (outcome.Reason == run.IterationLimit && spent > shortRun) {
			outcome.Suspect, err = task.Checker.Suspect(outcome)
		}
		return outcome.End(err)
	}
}
