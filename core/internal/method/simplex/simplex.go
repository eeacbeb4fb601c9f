// Package simplex is the primal network simplex method on real-valued data, with block
// pricing and strongly feasible trees.
//
// Flows are real numbers, but costs are rounded to 64-bit integers, so that potentials
// never drift and Cunningham's rule against cycling holds exactly. What the rounding hides
// is found by solving again on the reduced costs, at a finer resolution. docs/simplex.md has the details.
package simplex

import (
	"cmp"
	"errors"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Input is a network with linear costs. Flow only reads it.
type Input struct {
	Tail, Head           []int32
	Supply, Lower, Upper []float64
	// Cost may be nil, to ask for any feasible flow near Start.
	Cost []float64
	// Start may hold any flows, balanced or not. The first basis is built on its arcs that have room.
	Start []float64
	// Tol is the tolerance of the optimality check, which says what imbalance a node may keep.
	Tol float64
	// Progress, if set, sees X, Potentials and Pivots once in every so many pivots as there are nodes, and at the end.
	Progress func(*Output) error
	// PivotLimit ends the run with reason IterationLimit; nil is no limit.
	PivotLimit *int
	// visitsPerArc, if not zero, ends the run as Stalled once the pivots have visited so many nodes for each arc.
	visitsPerArc int
}

// Output is the last basis. It is complete at every reason, and beside an error too.
type Output struct {
	Reason        run.Reason
	X, Potentials []float64
	Pivots        int
	Infeasibility *model.Infeasibility
	Cycle         []int
}

// largestCost leaves room for a sum along a path, times the number of nodes.
const largestCost = 0x1p950

// barrierVisits is how many of a tree's nodes can be visited in the time that the network barrier takes for each arc.
const barrierVisits = 1000

var (
	errPivotLimit = errors.New("pivot limit")
	errDeepTrees  = errors.New("the trees are deep")
)

// Flow finds a flow of least cost, a cut that no flow can meet, or an unbounded cycle.
func Flow(input *Input, limits linalg.Limits) (*Output, error) {
	x := linalg.Large[float64](len(input.Tail))
	copy(x, input.Start)
	for j, flow := range x {
		x[j] = vec.Clamp(flow, input.Lower[j], input.Upper[j]) + 0 // never a negative zero
	}
	return flowFrom(x, input, limits)
}

// flowFrom is Flow from flows that are within their bounds. They become those of the output.
func flowFrom(x []float64, input *Input, limits linalg.Limits) (*Output, error) {
	largest := vec.Largest(input.Cost)
	if largest > largestCost {
		return flowInLargerUnits(x, *input, limits)
	}
	s := newSolver(input, x, largest, limits)
	err := s.solve()
	if errors.Is(err, errPivotLimit) {
		s.out.Reason, err = run.IterationLimit, nil
	} else if errors.Is(err, errDeepTrees) {
		s.out.Reason, err = run.Stalled, nil
	}
	if s.out.Reason == run.Converged {
		err = s.findSmallPotentials()
	} else {
		s.findPotentials()
	}
	if err == nil && input.Progress != nil {
		err = input.Progress(&s.out)
	}
	output := s.out // a copy, so that the solver's arrays can be collected
	return &output, err
}

// flowInLargerUnits is Flow for costs so large that their sums could overflow.
func flowInLargerUnits(x []float64, input Input, limits linalg.Limits) (*Output, error) {
	const unit = 0x1p1024 / largestCost
	input.Cost = floats.ScaleTo(make([]float64, len(input.Cost)), 1/unit, input.Cost)
	if progress := input.Progress; progress != nil {
		input.Progress = func(now *Output) error {
			shown := *now
			shown.Potentials = floats.ScaleTo(make([]float64, len(now.Potentials)), unit, now.Potentials)
			return progress(&shown)
		}
	}
	output, err := flowFrom(x, &input, limits)
	floats.Scale(unit, output.Potentials)
	return output, err
}

// Solve is the method simplex.
func Solve(task *method.Task) (*run.Outcome, error) { return solveTask(task, 0) }

// SolveBriefly is Solve, but it stalls once it has done about as much work as the network barrier would in all.
func SolveBriefly(task *method.Task) (*run.Outcome, error) { return solveTask(task, barrierVisits) }

func solveTask(task *method.Task, visitsPerArc int) (*run.Outcome, error) {
	p, cost := task.Problem, task.Functions.Cost
	if !task.Functions.IsSeparable() || !cost.IsLinear() || len(p.RowLower) > 0 {
		return nil, errors.New("method simplex takes only linear costs and linear constraints")
	}
	outcome := task.NewOutcome()
	// The last check needs this in any case. Done now, it does not hold up the answer to an interrupt.
	if err := cmp.Or(task.Checker.Prepare(), task.Monitor.Poll()); err != nil {
		return outcome.End(err)
	}
	input := &Input{
		Tail: graph.Narrow(p.Network.Tail), Head: graph.Narrow(p.Network.Head), Supply: p.Network.Supply,
		Lower: p.Lower, Upper: p.Upper, Cost: cost.Linear, Tol: task.Options.Tol, visitsPerArc: visitsPerArc,
	}
	if task.Budget.IsLimited() {
		input.PivotLimit = new(task.Budget.Allowance(0))
	}
	if task.Monitor.Watched() {
		input.Progress = func(now *Output) error {
			objective, residuals, err := task.Checker.Check(now.X, now.Potentials, nil)
			if err != nil {
				return err
			}
			return task.Monitor.Report(model.Iterate{Iteration: now.Pivots, X: now.X, Objective: objective, Residuals: residuals, Step: 1})
		}
	}
	if task.Warm == nil && p.Start == nil {
		fillNegativeArcs(input, outcome.X)
	}
	output, err := flowFrom(outcome.X, input, task.Limits)
	outcome.Reason, outcome.X, outcome.Potentials, outcome.Iterations = output.Reason, output.X, output.Potentials, output.Pivots
	outcome.Infeasibility, outcome.Cycle = output.Infeasibility, output.Cycle
	return outcome.End(err)
}

// PhaseOne finds a flow near start that meets the task's balances and bounds, or else a cut.
func PhaseOne(task *method.Task, start []float64) (*Output, error) {
	p := task.Problem
	return Flow(&Input{
		Tail: graph.Narrow(p.Network.Tail), Head: graph.Narrow(p.Network.Head), Supply: p.Network.Supply,
		Lower: p.Lower, Upper: p.Upper, Start: start, Tol: task.Options.Tol,
	}, task.Limits)
}
