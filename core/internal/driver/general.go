package driver

import (
	"errors"
	"slices"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/auglag"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// solveGeneral returns the checked outcome of a problem without a network. If its rows hold one, and the
// method is auto or can use all of it, it is solved over that.
func solveGeneral(task *method.Task) (*run.Outcome, error) {
	network := recognise.For(task.Problem, task.Options)
	if network == nil || staysAProgram(task, network) || keepsSides(task, network.Sides) {
		return solveAsStated(task)
	}
	terms, err := objectiveAsTerms(task)
	if err != nil {
		return stoppedProbing(task, err)
	}
	auto := task.Options.Method == "auto"
	if auto && terms.Problem().Objective != nil {
		return solveAsStated(task)
	}
	task.Monitor.Note("found a network among the rows")
	step := reform.Chain(terms, reform.RowsAsNetwork(terms.Problem(), network))
	overNetwork := func(task *method.Task) (*run.Outcome, error) { return solveOverNetwork(task, step) }
	if !auto {
		return overNetwork(task)
	}
	var first *run.Outcome
	return restart(task, &attempt{solve: overNetwork}, func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		switch {
		case first == nil && (!isConclusive(task, outcome) || outcome.Reason == run.Undefined) && !task.Budget.IsExhausted():
			task.Monitor.Note("%s as a network; starting again with the rows as they were stated", outcome.Reason)
			first = outcome
			return &attempt{solve: solveAsStated}, nil, nil
		case first != nil && first.Reason == run.NearlyConverged && outcome.Reason != run.Converged && outcome.Reason != run.Interrupted:
			return nil, first, judge(task, first)
		}
		return nil, outcome, nil
	})
}

// keepsSides reports whether the method holds some of these side rows in its basis, which is then no tree.
func keepsSides(task *method.Task, sides []int) bool {
	switch task.Options.Method {
	case "ptn", "simplex":
		return len(sides) > 0
	case "auglag":
		linear := task.Functions.LinearRows()
		return auglag.KeepsSideRows(task.Options) && slices.ContainsFunc(sides, func(i int) bool { return linear[i] })
	}
	return false
}

func solveAsStated(task *method.Task) (*run.Outcome, error) {
	name := task.Options.Method
	if name == "auto" {
		name = "barrier"
	}
	announce(task, name)
	return solveCertified(task, generalStages(task, name))
}

// solveOverNetwork solves a step's network problem, and judges the answer on the rows as they were stated.
func solveOverNetwork(task *method.Task, step reform.Step) (*run.Outcome, error) {
	// The network depends on the rows' values, which the task's own cache knows nothing of.
	cache := run.Kept[run.Cache](task.Cache)
	cache.Fit(step.Problem())
	first := &attempt{solve: solveRecognised, step: step, cache: cache}
	return restart(task, first, func(last *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		err := judge(task, outcome)
		if last.reached.Reason != run.Converged || outcome.Reason == run.Converged || last.isTightened() {
			return nil, outcome, err
		}
		return last.tightened(task.Options.Tol), outcome, err
	})
}

// solveRecognised runs the stages that need the network. One that would only turn it into rows again
// is left to solveAsStated, and so are those after it.
func solveRecognised(task *method.Task) (*run.Outcome, error) {
	stages := planFor(task)
	if first := slices.IndexFunc(stages, func(s stage) bool { return s.overRows }); first >= 0 {
		stages = stages[:first]
	}
	if len(stages) == 0 {
		outcome := task.NewOutcome()
		outcome.Reason, outcome.Detail = run.Stalled, "no method for networks suits these side rows"
		return outcome, nil
	}
	return solveNetworkBy(task, stages)
}

// withLinearObjective gives a method for linear costs the slopes of an objective that is a function.
func withLinearObjective(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		if task.Problem.Objective == nil {
			return solve(task)
		}
		terms, err := objectiveAsTerms(task)
		if err != nil {
			return stoppedProbing(task, err)
		}
		return through(task, terms, solve)
	}
}

// objectiveAsTerms returns the step that states the task's objective in terms, or the identity unless it is separable.
func objectiveAsTerms(task *method.Task) (reform.Step, error) {
	p, pattern := task.Problem, task.Problem.HessianPattern
	unchanged := reform.Identity(p)
	if p.Objective == nil || task.Options.Method == "ptn" || task.Options.Method == "auglag" {
		return unchanged, nil
	}
	if pattern == nil {
		second, err := difference.NewSecond(sourceOf(task), p.HessianProduct != nil, 1)
		if second == nil || err != nil {
			return unchanged, err
		}
		pattern = second.Pattern()
	}
	// Probing cannot prove a function linear, but to ask for the simplex method is to say that it is.
	if len(pattern.Rows) == 0 && (p.HessianPattern != nil || task.Options.Method == "simplex") {
		slopes := make([]float64, len(p.Lower))
		err := p.Gradient(task.NewOutcome().X, slopes)
		if errors.Is(err, model.ErrUndefined) || err == nil && vec.FirstNonFinite(slopes) >= 0 {
			return unchanged, nil
		}
		return reform.LinearObjective(p, slopes), err
	}
	if !slices.Equal(pattern.Rows, pattern.Cols) || task.Approximate {
		return unchanged, nil
	}
	return reform.SeparableObjective(p), nil
}
