package driver

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// testCycles withdraws a solution if the cost falls without end around some cycle.
// The optimality check is relative to the network's typical price, so a cycle of far cheaper arcs can hide from it.
func testCycles(task *method.Task, outcome *run.Outcome) (*run.Outcome, error) {
	if !outcome.Reason.OffersSolution() || outcome.Method == bySimplex.name {
		return outcome, nil
	}
	p := task.Problem
	if p.Objective != nil || p.Rows != nil || hasGains(task) || !reform.HasGain(p, task.Functions.Cost.Linear) {
		return outcome, nil
	}
	closed := task.Functions.Cost.Curved()
	if p.Linear != nil {
		for _, j := range p.Linear.Cols {
			closed[j] = true
		}
	}
	cone := reform.NewRecessionCone(p, task.Functions.Cost.Linear, closed, new(eval.RowTangent))
	if cone == nil || pricesRuleOutCycles(cone, outcome.Potentials, task.Options.Tol) {
		return outcome, nil
	}
	found, err := aside(task, cone, bySimplex.solve)
	if err = interruption(found, err); err != nil || found.Reason != run.Ray {
		return outcome.End(err)
	}
	outcome.Reason, outcome.Cycle = run.Ray, found.Cycle
	return new(certificateSearch).examine(task, outcome)
}

// pricesRuleOutCycles reports whether no arc's reduced cost favours an endless flow, judged
// by the arc's own price. Around a cycle the reduced costs sum to the prices.
func pricesRuleOutCycles(cone *reform.RecessionCone, potentials []float64, tol float64) bool {
	p, least := cone.Problem(), math.Inf(1)
	for _, price := range cone.Prices {
		if price != 0 {
			least = min(least, math.Abs(price))
		}
	}
	for j, price := range cone.Prices {
		reduced := price - (potentials[p.Network.Tail[j]] - potentials[p.Network.Head[j]])
		slack := kkt.AcceptableFactor * tol * max(math.Abs(price), least)
		if p.Upper[j] > 0 && reduced < -slack || p.Lower[j] < 0 && reduced > slack {
			return false
		}
	}
	return true
}
