// Package core solves nonlinear network problems and general sparse nonlinear programs.
// Package model states them, and package cost has the built-in arc cost laws.
package core

import (
	"errors"
	"fmt"
	"runtime/debug"

	"nlpnet/core/internal/driver"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Version is the release of the library, in every language.
const Version = driver.Version

// ErrInternal marks a fault in the library itself, which is reported instead of a panic.
var ErrInternal = errors.New("internal error")

// Solve minimises a problem; nil options are the defaults. Malformed input is an error.
// A well-formed problem gives a result, whose status says whether it is a solution.
func Solve(problem *model.Problem, options *model.Options) (*model.Result, error) {
	return new(Solver).Solve(problem, options)
}

// Solver solves a series of problems. While their structure stays the same it keeps its
// orderings, analyses and bases; set Options.WarmStart to begin from an earlier answer too.
// The zero value is ready. One Solver serves one goroutine at a time.
type Solver struct {
	cache run.Cache
	spent run.Spent // by the last call, and those that it resumed
}

// Solve is the package's Solve, reusing what it can from the last call.
func (s *Solver) Solve(problem *model.Problem, options *model.Options) (*model.Result, error) {
	s.spent = run.Spent{}
	return s.Resume(problem, options)
}

// Resume is Solve as a continuation of the last call, whose iterations, evaluations and time count towards
// the limits and the totals. It serves a caller who has stopped a run to restate its problem, as with a larger pattern.
func (s *Solver) Resume(problem *model.Problem, options *model.Options) (result *model.Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.cache.Clear()
			result, err = nil, fmt.Errorf("%w: %v\n%s", ErrInternal, cause, debug.Stack())
		}
	}()
	if problem == nil {
		return nil, errors.New("problem is nil")
	}
	if options == nil {
		options = model.DefaultOptions()
	}
	task, err := method.NewTask(problem, options)
	if errors.Is(err, model.ErrMemory) && s.cache.Clear() { // what the last solve left may be all that is in the way
		task, err = method.NewTask(problem, options)
	}
	if err != nil {
		return nil, err
	}
	s.cache.Fit(problem)
	task.Cache = &s.cache
	task.Continue(s.spent)
	if result, err = driver.Solve(task); err != nil {
		s.cache.Clear()
		return nil, err
	}
	result.Evaluations += s.spent.Evaluations
	s.spent = run.SpentOn(result)
	return result, nil
}

// EvaluateTerms returns the sum of some terms at x. For terms on nodes, x has the nodes' supplies.
func EvaluateTerms(terms []model.Term, x []float64) (float64, error) {
	return driver.EvaluateTerms(terms, x)
}

// Evaluate writes the values at x of some nodes of a record. Unless they are nil, bounds receives a bound on
// the rounding error of each, and gradient that of their sum.
func Evaluate(expressions *model.Expressions, x []float64, nodes []int, values, bounds, gradient []float64) error {
	return driver.Evaluate(expressions, x, nodes, values, bounds, gradient)
}
