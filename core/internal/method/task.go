// Package method holds what the methods share: the task that each is given, and the
// monitor that keeps logging, timing and interruption out of their loops.
//
// A method is a function Solve(*Task) (*model.Result, error). It stops on Task.Checker's
// residuals, sets the status, the point, its multipliers and the iteration counts, and
// returns its best point at every status. Task.Finish then has the last word.
package method

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Task is one valid problem, ready to solve.
type Task struct {
	run.Run
	// Problem has its first derivatives, and bounds narrowed to its laws' domains.
	Problem   *model.Problem
	Functions *eval.Functions
	Checker   *kkt.Checker
	// Approximate is set when first derivatives are differenced, which limits the accuracy.
	Approximate bool

	components []int32
}

// NewTask checks a problem and its options, and starts the clock.
func NewTask(problem *model.Problem, options *model.Options) (*Task, error) {
	r, err := run.New(options)
	if err != nil {
		return nil, err
	}
	root := Task{Run: *r}
	return root.Restate(problem, options)
}

// Restate returns a task for another problem under this one's clock, limits, cache and monitor.
func (t *Task) Restate(problem *model.Problem, options *model.Options) (*Task, error) {
	if err := problem.Validate(); err != nil {
		return nil, err
	}
	if err := checkWarmStart(problem, options.WarmStart); err != nil {
		return nil, err
	}
	next := *t
	if err := next.Afford("solving this problem", workspace(problem, options.Method)); err != nil {
		return nil, err
	}
	cost, err := law.Compile(problem.Terms, problem.Lower, problem.Upper)
	if err != nil {
		return nil, err
	}
	narrowed := *problem
	narrowed.Lower, narrowed.Upper = cost.Lower, cost.Upper
	next.Problem, next.Options, next.Functions = &narrowed, options, eval.New(&narrowed, cost)
	next.Functions.Approximate, next.Functions.Threads, next.components = t.Approximate, t.Limits.Threads, nil
	next.Checker = kkt.New(next.Problem, next.Functions)
	return &next, nil
}

func checkWarmStart(problem *model.Problem, warm *model.Result) error {
	if warm == nil {
		return nil
	}
	for _, part := range []struct {
		name   string
		values []float64
		want   int
	}{
		{"x", warm.X, len(problem.Lower)},
		{"potentials", warm.Potentials, nodeCount(problem)},
		{"multipliers", warm.Multipliers, len(problem.RowLower)},
		{"reduced_costs", warm.ReducedCosts, len(problem.Lower)},
	} {
		if len(part.values) != part.want {
			return fmt.Errorf("warm_start.%s has %d entries, but this problem needs %d", part.name, len(part.values), part.want)
		}
		for k, value := range part.values {
			if !vec.IsFinite(value) {
				return fmt.Errorf("warm_start.%s[%d] is %v, but must be finite", part.name, k, value)
			}
		}
	}
	return nil
}

func nodeCount(problem *model.Problem) int {
	if problem.Network == nil {
		return 0
	}
	return len(problem.Network.Supply)
}

// Components returns, for each node of the network, the lowest node that arcs connect it to.
func (t *Task) Components() []int32 {
	if t.components == nil {
		t.components = graph.Components(t.Problem.Network)
	}
	return t.components
}

// NewResult returns a result of the right shape at the warm start, else the start, else
// zero, moved into the bounds.
func (t *Task) NewResult() *model.Result {
	p := t.Problem
	result := &model.Result{
		X: make([]float64, len(p.Lower)), ReducedCosts: make([]float64, len(p.Lower)),
		Potentials: make([]float64, nodeCount(p)), Multipliers: make([]float64, len(p.RowLower)),
	}
	copy(result.X, p.Start)
	copy(result.Multipliers, p.StartMultipliers)
	if warm := t.Options.WarmStart; warm != nil {
		copy(result.X, warm.X)
		copy(result.ReducedCosts, warm.ReducedCosts)
		copy(result.Potentials, warm.Potentials)
		copy(result.Multipliers, warm.Multipliers)
	}
	for j, x := range result.X {
		result.X[j] = min(max(x, p.Lower[j]), p.Upper[j])
	}
	return result
}

// Ended turns an error that is a reason to stop (a request, the time limit, an undefined
// function) into the result's status. Any other error is returned without a result.
func Ended(result *model.Result, err error) (*model.Result, error) {
	switch {
	case err == nil:
	case errors.Is(err, model.ErrStop):
		result.Status = model.Interrupted
	case errors.Is(err, run.ErrTimeLimit):
		result.Status = model.TimeLimit
	case errors.Is(err, model.ErrUndefined):
		result.Status, result.Message = model.EvaluationError, err.Error()
	default:
		return nil, err
	}
	return result, nil
}
