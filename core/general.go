package core

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/model"
)

// asGeneral lets a general method solve a network, with the balances as linear rows after
// the side rows. The simplex method goes first, because it explains an infeasible network by a cut.
func asGeneral(name string) solveFunc {
	return func(task *method.Task) (*model.Result, error) {
		p, result := task.Problem, task.NewResult()
		flow, err := simplex.Flow(&simplex.Input{
			Tail: graph.Narrow(p.Network.Tail), Head: graph.Narrow(p.Network.Head), Supply: p.Network.Supply,
			Lower: p.Lower, Upper: p.Upper, Start: result.X, Tol: task.Options.Tol,
		}, task.Limits)
		if err != nil || flow.Status == model.Infeasible {
			result.Status, result.X, result.Infeasibility = flow.Status, flow.X, flow.Infeasibility
			return method.Ended(result, err)
		}
		return newExpansion(p).solve(task, name)
	}
}

// expansion is a network problem restated without its network. The lowest node of each
// component has no row, since its balance follows from the others.
type expansion struct {
	problem model.Problem
	sides   int
	row     []int // of each node, or -1
}

// tighterTol is the factor on the tolerance for a second run, when the first one's answer
// passes the check for general rows but not the one for networks.
const tighterTol = 1e-3

func (e *expansion) solve(task *method.Task, name string) (*model.Result, error) {
	options := *task.Options
	options.Method, options.WarmStart = name, e.expand(options.WarmStart)
	for again := false; ; again = true {
		general, err := solveRestated(task, &e.problem, &options, func(restated *method.Task) (*model.Result, error) {
			return solveExpanded(restated, name)
		})
		if err != nil {
			return nil, err
		}
		result := e.fold(general)
		if !general.Status.Success() && (!again || general.Status != model.Stalled) {
			return result, nil
		}
		_, residuals, err := task.Checker.Check(result.X, result.Potentials, result.Multipliers, task.Options.Tol)
		if result.Status = kkt.Verdict(residuals, task.Options.Tol); err != nil || again || result.Status == model.Optimal {
			return method.Ended(result, err)
		}
		options.Tol, options.WarmStart = tighterTol*options.Tol, general
	}
}

func solveExpanded(task *method.Task, name string) (*model.Result, error) {
	result, err := generalMethods[name](task)
	if err != nil {
		return nil, err
	}
	return task.Finish(result)
}

func newExpansion(p *model.Problem) *expansion {
	network := p.Network
	e := &expansion{problem: *p, sides: len(p.RowLower), row: make([]int, len(network.Supply))}
	g := &e.problem
	g.Network, g.RowLower, g.RowUpper, g.Linear = nil, slices.Clone(p.RowLower), slices.Clone(p.RowUpper), &model.Matrix{}
	for i, lowest := range graph.Components(network) {
		if e.row[i] = -1; int(lowest) != i {
			e.row[i] = len(g.RowLower)
			g.RowLower, g.RowUpper = append(g.RowLower, network.Supply[i]), append(g.RowUpper, network.Supply[i])
		}
	}
	a := g.Linear
	if p.Linear != nil {
		a.Rows, a.Cols, a.Values = slices.Clone(p.Linear.Rows), slices.Clone(p.Linear.Cols), slices.Clone(p.Linear.Values)
	}
	for j, tail := range network.Tail {
		for end, node := range [...]int{tail, network.Head[j]} {
			if e.row[node] >= 0 && tail != network.Head[j] {
				a.Rows, a.Cols, a.Values = append(a.Rows, e.row[node]), append(a.Cols, j), append(a.Values, float64(1-2*end))
			}
		}
	}
	if p.StartMultipliers != nil {
		g.StartMultipliers = make([]float64, len(g.RowLower))
		copy(g.StartMultipliers, p.StartMultipliers)
	}
	e.hideNodeRows(p)
	return e
}

// hideNodeRows keeps the new rows out of the sight of the caller's functions.
func (e *expansion) hideNodeRows(p *model.Problem) {
	g, m := &e.problem, e.sides
	if p.Rows != nil {
		g.Rows = func(x, values []float64) error { clear(values[m:]); return p.Rows(x, values[:m]) }
	}
	if p.JacobianProduct != nil {
		g.JacobianProduct = func(x, v, out []float64) error { clear(out[m:]); return p.JacobianProduct(x, v, out[:m]) }
		g.JacobianTransposeProduct = func(x, v, out []float64) error { return p.JacobianTransposeProduct(x, v[:m], out) }
	}
	if p.Hessian != nil {
		g.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
			return p.Hessian(x, weight, rowWeights[:m], values)
		}
	}
	if p.HessianProduct != nil {
		g.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
			return p.HessianProduct(x, weight, rowWeights[:m], v, out)
		}
	}
}

// expand restates a result of the network problem, and fold takes one back.
func (e *expansion) expand(result *model.Result) *model.Result {
	if result == nil {
		return nil
	}
	general := *result
	general.Potentials, general.Multipliers = nil, slices.Clone(result.Multipliers)
	for i, row := range e.row {
		if row >= 0 {
			general.Multipliers = append(general.Multipliers, result.Potentials[i])
		}
	}
	return &general
}

func (e *expansion) fold(general *model.Result) *model.Result {
	result := *general
	result.Multipliers, result.Potentials = slices.Clone(general.Multipliers[:e.sides]), make([]float64, len(e.row))
	for i, row := range e.row {
		if row >= 0 {
			result.Potentials[i] = general.Multipliers[row]
		}
	}
	if result.Status != model.EvaluationError {
		result.Infeasibility, result.Message = nil, "" // they speak of the other numbering
	}
	return &result
}
