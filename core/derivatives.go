package core

import (
	"fmt"
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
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

// mostRuns bounds the runs on one problem with differenced derivatives. After the first, a
// run is repeated only if it led to entries that no earlier point showed.
const mostRuns = 4

// solveDifferenced judges each answer again with sharper derivatives, and if it then falls
// short, goes on with those.
func solveDifferenced(task *method.Task, first *difference.First, solve solveFunc) (*model.Result, error) {
	options, iterations := *task.Options, 0
	var acceptable *model.Result
	for run := 1; ; run++ {
		task.Cache = map[string]any{} // the pattern is not the caller's, and may change
		result, err := solveRestated(task, first.Problem(), &options, solve)
		if err != nil {
			return nil, err
		}
		iterations += result.Iterations
		result.Iterations = iterations
		again, err := rejudge(task, first, result, run == 1)
		if err != nil {
			return nil, err
		}
		if !again || run == mostRuns {
			if acceptable != nil && !result.Status.Success() && result.Status != model.Interrupted {
				result, acceptable.Iterations = acceptable, iterations
			}
			return result, nil
		}
		if options.WarmStart = task.Options.WarmStart; result.Residuals.Feasibility <= math.Sqrt(options.Tol) {
			options.WarmStart = result
		}
		if result.Status == model.Acceptable {
			acceptable = result
		}
		if options.MaxIter >= 0 {
			options.MaxIter = max(0, task.Options.MaxIter-iterations)
		}
		task.Monitor.Note("%s with differenced derivatives; going on with sharper ones", result.Status)
		first.StayCareful()
	}
}

// rejudge corrects a result's status by sharper derivatives, and reports whether another run could do better.
func rejudge(task *method.Task, first *difference.First, result *model.Result, coarse bool) (again bool, err error) {
	claimed := result.Status
	if claimed == model.Interrupted || claimed == model.TimeLimit || claimed == model.EvaluationError ||
		(claimed == model.IterationLimit && task.Options.MaxIter >= 0) {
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

// The rules of hessian=auto. On few variables a quasi-Newton model solves as many problems as
// differences do, in a third of the evaluations. On more, a Hessian is worth this many
// gradients, or this many of the caller's products.
const (
	fewVariables  = 100
	mostGradients = 40
	mostProducts  = 200
)

// withHessian gives a method the Hessian's entries, by colouring, when the problem has none
// and the options or a sparse pattern call for them.
func withHessian(solve solveFunc) solveFunc {
	return func(task *method.Task) (*model.Result, error) {
		p, choice := task.Problem, task.Options.Hessian
		useProducts, most := p.HessianProduct != nil && choice != "differences", math.MaxInt
		switch {
		case p.Objective == nil && p.Rows == nil:
			return solve(task)
		case choice == "differences" || (choice == "exact" && useProducts && p.Hessian == nil):
		case choice != "auto" || p.Hessian != nil:
			return solve(task)
		case useProducts:
			most = mostProducts
		case task.Approximate || len(p.Lower) <= fewVariables:
			return solve(task)
		default:
			most = mostGradients
		}
		second, err := difference.NewSecond(sourceOf(task), useProducts, most)
		if err != nil {
			return method.Ended(task.NewResult(), err)
		}
		if second == nil {
			return solve(task)
		}
		return solveColoured(task, second, solve)
	}
}

// solveColoured starts again from the best point whenever the Hessian outgrows its probed pattern.
func solveColoured(task *method.Task, second *difference.Second, solve solveFunc) (*model.Result, error) {
	options, iterations := *task.Options, 0
	for {
		problem := *task.Problem
		if second != nil {
			problem.Hessian, problem.HessianPattern = second.Hessian, second.Pattern()
		}
		task.Cache = map[string]any{} // the pattern is not the caller's
		result, err := solveRestated(task, &problem, &options, solve)
		if err != nil {
			return nil, err
		}
		iterations += result.Iterations
		if result.Iterations = iterations; second == nil {
			return result, nil
		}
		if result.Status == model.Stalled || result.Status == model.Acceptable {
			err = second.Review(result.X)
		}
		if err != nil || !second.Outgrown() {
			return method.Ended(result, err)
		}
		if second, err = second.Grown(); err != nil {
			return method.Ended(result, err)
		}
		task.Monitor.Note("the Hessian has more entries here than at the start")
		if options.WarmStart = result; options.MaxIter >= 0 {
			options.MaxIter = max(0, task.Options.MaxIter-iterations)
		}
	}
}
