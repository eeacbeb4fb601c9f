// Package method holds what the methods share.
//
// A method is a function Solve(*Task) (*run.Outcome, error). It stops on the residuals of
// Task.Checker, and returns its best point, its iteration counts and the reason why it stopped.
// It grants no status, and spends nothing from the budget: the driver does that.
package method

import (
	"fmt"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Task is one valid problem, ready to solve as a part of a run.
type Task struct {
	run.Run
	// Problem has bounds narrowed to its laws' domains. A method sees it with all its first derivatives.
	Problem   *model.Problem
	Functions *eval.Functions
	Checker   *kkt.Checker
	// Warm is an earlier answer to start from, or nil.
	Warm *run.Point
	// Approximate is set when first derivatives are differenced, which limits the accuracy.
	Approximate bool
}

// NewTask checks a problem and its options, and starts the clock.
func NewTask(problem *model.Problem, options *model.Options) (*Task, error) {
	r, err := run.New(options)
	if err != nil {
		return nil, err
	}
	r.Monitor.ShowOnly(len(problem.Lower))
	root := Task{Run: *r}
	if warm := options.WarmStart; warm != nil {
		root.Warm = &run.Point{
			X: warm.X, Potentials: warm.Potentials, Multipliers: warm.Multipliers, ReducedCosts: warm.ReducedCosts, Penalty: warm.Penalty,
		}
	}
	return root.Restate(problem)
}

// Restate returns a task for another problem in the same run. Warm must be a point of that problem.
func (t Task) Restate(problem *model.Problem) (*Task, error) {
	if err := problem.Validate(); err != nil {
		return nil, err
	}
	if err := checkWarmStart(problem, t.Warm); err != nil {
		return nil, err
	}
	if err := t.Afford("solving this problem", workspace(problem, t.Options.Method)); err != nil {
		return nil, err
	}
	// The driver restates a problem with other terms before it evaluates anything.
	plain := slices.DeleteFunc(slices.Clone(problem.Terms), func(term model.Term) bool { return !law.IsPlain(term) })
	cost, err := law.Compile(plain, problem.Lower, problem.Upper)
	if err != nil {
		return nil, err
	}
	narrowed := *problem
	narrowed.Lower, narrowed.Upper = cost.Lower, cost.Upper
	t.Problem, t.Functions = &narrowed, eval.New(&narrowed, cost)
	t.Functions.Approximate, t.Functions.Threads = t.Approximate, t.Limits.Threads
	t.Checker = kkt.New(t.Problem, t.Functions, t.Options.Tol)
	return &t, nil
}

func checkWarmStart(problem *model.Problem, warm *run.Point) error {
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
		if k := vec.FirstNonFinite(part.values); k >= 0 {
			return fmt.Errorf("warm_start.%s[%d] is %v, but must be finite", part.name, k, part.values[k])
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

// NewOutcome returns an outcome of the right shape at the warm start, else the start, else
// zero, moved into the bounds.
func (t *Task) NewOutcome() *run.Outcome {
	p := t.Problem
	point := run.Point{
		X: linalg.Large[float64](len(p.Lower)), ReducedCosts: linalg.Large[float64](len(p.Lower)),
		Potentials: make([]float64, nodeCount(p)), Multipliers: make([]float64, len(p.RowLower)),
	}
	copy(point.X, p.Start)
	copy(point.Multipliers, p.StartMultipliers)
	if warm := t.Warm; warm != nil {
		copy(point.X, warm.X)
		copy(point.ReducedCosts, warm.ReducedCosts)
		copy(point.Potentials, warm.Potentials)
		copy(point.Multipliers, warm.Multipliers)
	}
	for j, x := range point.X {
		point.X[j] = vec.Clamp(x, p.Lower[j], p.Upper[j]) + 0 // never a negative zero
	}
	return &run.Outcome{Point: point}
}
