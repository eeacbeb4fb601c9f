package driver

import (
	"errors"
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/squares"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// solveFit solves a least-squares problem by its own method. If that stalls, as on noise or on constraints that
// cannot be met, the general methods go on from there.
func solveFit(task *method.Task) (*model.Result, error) {
	if task.Options.Sensitivity {
		return nil, errors.New("the option sensitivity does not apply to a fit, which has a covariance instead")
	}
	functions := squares.NewFunctions(task)
	first := &attempt{solve: solveAsObjective}
	if task.Options.Method == "auto" && len(task.Problem.Lower) > 0 {
		first.solve = withDerivativeCheck(counted("squares", functions.Solve))
		announce(task, "squares")
	}
	var stalled *run.Outcome
	outcome, err := restart(task, first, func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		switch {
		case stalled != nil && !improvesOn(outcome, stalled, task.Options.Tol):
			if outcome.Reason.IsExternal() {
				stalled.Reason = outcome.Reason
			}
			stalled.Suspect = outcome.Suspect
			return nil, stalled, nil
		case outcome.Method == "squares" && outcome.Reason == run.Stalled && !task.Budget.IsExhausted():
			task.Monitor.Note("stalled; going on with a general method")
			stalled = outcome
			return &attempt{solve: solveAsObjective, warm: &outcome.Point}, nil, nil
		}
		return nil, outcome, nil
	})
	if err != nil {
		return nil, err
	}
	fitted, err := functions.Describe(outcome)
	if err != nil {
		return nil, err
	}
	result := task.Checker.Report(outcome, &task.Run)
	result.Fitted = fitted
	return result, nil
}

func withDerivativeCheck(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		if err := checkDerivatives(task); err != nil {
			return stoppedProbing(task, err)
		}
		return solve(task)
	}
}

// improvesOn reports whether the general methods' outcome should replace a stall. A solution's objective may be higher by a little noise.
func improvesOn(outcome, stalled *run.Outcome, tol float64) bool {
	margin := kkt.AcceptableFactor * tol
	if stalled.Residuals.Feasibility > margin {
		return outcome.Reason == run.LeastViolation || outcome.Residuals.Feasibility < stalled.Residuals.Feasibility
	}
	if !outcome.Reason.OffersSolution() {
		return outcome.Objective < stalled.Objective && outcome.Residuals.Feasibility <= margin
	}
	return outcome.Objective <= stalled.Objective*(1+math.Sqrt(tol))
}

// solveAsObjective returns the checked outcome of a fit as a general problem.
func solveAsObjective(task *method.Task) (*run.Outcome, error) {
	return through(task, reform.FitAsObjective(task.Problem, task.Functions.Uncached()), solveChecked)
}
