package core

import (
	"math"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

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
		case task.Options.Method == "ngtn": // it takes products, but a differenced one costs a gradient
			if most = mostGradients; p.Hessian != nil || p.HessianProduct != nil {
				return solve(task)
			}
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
	options := *task.Options
	for {
		problem := *task.Problem
		if second != nil {
			problem.Hessian, problem.HessianPattern = second.Hessian, second.Pattern()
		}
		task.Cache = new(run.Cache) // the pattern is not the caller's
		result, err := solveRestated(task, &problem, &options, solve)
		if err != nil {
			return nil, err
		}
		if second == nil {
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
		options.WarmStart = result
	}
}
