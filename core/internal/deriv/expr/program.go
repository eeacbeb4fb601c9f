package expr

import (
	"errors"

	"nlpnet/core/cost"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/model"
)

// Program is an objective, Constant + Slope'x + Objective(x), and rows, Linear x + Rows(x).
type Program struct {
	Constant  float64
	Slope     []float64
	Linear    model.Matrix
	Graph     *Graph
	Objective Ref
	Rows      []Ref
}

// NonlinearRows returns a pattern with a row index for each nonlinear row and no columns, or nil if there is none.
func (p *Program) NonlinearRows() (pattern *model.Pattern) {
	for i, row := range p.Rows {
		if row == None {
			continue
		}
		if pattern == nil {
			pattern = &model.Pattern{}
		}
		pattern.Rows = append(pattern.Rows, i)
	}
	return pattern
}

// Complete gives a problem, which has its bounds and limits but no functions, all but the program's Linear.
// With asTerms a separable objective becomes terms, which lets the methods for networks use the built-in
// laws. Terms have no constant, so that is then returned. The options decide how much is prepared.
func (p *Program) Complete(problem *model.Problem, asTerms bool, options *model.Options, limits linalg.Limits) (constant float64, err error) {
	objective, separable := p.Objective, false
	if asTerms {
		problem.Terms, constant, separable = p.Graph.Separate(objective, problem.Lower, problem.Upper, limits.Threads)
	}
	if separable {
		objective, constant, problem.Terms = None, constant+p.Constant, append(problem.Terms, cost.Linear(p.Slope))
	}
	nonlinearRows := p.NonlinearRows() != nil
	if separable && !nonlinearRows {
		return constant, nil
	}
	functions, err := NewFunctions(p.Graph, objective, p.Rows, limits)
	if err != nil {
		return 0, err
	}
	if !separable {
		p.addObjective(problem, functions)
		problem.ConstantHessian = !nonlinearRows && p.Graph.IsQuadratic(objective)
	}
	if nonlinearRows {
		addRows(problem, functions)
	}
	return constant, addHessian(problem, functions, options, limits)
}

func (p *Program) addObjective(problem *model.Problem, functions *Functions) {
	problem.Objective = func(x []float64) (float64, error) {
		return p.Constant + kernel.Dot(p.Slope, x) + functions.Objective(x), nil
	}
	problem.Gradient = func(x, gradient []float64) error {
		copy(gradient, p.Slope)
		functions.AddGradient(x, gradient)
		return nil
	}
}

func addRows(problem *model.Problem, functions *Functions) {
	problem.Rows = func(x, values []float64) error {
		functions.Rows(x, values)
		return nil
	}
	problem.JacobianPattern = functions.JacobianPattern()
	problem.Jacobian = func(x, values []float64) error {
		functions.Jacobian(x, values)
		return nil
	}
}

// productBytes is what the Hessian's entries may take, for each variable and row, under a
// method that promises linear memory. Past that it works from products alone.
const productBytes = 2048

// addHessian always gives products, which need no preparation. It gives the entries too if
// they will be used and they fit.
func addHessian(problem *model.Problem, functions *Functions, options *model.Options, limits linalg.Limits) error {
	problem.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
		functions.HessianProduct(x, weight, rowWeights, v, out)
		return nil
	}
	if options.Hessian != "auto" && options.Hessian != "exact" {
		return nil
	}
	if options.Method == "ngtn" {
		limits.Memory = min(limits.Memory, productBytes*int64(1+len(problem.Lower)+len(problem.RowLower)))
	}
	pattern, err := functions.PlanHessian(limits)
	if errors.Is(err, model.ErrMemory) && (options.Hessian == "auto" || options.Method == "ngtn") {
		return nil
	}
	if err != nil {
		return err
	}
	problem.HessianPattern = pattern
	problem.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
		functions.Hessian(x, weight, rowWeights, values)
		return nil
	}
	return nil
}
