package traffic

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// sortDemands sets aside the demands that have no route, and sums the others by node.
func (s *solver) sortDemands() {
	s.supply, s.miss = make([]float64, s.problem.Nodes), make([]float64, s.problem.Nodes)
	g := s.growers[0]
	for k := range s.bushes {
		g.findPlaces(&s.bushes[k])
		for _, d := range s.bushes[k].demands {
			if g.place[d.Destination] == none {
				s.result.Unreachable = append(s.result.Unreachable, d)
				continue
			}
			s.supply[d.Origin] += d.Trips
			s.supply[d.Destination] -= d.Trips
			s.trips += d.Trips
		}
	}
}

// finish prices the best point, and says why the run ended.
func (s *solver) finish(reason run.Reason, err error) (*Result, error) {
	result, tol := s.result, s.job.Options.Tol
	if err := kkt.Conclude(&result.Result, reason, err, tol); err != nil {
		return nil, err
	}
	result.Times, result.Costs = make([]float64, len(result.X)), make([]float64, len(result.X))
	for k, link := range s.problem.Links {
		charge := link.Charge
		link.Charge = 0
		time := newLaw(link, false)
		result.Times[k], _ = time.at(result.X[k])
		result.Costs[k] = result.Times[k] + charge
		result.TotalCost += result.X[k] * result.Costs[k]
	}
	if len(result.Unreachable) > 0 {
		result.Status, result.Infeasibility = kkt.Grant(run.LeastViolation, result.Residuals, tol), &model.Infeasibility{}
		for _, d := range result.Unreachable {
			result.Infeasibility.Shortfall += d.Trips
		}
	}
	if result.Message == "" {
		result.Message = describe(result, func(node int) int { return node })
	}
	result.MinorIterations, result.Seconds = s.shifter.shifts, s.job.Monitor.Seconds()
	return result, nil
}

// imbalance returns the largest miss of conservation at a node, as a share of all the trips.
func (s *solver) imbalance() float64 {
	copy(s.miss, s.supply)
	for k, link := range s.problem.Links {
		s.miss[link.Tail] -= s.flows[k]
		s.miss[link.Head] += s.flows[k]
	}
	if worst := floats.Norm(s.miss, math.Inf(1)); worst != 0 {
		return worst / s.trips
	}
	return 0
}

// describe explains the status in one sentence, calling the nodes by the caller's numbers.
func describe(result *Result, number func(node int) int) string {
	gap := result.Residuals.Complementarity
	switch result.Status {
	case model.Optimal:
		return fmt.Sprintf("the relative gap is %.1e", gap)
	case model.Infeasible:
		d, others := result.Unreachable[0], ""
		if count := len(result.Unreachable); count > 1 {
			others = fmt.Sprintf(", the first of %d such pairs", count)
		}
		return fmt.Sprintf("%.6g trips have no route, from %d to %d%s; the rest are assigned with a relative gap of %.1e",
			result.Infeasibility.Shortfall, number(d.Origin), number(d.Destination), others, gap)
	case model.IterationLimit:
		return fmt.Sprintf("stopped after %d iterations with a relative gap of %.1e", result.Iterations, gap)
	case model.TimeLimit:
		return fmt.Sprintf("stopped at the time limit with a relative gap of %.1e", gap)
	case model.Interrupted:
		return fmt.Sprintf("stopped on request with a relative gap of %.1e", gap)
	}
	return fmt.Sprintf("no more progress was made, with a relative gap of %.1e", gap)
}
