package core

import (
	"errors"
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// solveRecognised solves a general problem as a network, if its rows hold one and the method is
// auto or needs one. It returns no result if the problem is left to a general method.
func solveRecognised(task *method.Task) (*model.Result, error) {
	network := recognise.For(task.Problem, task.Options)
	if network == nil {
		return nil, nil
	}
	auto := task.Options.Method == "auto"
	problem, err := separated(task)
	if err != nil {
		return endedEarly(task, err)
	}
	if auto && problem.Objective != nil {
		return nil, nil
	}
	task.Monitor.Note("found a network among the rows")
	result, err := solveOver(task, network, network.Restate(problem))
	if err != nil || !auto {
		return result, err
	}
	switch result.Status {
	case model.Optimal, model.Infeasible, model.Unbounded, model.TimeLimit, model.Interrupted:
		return result, nil
	}
	if task.Budget.IsExhausted() {
		return result, nil
	}
	task.Monitor.Note("%s as a network; starting again with the rows as they were stated", result.Status)
	general, err := runMethod(task, "barrier", generalMethods["barrier"])
	if err == nil && result.Status == model.Acceptable && general.Status != model.Optimal && general.Status != model.Interrupted {
		return task.Finish(result)
	}
	return general, err
}

// separated returns the task's problem with its objective in terms, if that is separable.
func separated(task *method.Task) (*model.Problem, error) {
	p, pattern := task.Problem, task.Problem.HessianPattern
	if p.Objective == nil || task.Options.Method == "ptn" || task.Options.Method == "auglag" {
		return p, nil
	}
	if pattern == nil {
		second, err := difference.NewSecond(sourceOf(task), p.HessianProduct != nil, 1)
		if second == nil || err != nil {
			return p, err
		}
		pattern = second.Pattern()
	}
	// Probing cannot prove a function linear, but to ask for the simplex method is to say that it is.
	if len(pattern.Rows) == 0 && (p.HessianPattern != nil || task.Options.Method == "simplex") {
		slope := make([]float64, len(p.Lower))
		if err := p.Gradient(task.NewResult().X, slope); err != nil || math.IsNaN(0*kernel.Dot(slope, slope)) {
			return p, ignoreUndefined(err)
		}
		return recognise.WithTerm(p, model.Term{Law: "linear", Parameters: [][]float64{slope}}), nil
	}
	if !recognise.IsDiagonal(pattern) || task.Approximate {
		return p, nil
	}
	return recognise.Separate(p), nil
}

func ignoreUndefined(err error) error {
	if errors.Is(err, model.ErrUndefined) {
		return nil
	}
	return err
}

// solveOver solves the restated problem, and judges the answer on the rows as they were stated.
// The two checks have different scales, so a second run may have to be tighter.
func solveOver(task *method.Task, network *recognise.Network, problem *model.Problem) (*model.Result, error) {
	inner, monitor, variables := *task, *task.Monitor, len(task.Problem.Lower)
	monitor.Translate = func(iterate *model.Iterate) {
		if iterate.X = iterate.X[:min(variables, len(iterate.X))]; task.Monitor.Translate != nil {
			task.Monitor.Translate(iterate)
		}
	}
	// The network depends on the rows' values, which the task's own cache knows nothing of.
	inner.Monitor, inner.Cache = &monitor, run.Kept[run.Cache](task.Cache)
	inner.Cache.Fit(problem)
	options := *task.Options
	options.WarmStart = network.Expand(options.WarmStart)
	for again := false; ; again = true {
		restated, err := solveRestated(&inner, problem, &options, solveNetwork)
		if err != nil {
			return nil, err
		}
		result := network.Fold(restated)
		if result.Status == model.Acceptable || result.Status == model.Stalled {
			result.Status = model.Optimal // for the check to decide
		}
		if result, err = task.Finish(result); err != nil || again || restated.Status != model.Optimal || result.Status == model.Optimal {
			return result, err
		}
		options.Tol, options.WarmStart = tighterTol*options.Tol, restated
	}
}
