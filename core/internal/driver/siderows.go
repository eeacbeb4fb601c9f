package driver

import (
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// sideRowTest decides whether a network's side rows can be met, once a method has failed to meet them.
// A method that gives up balances to get nearer the rows cannot say by how much the rows alone fall short.
type sideRowTest struct {
	// least is the balanced flow with the least sum of squared violations; nil until it is needed.
	least *run.Outcome
}

// explain turns a failure into the least violation, if the rows cannot be met.
func (t *sideRowTest) explain(task *method.Task, outcome *run.Outcome) (_ *run.Outcome, err error) {
	blamesRows := outcome.Reason == run.LeastViolation && (outcome.Infeasibility == nil || len(outcome.Infeasibility.Nodes) == 0)
	if !blamesRows && (isConclusive(task, outcome) || outcome.Reason == run.NearlyConverged) {
		return outcome, nil
	}
	if t.least == nil {
		if t.least, err = leastViolation(task, outcome.X); err != nil {
			return outcome.End(err)
		}
	}
	switch least := *t.least; {
	case least.Reason == run.LeastViolation || least.Reason.IsExternal():
		least.Penalty = outcome.Penalty
		return &least, nil
	case least.Reason == run.Converged && blamesRows:
		outcome.Reason, outcome.Infeasibility, outcome.Detail = run.Stalled, nil, ""
	}
	return outcome, nil
}

// leastViolation ends with Converged if some flow meets the rows, and with LeastViolation if the best does not.
func leastViolation(task *method.Task, start []float64) (*run.Outcome, error) {
	task.Monitor.Note("looking for the flow that violates the side rows least")
	least, err := aside(task, reform.ElasticRows(task.Problem, start), func(elastic *method.Task) (*run.Outcome, error) {
		return inTurn(elastic, planFor(elastic), nil)
	})
	if err != nil || least.Infeasibility != nil || least.Reason.IsExternal() {
		return least, err
	}
	_, residuals, err := task.Checker.Check(least.X, least.Potentials, least.Multipliers, task.Options.Tol)
	switch {
	case residuals.Feasibility <= kkt.AcceptableFactor*task.Options.Tol:
		least.Reason = run.Converged
	case least.Reason.OffersSolution():
		least.Reason = run.LeastViolation
	default:
		least.Reason = run.Stalled
	}
	return least.End(err)
}
