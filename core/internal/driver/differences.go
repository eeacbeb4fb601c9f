package driver

import (
	"fmt"
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// mostRuns bounds the runs on one problem with differenced derivatives. After the first, a
// run is repeated only if it led to entries that no earlier point showed.
const mostRuns = 4

// withFirstDerivatives checks the derivatives that are given, if that was asked for, and
// completes the gradient and the Jacobian. solve must return checked outcomes.
func withFirstDerivatives(task *method.Task, solve solver) (*run.Outcome, error) {
	p := task.Problem
	if task.Options.CheckDerivatives {
		if err := difference.Check(sourceOf(task), task.Functions.Cost); err != nil {
			return stoppedProbing(task, err)
		}
		task.Monitor.Note("check_derivatives: the given derivatives agree with differences")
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
	outcome, err := differenced{first, solve}.solveBesideStart(task)
	task.Functions.Evaluations += first.Evaluations
	return outcome, err
}

func sourceOf(task *method.Task) difference.Source {
	return difference.Source{
		Problem: task.Problem, Approximate: task.Approximate, Start: task.NewOutcome().X,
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

// differenced is a solver with the differences that complete its problem.
type differenced struct {
	first *difference.First
	solve solver
}

// solveBesideStart solves again from nearby if the start passed as it stood. A symmetric start is
// often a peak or a ridge, where central differences are all zero.
func (d differenced) solveBesideStart(task *method.Task) (*run.Outcome, error) {
	var atStart *run.Outcome
	return restart(task, &attempt{solve: d.solveRefined}, func(last *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		if atStart != nil {
			tol := task.Options.Tol
			margin := kkt.AcceptableFactor * tol * max(1, math.Abs(atStart.Objective))
			if outcome.Reason == run.Interrupted || outcome.Objective < atStart.Objective-margin && outcome.Residuals.Feasibility <= tol {
				return nil, outcome, nil
			}
			return nil, atStart, nil
		}
		if spent, _ := task.Budget.Spent(); spent > 0 || !outcome.Reason.OffersSolution() || task.Warm != nil || !task.Approximate {
			return nil, outcome, nil
		}
		task.Monitor.Note("the start is stationary; trying beside it")
		d.first.StartNearby()
		atStart = outcome
		return last, nil, nil
	})
}

// solveRefined judges each answer again with sharper derivatives, and if it then falls short, goes on with those.
func (d differenced) solveRefined(task *method.Task) (*run.Outcome, error) {
	var acceptable *run.Outcome
	runs := 0
	return restart(task, &attempt{solve: d.solveOnStructure}, func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		runs++
		again, err := d.rejudge(task, outcome, runs == 1)
		if err != nil {
			return nil, outcome, err
		}
		if !again || runs == mostRuns {
			if acceptable != nil && !outcome.Reason.OffersSolution() && outcome.Reason != run.Interrupted {
				return nil, acceptable, nil
			}
			return nil, outcome, nil
		}
		if outcome.Reason == run.NearlyConverged {
			acceptable = outcome
		}
		task.Monitor.Note("%s with differenced derivatives; going on with sharper ones", outcome.Reason)
		d.first.StayAccurate()
		next := &attempt{solve: d.solveOnStructure}
		if outcome.Residuals.Feasibility <= math.Sqrt(task.Options.Tol) {
			next.warm = &outcome.Point
		}
		return next, nil, nil
	})
}

// solveOnStructure starts again whenever the Jacobian strays from the structure that probing found.
func (d differenced) solveOnStructure(task *method.Task) (*run.Outcome, error) {
	withKnownPattern := func() *attempt {
		// The pattern is not the caller's, so nothing that is kept for it may outlast this attempt.
		return &attempt{solve: d.solve, step: reform.FirstDerivatives(d.first), cache: new(run.Cache)}
	}
	return restart(task, withKnownPattern(), func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		if !d.first.IsOutgrown() {
			return nil, outcome, nil
		}
		if err := d.first.Grow(); err != nil {
			return nil, outcome, err
		}
		task.Monitor.Note("the Jacobian has other entries here than at the start; starting again")
		return withKnownPattern(), nil, nil
	})
}

// rejudge judges an outcome with sharper derivatives, and reports whether another run could do better.
func (d differenced) rejudge(task *method.Task, outcome *run.Outcome, coarse bool) (again bool, err error) {
	reason, tol := outcome.Reason, task.Options.Tol
	if reason.IsExternal() || reason == run.Undefined || reason == run.IterationLimit && task.Budget.IsLimited() {
		return false, nil
	}
	misjudged, err := d.first.Refine(outcome.X)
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
	outcome.Reason, outcome.Detail = run.NearlyConverged, ""
	asItStands := func(*method.Task) (*run.Outcome, error) { return outcome, nil }
	if _, err := through(task, reform.FirstDerivatives(d.first), checked(asItStands)); err != nil {
		return false, err
	}
	again = (outcome.Reason == run.NearlyConverged || outcome.Reason == run.Stalled) && (coarse || misjudged)
	if !outcome.Reason.OffersSolution() {
		return again, nil
	}
	if unresolved := d.first.StationarityError(outcome.X, outcome.Multipliers, outcome.ReducedCosts); !(unresolved <= tol) {
		outcome.Residuals.Stationarity = max(outcome.Residuals.Stationarity, unresolved)
		outcome.Reason = kkt.Termination(outcome.Residuals, tol)
		outcome.Detail = fmt.Sprintf("the optimality conditions hold to %.1e, as differences of these functions resolve no more", outcome.Residuals.Max())
	}
	return again, nil
}
