package driver

import (
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// worthKeeping is the residual below which a stalled point is a better start than none.
const worthKeeping = 1e-3

// solveNetwork returns the checked outcome of a problem that has a network.
func solveNetwork(task *method.Task) (*run.Outcome, error) {
	return solveNetworkBy(task, planFor(task))
}

func solveNetworkBy(task *method.Task, stages []stage) (*run.Outcome, error) {
	announce(task, stages[0].name)
	if found := task.Checker.SupplyTotals().Disagreement(task.Options.Tol); found != nil {
		outcome := task.NewOutcome()
		outcome.Reason, outcome.Infeasibility, outcome.Method = run.LeastViolation, found, stages[0].name
		return outcome, judge(task, outcome)
	}
	outcome, err := withBalancedSupplies(func(balanced *method.Task) (*run.Outcome, error) {
		outcome, err := solveCertified(balanced, stages)
		if err != nil {
			return nil, err
		}
		return testCycles(balanced, outcome)
	})(task)
	if err != nil || outcome.Checked {
		return outcome, err
	}
	return outcome, judge(task, outcome)
}

// inTurn runs the stages until one is conclusive, and returns the best outcome, checked.
// A nil search leaves their failures unexamined.
func inTurn(task *method.Task, stages []stage, search *certificateSearch) (*run.Outcome, error) {
	var best *run.Outcome
	return restart(task, &attempt{solve: stages[0].solve}, func(_ *attempt, outcome *run.Outcome) (_ *attempt, _ *run.Outcome, err error) {
		if !outcome.Checked { // the network barrier ends on the check
			if err := judge(task, outcome); err != nil {
				return nil, nil, err
			}
		}
		if task.Problem.Network != nil && stages[0].name != bySimplex.name { // which is exact at any scale
			if outcome, err = refine(task, stages[0].solve, outcome); err != nil {
				return nil, nil, err
			}
		}
		if search != nil && !stages[0].provisional {
			if outcome, err = search.examine(task, outcome); err != nil {
				return nil, nil, err
			}
		}
		outcome.Method, stages = stages[0].name, stages[1:]
		conclusive := isConclusive(task, outcome)
		if best == nil || conclusive || outcome.Residuals.Max() < best.Residuals.Max() {
			best = outcome
		}
		if conclusive || len(stages) == 0 {
			return nil, best, nil
		}
		task.Monitor.Note("%s; going on with method %s", best.Reason, stages[0].name)
		next := &attempt{solve: stages[0].solve}
		if best.Residuals.Max() <= worthKeeping {
			next.warm = &best.Point
		}
		return next, nil, nil
	})
}

// isConclusive reports whether an outcome leaves nothing for another method to try.
func isConclusive(task *method.Task, outcome *run.Outcome) bool {
	switch outcome.Reason {
	case run.Stalled, run.NearlyConverged:
		return false
	case run.IterationLimit:
		return task.Budget.IsLimited()
	}
	return !outcome.IsHint()
}

// asRows lets a general method solve a network. The simplex method goes first, because it explains an
// infeasible network by a cut.
func asRows(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		if !hasGains(task) {
			start := task.NewOutcome()
			flow, err := simplex.PhaseOne(task, start.X)
			if err != nil || flow.Reason == run.LeastViolation {
				start.Reason, start.X, start.Infeasibility = flow.Reason, flow.X, flow.Infeasibility
				return start.End(err)
			}
		}
		first := &attempt{solve: checked(solve), step: reform.NetworkAsRows(task.Problem)}
		return restart(task, first, func(last *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
			if !outcome.Reason.OffersSolution() && (outcome.Reason != run.Stalled || !last.isTightened()) {
				return nil, outcome, nil
			}
			tol := task.Options.Tol
			_, residuals, err := task.Checker.Check(outcome.X, outcome.Potentials, outcome.Multipliers)
			outcome.Reason = kkt.Termination(residuals, tol)
			if outcome.Reason == run.Converged || last.isTightened() {
				return nil, outcome, err
			}
			return last.tightened(tol), outcome, err
		})
	}
}
