package core

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// negligibleImbalance, times the tolerance and a component's largest supply, is an imbalance
// that passes the optimality check at whichever node a method leaves it.
const negligibleImbalance = 1e-4

// withAgreeingSupplies deals with components whose supplies do not sum to zero. An imbalance
// beyond the tolerance is infeasible. A smaller one, as from rounded data, is shared among the
// nodes in proportion to their supplies, so that the method sees a balanced network.
func withAgreeingSupplies(solve solveFunc) solveFunc {
	return func(task *method.Task) (*model.Result, error) {
		network, tol := task.Problem.Network, task.Options.Tol
		lowest := task.Components()
		totals := sumSupplies(network.Supply, lowest)
		share := false
		for i, total := range totals {
			if math.Abs(total.net) > kkt.AcceptableFactor*tol*total.gross && math.Abs(total.net) > total.noise {
				return disagreement(task, lowest, int32(i), total.net), nil
			}
			share = share || math.Abs(total.net) > negligibleImbalance*tol*total.largest
		}
		if !share {
			return solve(task)
		}
		problem := *task.Problem
		problem.Network = &model.Network{Tail: network.Tail, Head: network.Head, Supply: slices.Clone(network.Supply)}
		for i, supply := range network.Supply {
			if total := totals[lowest[i]]; supply != 0 {
				problem.Network.Supply[i] -= total.net * (math.Abs(supply) / total.gross)
			}
		}
		return solveRestated(task, &problem, task.Options, solve)
	}
}

// supplyTotal sums one component's supplies. noise is the rounding of the whole network's
// largest supply, which a supply computed as a difference can carry.
type supplyTotal struct {
	net, gross, largest, noise float64
}

func sumSupplies(supply []float64, lowest []int32) []supplyTotal {
	totals, largest := make([]supplyTotal, len(supply)), 0.0
	for i, s := range supply {
		total := &totals[lowest[i]]
		total.net, total.gross, total.largest = total.net+s, total.gross+math.Abs(s), max(total.largest, math.Abs(s))
		largest = max(largest, total.largest)
	}
	for i := range totals {
		totals[i].noise = 16 * 0x1p-53 * largest
	}
	return totals
}

func disagreement(task *method.Task, lowest []int32, component int32, imbalance float64) *model.Result {
	result := task.NewResult()
	result.Status, result.Infeasibility = model.Infeasible, &model.Infeasibility{Shortfall: math.Abs(imbalance)}
	for i, name := range lowest {
		if name == component {
			result.Infeasibility.Nodes = append(result.Infeasibility.Nodes, i)
		}
	}
	return result
}

// solveRestated solves another statement of the task's problem, and counts its evaluations as the task's.
func solveRestated(task *method.Task, problem *model.Problem, options *model.Options, solve solveFunc) (*model.Result, error) {
	restated, err := task.Restate(problem, options)
	if err != nil {
		return nil, err
	}
	result, err := solve(restated)
	task.Functions.Evaluations += restated.Functions.Evaluations
	task.Functions.Adopt(restated.Functions)
	return result, err
}
