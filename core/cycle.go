package core

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/model"
)

// auditCycles turns a success into unbounded if the cost falls without end around some cycle.
// The optimality check is relative to the network's mean price, so one very dear arc can hide such a cycle from it.
func auditCycles(task *method.Task, result *model.Result) (*model.Result, error) {
	if !result.Status.Success() || result.Method == "simplex" {
		return result, nil
	}
	open := openArcs(task)
	if pricesRuleOutCycles(task, open, result.Potentials) {
		return result, nil
	}
	p := task.Problem
	input := &simplex.Input{Supply: make([]float64, len(p.Network.Supply)), Tol: task.Options.Tol}
	for _, j := range open {
		lower, upper := rays(p, j)
		input.Tail, input.Head = append(input.Tail, int32(p.Network.Tail[j])), append(input.Head, int32(p.Network.Head[j]))
		input.Lower, input.Upper = append(input.Lower, lower), append(input.Upper, upper)
		input.Cost = append(input.Cost, task.Functions.Cost.Linear[j])
	}
	output, err := simplex.Flow(input, task.Limits)
	if err == nil && output.Status != model.Unbounded {
		return result, nil
	}
	result.Status, result.Message = model.Unbounded, ""
	for _, k := range output.Cycle {
		result.Cycle = append(result.Cycle, open[k])
	}
	if result, err = method.Ended(result, err); err != nil {
		return nil, err
	}
	return task.Finish(result)
}

// openArcs lists the arcs that are known to take any flow at a constant price, in one direction
// or both. It returns none if no arc gains by that.
func openArcs(task *method.Task) (open []int) {
	p, cost := task.Problem, task.Functions.Cost
	if !task.Functions.IsSeparable() || p.Rows != nil {
		return nil
	}
	gains := false
	for j, price := range cost.Linear {
		gains = gains || price < 0 && math.IsInf(p.Upper[j], 1) || price > 0 && math.IsInf(p.Lower[j], -1)
	}
	if !gains {
		return nil
	}
	closed := cost.Curved()
	if p.Linear != nil {
		for _, j := range p.Linear.Cols {
			closed[j] = true
		}
	}
	for j := range closed {
		if lower, upper := rays(p, j); !closed[j] && lower < upper {
			open = append(open, j)
		}
	}
	return open
}

// rays returns an arc's bounds with each finite one moved to zero.
func rays(p *model.Problem, j int) (lower, upper float64) {
	if math.IsInf(p.Lower[j], -1) {
		lower = p.Lower[j]
	}
	if math.IsInf(p.Upper[j], 1) {
		upper = p.Upper[j]
	}
	return lower, upper
}

// pricesRuleOutCycles reports whether no open arc's reduced cost favours an endless flow, judged
// by the arc's own price. Around a cycle the reduced costs sum to the prices.
func pricesRuleOutCycles(task *method.Task, open []int, potentials []float64) bool {
	p, least := task.Problem, math.Inf(1)
	for _, j := range open {
		if price := math.Abs(task.Functions.Cost.Linear[j]); price > 0 {
			least = min(least, price)
		}
	}
	for _, j := range open {
		price := task.Functions.Cost.Linear[j]
		reduced := price - (potentials[p.Network.Tail[j]] - potentials[p.Network.Head[j]])
		slack := kkt.AcceptableFactor * task.Options.Tol * max(math.Abs(price), least)
		if lower, upper := rays(p, j); upper > 0 && reduced < -slack || lower < 0 && reduced > slack {
			return false
		}
	}
	return true
}
