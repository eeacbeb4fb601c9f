package core

import (
	"math"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// rowAudit settles whether a network's side rows can be met, once a method has failed to meet them.
// Methods that give up balances to get nearer the rows cannot say by how much the rows alone fall short.
type rowAudit struct {
	// least is the balanced flow with the least sum of squared violations; nil until it is needed.
	least *model.Result
}

// after runs a method, and turns its failure into a proof of infeasibility if there is one.
// A nil audit does nothing.
func (a *rowAudit) after(solve solveFunc) solveFunc {
	if a == nil {
		return solve
	}
	return func(task *method.Task) (*model.Result, error) {
		result, err := solve(task)
		if err != nil {
			return nil, err
		}
		blamesRows := result.Status == model.Infeasible && (result.Infeasibility == nil || len(result.Infeasibility.Nodes) == 0)
		if !blamesRows && (isConclusive(result, task.Options) || result.Status == model.Acceptable) {
			return result, nil
		}
		if a.least == nil {
			if a.least, err = leastViolation(task, result.X); err != nil {
				return method.Ended(result, err)
			}
		}
		switch least := *a.least; least.Status {
		case model.Infeasible, model.Interrupted, model.TimeLimit:
			least.Iterations, least.MinorIterations, least.Penalty = result.Iterations, result.MinorIterations, result.Penalty
			return &least, nil
		case model.Optimal:
			if blamesRows {
				result.Status, result.Infeasibility, result.Message = model.Stalled, nil, ""
			}
		}
		return result, nil
	}
}

// leastViolation returns status Optimal if some flow meets the rows, and Infeasible if the best does not.
func leastViolation(task *method.Task, start []float64) (*model.Result, error) {
	task.Monitor.Note("looking for the flow that violates the side rows least")
	quiet, options := *task, *task.Options
	quiet.Run = task.Auxiliary()
	options.Method, options.WarmStart, options.MaxIter = "auto", nil, -1
	elastic, err := quiet.Restate(withElasticRows(task.Problem, start), &options)
	if err != nil {
		return nil, err
	}
	found, err := relay(elastic, planStages(elastic, nil))
	if err != nil {
		return nil, err
	}
	result := task.NewResult()
	copy(result.X, found.X)
	clear(result.Potentials)
	clear(result.Multipliers)
	if result.Status = found.Status; found.Status == model.Infeasible && len(found.Infeasibility.Nodes) > 0 {
		result.Infeasibility = found.Infeasibility
		return result, nil
	}
	if found.Status == model.Interrupted || found.Status == model.TimeLimit {
		return result, nil
	}
	_, residuals, err := task.Checker.Check(result.X, result.Potentials, result.Multipliers, task.Options.Tol)
	switch {
	case err != nil:
		return method.Ended(result, err)
	case residuals.Feasibility <= kkt.AcceptableFactor*task.Options.Tol:
		result.Status = model.Optimal
	case found.Status.Success():
		result.Status = model.Infeasible
	default:
		result.Status = model.Stalled
	}
	return result, nil
}

// withElasticRows adds to each row the flow on a new self-loop, and costs only the squares of those flows.
func withElasticRows(p *model.Problem, start []float64) *model.Problem {
	n, rows := len(p.Lower), len(p.RowLower)
	loops, linear := make([]int, rows), &model.Matrix{}
	if p.Linear != nil {
		linear.Rows, linear.Cols, linear.Values = slices.Clone(p.Linear.Rows), slices.Clone(p.Linear.Cols), slices.Clone(p.Linear.Values)
	}
	for i := range loops {
		loops[i] = n + i
		linear.Rows, linear.Cols, linear.Values = append(linear.Rows, i), append(linear.Cols, n+i), append(linear.Values, 1)
	}
	squares := cost.Quadratic([]float64{1})
	squares.Arcs = loops
	e := &model.Problem{
		Lower: slices.Concat(p.Lower, slices.Repeat([]float64{math.Inf(-1)}, rows)),
		Upper: slices.Concat(p.Upper, slices.Repeat([]float64{math.Inf(1)}, rows)),
		Network: &model.Network{
			Tail: slices.Concat(p.Network.Tail, make([]int, rows)), Head: slices.Concat(p.Network.Head, make([]int, rows)), Supply: p.Network.Supply,
		},
		Terms: []model.Term{squares}, RowLower: p.RowLower, RowUpper: p.RowUpper, Linear: linear,
	}
	if len(p.Network.Supply) == 0 {
		e.Network.Supply = []float64{0}
	}
	if p.Rows != nil {
		e.Start = slices.Concat(start, make([]float64, rows))
		hideLoops(e, p)
	}
	return e
}

// hideLoops gives the elastic problem the caller's rows, which see only the caller's arcs.
func hideLoops(e, p *model.Problem) {
	n := len(p.Lower)
	e.Rows = func(x, values []float64) error { return p.Rows(x[:n], values) }
	if p.Jacobian != nil {
		e.Jacobian, e.JacobianPattern = func(x, values []float64) error { return p.Jacobian(x[:n], values) }, p.JacobianPattern
	}
	if p.JacobianProduct != nil {
		e.JacobianProduct = func(x, v, out []float64) error { return p.JacobianProduct(x[:n], v[:n], out) }
		e.JacobianTransposeProduct = func(x, v, out []float64) error {
			clear(out[n:])
			return p.JacobianTransposeProduct(x[:n], v, out[:n])
		}
	}
	if p.Hessian != nil {
		e.HessianPattern = p.HessianPattern
		e.Hessian = func(x []float64, _ float64, rowWeights, values []float64) error {
			return p.Hessian(x[:n], 0, rowWeights, values)
		}
	}
	if p.HessianProduct != nil {
		e.HessianProduct = func(x []float64, _ float64, rowWeights, v, out []float64) error {
			clear(out[n:])
			return p.HessianProduct(x[:n], 0, rowWeights, v[:n], out[:n])
		}
	}
}
