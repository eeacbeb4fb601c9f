package ampl

import (
	"math"

	"nlpnet/core/internal/linalg"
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
	problem, _, err := m.problemWith(false, options)
	return problem, err
}

// bytesPerItem, for each variable, row and linear entry, covers the search for a network and its terms.
const bytesPerItem = 64

// preferredProblem states a separable objective as terms when the rows hold a network, and then returns its constant apart.
func (m *Model) preferredProblem(options *model.Options) (problem *model.Problem, constant float64, err error) {
	file := m.file
	if _, err := memory.Afford("preparing the model", bytesPerItem*int64(len(file.Lower)+len(file.RowLower)+len(file.Linear.Values))); err != nil {
		return nil, 0, err
	}
	outline := m.outline()
	outline.JacobianPattern = file.NonlinearRows()
	return m.problemWith(len(file.Piecewise) > 0 || recognise.For(outline, options) != nil, options)
}

// outline is the problem without its functions.
func (m *Model) outline() *model.Problem {
	file := m.file
	return &model.Problem{
		Lower: file.Lower, Upper: file.Upper, RowLower: file.RowLower, RowUpper: file.RowUpper,
		Linear: &file.Linear, Start: file.Start, StartMultipliers: file.Duals,
	}
}

func (m *Model) problemWith(asTerms bool, options *model.Options) (problem *model.Problem, constant float64, err error) {
	limits, err := limitsOf(options)
	if err != nil {
		return nil, 0, err
	}
	problem = m.outline()
	constant, err = m.file.Complete(problem, asTerms, options, limits)
	if err != nil {
		return nil, 0, err
	}
	problem.Terms = append(problem.Terms, m.file.Piecewise...)
	return problem, constant, nil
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
