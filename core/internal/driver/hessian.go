package driver

import (
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// The rules of hessian=auto. On few variables a quasi-Newton model solves as many problems as
// differences do, in a third of the evaluations. On more, a Hessian is worth this many
// gradients, or this many of the caller's products.
const (
	fewVariables  = 100
	mostGradients = 40
	mostProducts  = 200
)

// entriesForBarrier returns the most gradients or products that the barrier method gives for a Hessian's entries.
func entriesForBarrier(task *method.Task) int {
	p, choice := task.Problem, task.Options.Hessian
	switch {
	case choice == "differences" || choice == "exact" && p.HessianProduct != nil && p.Hessian == nil:
		return math.MaxInt
	case choice != "auto" || p.Hessian != nil:
		return 0
	case p.HessianProduct != nil:
		return mostProducts
	case task.Approximate || len(p.Lower) <= fewVariables:
		return 0
	}
	return mostGradients
}

// entriesForNgtn is the same for ngtn. It works from products, but a differenced one costs a gradient.
func entriesForNgtn(task *method.Task) int {
	if task.Problem.Hessian != nil || task.Problem.HessianProduct != nil {
		return 0
	}
	return mostGradients
}

// withHessian gives a method the Hessian's entries, by colouring, if they take no more evaluations than they are worth to it.
func withHessian(solve solver, worth func(*method.Task) int) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		p, most := task.Problem, worth(task)
		if most == 0 || p.Objective == nil && p.Rows == nil {
			return solve(task)
		}
		if err := task.Checker.Prepare(); err != nil { // it measures the noise, which sets the step
			return task.NewOutcome().End(err)
		}
		second, err := difference.NewSecond(sourceOf(task), p.HessianProduct != nil && task.Options.Hessian != "differences", most)
		if err != nil {
			return task.NewOutcome().End(err)
		}
		if second == nil {
			return solve(task)
		}
		return solveColoured(task, second, solve)
	}
}

// solveColoured starts again from the best point whenever the Hessian outgrows its probed pattern.
func solveColoured(task *method.Task, second *difference.Second, solve solver) (*run.Outcome, error) {
	from := func(warm *run.Point) *attempt {
		// The pattern is not the caller's, so nothing that is kept for it may outlast this attempt.
		return &attempt{solve: solve, step: reform.SecondDerivatives(task.Problem, second), warm: warm, cache: new(run.Cache)}
	}
	return restart(task, from(nil), func(_ *attempt, outcome *run.Outcome) (_ *attempt, _ *run.Outcome, err error) {
		if second == nil {
			return nil, outcome, nil
		}
		if outcome.Reason == run.Stalled || outcome.Reason == run.NearlyConverged {
			err = second.Reprobe(outcome.X)
		}
		if err != nil || !second.IsOutgrown() {
			return nil, outcome, err
		}
		second, err = second.Grow()
		if err != nil {
			return nil, outcome, err
		}
		task.Monitor.Note("the Hessian has more entries here than at the start")
		return from(&outcome.Point), nil, nil
	})
}
