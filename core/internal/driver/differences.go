package driver

import (
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// mostRuns bounds the runs that end by themselves on one problem with differenced derivatives.
const mostRuns = 4

// withFirstDerivatives checks the derivatives that are given, if that was asked for, and
// completes the gradient and the Jacobian. solve must return checked outcomes.
func withFirstDerivatives(task *method.Task, solve solver) (*run.Outcome, error) {
	p := task.Problem
	if err := checkDerivatives(task); err != nil {
		return stoppedProbing(task, err)
	}
	if (p.Objective == nil || p.Gradient != nil) && task.Functions.HasJacobian() {
		return solve(task)
	}
	products := difference.Entries
	switch task.Options.Method {
	case "ngtn":
		products = difference.KeepProducts
	case "auto":
		products = difference.EntriesIfSparse
	}
	first, err := difference.NewFirst(p, task.NewOutcome().X, products, task.Limits)
	if err != nil {
		return stoppedProbing(task, err)
	}
	if first == nil {
		return solve(task)
	}
	task.Approximate = first.Approximate()
	outcome, err := solveDifferenced(task, first, solve)
	task.Functions.Evaluations += first.Evaluations
	return outcome, err
}

// checkDerivatives compares the given derivatives with differences, if that was asked for.
func checkDerivatives(task *method.Task) error {
	if !task.Options.CheckDerivatives {
		return nil
	}
	err := difference.Check(sourceOf(task), task.Functions.Cost)
	if err == nil {
		task.Monitor.Note("check_derivatives: the given derivatives agree with differences")
	}
	return err
}

func sourceOf(task *method.Task) difference.Source {
	return difference.Source{
		Problem: task.Problem, Approximate: task.Approximate, LeastStep: task.Functions.Noise.Step, Start: task.NewOutcome().X,
		Evaluations: &task.Functions.Evaluations, Limits: task.Limits,
	}
}

// stoppedProbing answers an error from before any method ran.
func stoppedProbing(task *method.Task, err error) (*run.Outcome, error) {
	outcome, err := task.NewOutcome().End(err)
	if err != nil {
		return nil, err
	}
	outcome.Method, outcome.Detail = task.Options.Method, "stopped while probing the functions"
	kkt.LeaveUnmeasured(outcome)
	return outcome, nil
}

// solveDifferenced judges each answer again with refined derivatives. It runs again if those, or the structure check
// on the way, show that the differences misled the method.
func solveDifferenced(task *method.Task, first *difference.First, solve solver) (*run.Outcome, error) {
	from := func(warm *run.Point) *attempt {
		// The pattern is not the caller's, so nothing that is kept for it may outlast this attempt.
		return &attempt{solve: solve, step: reform.FirstDerivatives(first), warm: warm, cache: new(run.Cache)}
	}
	var acceptable *run.Outcome
	runs := 0
	return restart(task, from(nil), func(last *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		if first.IsOutgrown() {
			task.Monitor.Note("the Jacobian has other entries here than at the start; starting again")
			err := first.Grow()
			return from(last.warm), outcome, err
		}
		runs++
		again, err := rejudge(task, first, outcome)
		switch {
		case outcome.Reason.OffersSolution():
			acceptable = outcome
		case acceptable != nil && outcome.Reason != run.Interrupted:
			return nil, acceptable, err
		}
		if !again || runs == mostRuns {
			return nil, outcome, err
		}
		task.Monitor.Note("%s with differenced derivatives; going on with refined ones", outcome.Reason)
		if outcome.Residuals.Feasibility > math.Sqrt(task.Options.Tol) {
			return from(nil), outcome, err
		}
		return from(&outcome.Point), outcome, err
	})
}

// rejudge judges an outcome with refined derivatives and their errors, and reports whether another run could do better.
func rejudge(task *method.Task, first *difference.First, outcome *run.Outcome) (again bool, err error) {
	reason := outcome.Reason
	if reason.IsExternal() || reason == run.Undefined || reason == run.IterationLimit && task.Budget.IsLimited() {
		return false, nil
	}
	misjudged, err := first.Refine(outcome.X)
	if err != nil {
		outcome.Detail = "the answer could not be checked"
		_, err = outcome.End(err)
		return false, err
	}
	if !reason.OffersSolution() && reason != run.Stalled {
		if misjudged {
			outcome.Reason, outcome.Infeasibility = run.Stalled, nil
			outcome.Detail = "the Jacobian has entries at the last point that probing did not find"
		}
		return misjudged, nil
	}
	withErrors := func(refined *method.Task) (*run.Outcome, error) {
		refined.Checker.SetSlopeErrors(first.SlopeErrors(outcome.Multipliers))
		return outcome, judge(refined, outcome)
	}
	if _, err := through(task, reform.FirstDerivatives(first), withErrors); err != nil {
		return false, err
	}
	if outcome.Gross.Max() <= task.Options.Tol && outcome.Reason == run.Converged || outcome.Reason.IsExternal() {
		return false, nil
	}
	withdrawn := reason.OffersSolution() && !outcome.Reason.OffersSolution()
	return first.StayAccurate() || misjudged || withdrawn, nil
}
