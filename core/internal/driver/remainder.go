package driver

import (
	"math"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// refine solves again without a network's huge flows and potentials, whose rounding a method cannot see past.
// It takes a method and its checked outcome, and returns the better of that and the new one, checked.
func refine(task *method.Task, solve solver, first *run.Outcome) (*run.Outcome, error) {
	if !first.Reason.OffersSolution() && first.Reason != run.Stalled || math.IsInf(first.Residuals.Max(), 1) || task.Budget.IsExhausted() {
		return first, nil
	}
	flow, price := task.Checker.TypicalSizes()
	if first.Reason == run.Converged {
		if !task.Checker.IsBlurred() {
			return first, nil
		}
		flow = math.Inf(1) // the rounding of a huge flow stays at its own nodes, but that of a potential is in every price
	}
	step := reform.Remainder(task.Problem, task.Functions.Cost, &first.Point, flow, price)
	if step == nil {
		return first, nil
	}
	task.Monitor.Note("solving again without the huge flows and prices")
	again := &attempt{solve: withBalancedSupplies(solve), step: step}
	if first.Residuals.Max() <= worthKeeping {
		again.warm = step.Forward(&first.Point)
	}
	second, err := again.make(task)
	if err != nil {
		return nil, err
	}
	if second.Reason.IsExternal() && first.Reason != run.Converged {
		return first.End(task.Monitor.Poll())
	}
	second.Reason = run.Stalled // whatever it found holds only for the remainder, until the check says more
	if err := judge(task, second); err != nil {
		return nil, err
	}
	if second.Reason == run.Converged || second.Residuals.Max() < first.Residuals.Max() {
		return second, nil
	}
	return first, nil
}

// withBalancedSupplies shares out a small imbalance before a solve.
func withBalancedSupplies(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		if step := reform.BalanceSupplies(task.Problem, task.Checker.SupplyTotals(), task.Options.Tol); step != nil {
			return through(task, step, solve)
		}
		return solve(task)
	}
}
