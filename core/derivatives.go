package core

import (
	"fmt"
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// withFirstDerivatives checks the derivatives that are given, if that was asked for, and
// completes the gradient and the Jacobian. solve must finish its results.
func withFirstDerivatives(task *method.Task, solve solveFunc) (*model.Result, error) {
	p := task.Problem
	if task.Options.CheckDerivatives {
		if err := difference.Check(sourceOf(task), task.Functions.Cost); err != nil {
			return endedEarly(task, err)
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
	first, err := difference.NewFirst(p, task.NewResult().X, products, task.Limits)
	if err != nil {
		return endedEarly(task, err)
	}
	if first == nil {
		return solve(task)
	}
	task.Approximate = first.Approximate()
	result, err := solveDifferenced(task, first, solve)
	if err == nil && result.Status.Success() && result.Iterations == 0 && task.Options.WarmStart == nil && task.Approximate {
		result, err = secondOpinion(task, first, solve, result)
	}
	if err == nil {
		result.Evaluations, result.Seconds = task.Functions.Evaluations+first.Evaluations, task.Monitor.Seconds()
	}
	return result, err
}

func sourceOf(task *method.Task) difference.Source {
	return difference.Source{
		Problem: task.Problem, Approximate: task.Approximate, Start: task.NewResult().X,
		Evaluations: &task.Functions.Evaluations, Limits: task.Limits,
	}
}

// endedEarly answers an error from before any method ran.
func endedEarly(task *method.Task, err error) (*model.Result, error) {
	result, err := method.Ended(task.NewResult(), err)
	if err != nil {
		return nil, err
	}
	infinity := math.Inf(1)
	result.Residuals = model.Residuals{Feasibility: infinity, Stationarity: infinity, Complementarity: infinity}
	result.Method, result.Objective, result.Message = task.Options.Method, math.NaN(), "stopped while probing the functions"
	result.Evaluations, result.Seconds = task.Functions.Evaluations, task.Monitor.Seconds()
	return result, nil
}

// secondOpinion solves again from beside a start that passed as it stood. A symmetric start is
// often a peak or a ridge, where central differences are all zero.
func secondOpinion(task *method.Task, first *difference.First, solve solveFunc, atStart *model.Result) (*model.Result, error) {
	task.Monitor.Note("the start is stationary; trying beside it")
	first.StartNearby()
	result, err := solveDifferenced(task, first, solve)
	if err != nil {
		return nil, err
	}
	margin := kkt.AcceptableFactor * task.Options.Tol * max(1, math.Abs(atStart.Objective))
	if result.Status == model.Interrupted || result.Objective < atStart.Objective-margin && result.Residuals.Feasibility <= task.Options.Tol {
		return result, nil
	}
	return atStart, nil
}

// solveWatched starts again whenever the Jacobian strays from the structure that probing found.
func solveWatched(task *method.Task, first *difference.First, options model.Options, solve solveFunc) (*model.Result, error) {
	for {
		task.Cache = new(run.Cache) // the pattern is not the caller's, and may change
		result, err := solveRestated(task, first.Problem(), &options, solve)
		if err != nil {
			return nil, err
		}
		if grown, err := first.Regrow(); err != nil || !grown {
			return method.Ended(result, err)
		}
		task.Monitor.Note("the Jacobian has other entries here than at the start; starting again")
	}
}

// mostRuns bounds the runs on one problem with differenced derivatives. After the first, a
// run is repeated only if it led to entries that no earlier point showed.
const mostRuns = 4

// solveDifferenced judges each answer again with sharper derivatives, and if it then falls
// short, goes on with those.
func solveDifferenced(task *method.Task, first *difference.First, solve solveFunc) (*model.Result, error) {
	options := *task.Options
	var acceptable *model.Result
	for runs := 1; ; runs++ {
		result, err := solveWatched(task, first, options, solve)
		if err != nil {
			return nil, err
		}
		again, err := rejudge(task, first, result, runs == 1)
		if err != nil {
			return nil, err
		}
		if !again || runs == mostRuns {
			if acceptable != nil && !result.Status.Success() && result.Status != model.Interrupted {
				result = acceptable
			}
			return result, nil
		}
		if options.WarmStart = task.Options.WarmStart; result.Residuals.Feasibility <= math.Sqrt(options.Tol) {
			options.WarmStart = result
		}
		if result.Status == model.Acceptable {
			acceptable = result
		}
		task.Monitor.Note("%s with differenced derivatives; going on with sharper ones", result.Status)
		first.StayCareful()
	}
}

// rejudge corrects a result's status by sharper derivatives, and reports whether another run could do better.
func rejudge(task *method.Task, first *difference.First, result *model.Result, coarse bool) (again bool, err error) {
	claimed := result.Status
	if claimed == model.Interrupted || claimed == model.TimeLimit || claimed == model.EvaluationError ||
		(claimed == model.IterationLimit && task.Budget.IsLimited()) {
		return false, nil
	}
	misjudged, err := first.Sharpen(result.X)
	if err != nil {
		result.Message = "the answer could not be checked"
		_, err = method.Ended(result, err)
		return false, err
	}
	if !claimed.Success() && claimed != model.Stalled {
		if misjudged {
			result.Status, result.Infeasibility = model.Stalled, nil
			result.Message = "the Jacobian has entries at the last point that probing did not find"
		}
		return misjudged, nil
	}
	result.Status, result.Message = model.Optimal, ""
	if _, err := solveRestated(task, first.Problem(), task.Options, func(sharp *method.Task) (*model.Result, error) {
		return sharp.Finish(result)
	}); err != nil {
		return false, err
	}
	again = (result.Status == model.Acceptable || result.Status == model.Stalled) && (coarse || misjudged)
	if result.Status.Success() {
		doubt := model.Residuals{Stationarity: first.Doubt(result)}
		if verdict := kkt.Verdict(doubt, task.Options.Tol); verdict != model.Optimal {
			result.Status, result.Residuals.Stationarity = verdict, max(result.Residuals.Stationarity, doubt.Stationarity)
			result.Message = fmt.Sprintf("the optimality conditions hold to %.1e, as differences of these functions resolve no more", result.Residuals.Max())
		}
	}
	return again, nil
}
