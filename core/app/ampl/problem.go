package ampl

import (
	"errors"
	"math"

	"nlpnet/core/cost"
	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Problem returns the model as a minimisation with exact derivatives; a maximised objective is
// negated. The options, which may be nil, decide how much is prepared.
func (m *Model) Problem(options *model.Options) (*model.Problem, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	return m.problemWith(m.file.Objective, nil, options)
}

// bytesPerItem, for each variable, row and linear entry, covers the search for a network and its terms.
const bytesPerItem = 64

// preferredProblem states a separable objective as terms when the rows hold a network, which
// lets its methods use the built-in laws. Terms have no constant, so that is returned apart.
func (m *Model) preferredProblem(options *model.Options) (problem *model.Problem, constant float64, err error) {
	file := m.file
	if _, err := memory.Afford("preparing the model", bytesPerItem*int64(len(file.Lower)+len(file.RowLower)+len(file.Linear.Values))); err != nil {
		return nil, 0, err
	}
	if recognise.For(m.outline(), options) != nil {
		if terms, constant, ok := file.Graph.Separate(file.Objective, file.Lower); ok {
			problem, err = m.problemWith(expr.None, append(terms, cost.Linear(file.Slope)), options)
			return problem, constant + file.Constant, err
		}
	}
	problem, err = m.Problem(options)
	return problem, 0, err
}

// outline is the problem without its functions. It has one Jacobian entry for each nonlinear row.
func (m *Model) outline() *model.Problem {
	file := m.file
	problem := &model.Problem{
		Lower: file.Lower, Upper: file.Upper, RowLower: file.RowLower, RowUpper: file.RowUpper,
		Linear: &file.Linear, Start: file.Start, StartMultipliers: file.Duals,
	}
	for i, row := range file.Rows {
		if row == expr.None {
			continue
		}
		if problem.JacobianPattern == nil {
			problem.JacobianPattern = &model.Pattern{}
		}
		problem.JacobianPattern.Rows = append(problem.JacobianPattern.Rows, i)
	}
	return problem
}

// problemWith takes the objective from the graph, or else from terms.
func (m *Model) problemWith(objective expr.Ref, terms []model.Term, options *model.Options) (*model.Problem, error) {
	problem := m.outline()
	problem.Terms = terms
	if terms != nil && problem.JacobianPattern == nil {
		return problem, nil
	}
	limits, err := limitsOf(options)
	if err != nil {
		return nil, err
	}
	functions, err := expr.NewFunctions(m.file.Graph, objective, m.file.Rows, limits)
	if err != nil {
		return nil, err
	}
	if terms == nil {
		m.addObjective(problem, functions)
	}
	if problem.JacobianPattern != nil {
		addRows(problem, functions)
	}
	return problem, addHessian(problem, functions, options, limits)
}

// limitsOf returns the memory limit and the poll that a solve with these options has.
func limitsOf(options *model.Options) (linalg.Limits, error) {
	own := *options
	own.WarmStart, own.TimeLimit = nil, math.Inf(1) // both belong to the solve itself
	job, err := run.New(&own)
	if err != nil {
		return linalg.Limits{}, err
	}
	return job.Limits, nil
}

func (m *Model) addObjective(problem *model.Problem, functions *expr.Functions) {
	problem.Objective = func(x []float64) (float64, error) {
		return m.file.Constant + kernel.Dot(m.file.Slope, x) + functions.Objective(x), nil
	}
	problem.Gradient = func(x, gradient []float64) error {
		copy(gradient, m.file.Slope)
		functions.AddGradient(x, gradient)
		return nil
	}
}

func addRows(problem *model.Problem, functions *expr.Functions) {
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
func addHessian(problem *model.Problem, functions *expr.Functions, options *model.Options, limits linalg.Limits) error {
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
	if _, tooLarge := errors.AsType[*linalg.MemoryError](err); tooLarge && (options.Hessian == "auto" || options.Method == "ngtn") {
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
