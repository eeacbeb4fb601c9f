package ptn

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// evenSupplies takes what each component's supplies sum to from the largest of them.
func (s *Solver) evenSupplies() {
	component := s.component
	sum, biggest := s.carried, make([]int32, len(component))
	lost := s.shortage // by Knuth's error-free sum, since the total is all that is left after cancelling
	clear(sum)
	clear(lost)
	for i, lowest := range component {
		next := sum[lowest] + s.supply[i]
		part := next - sum[lowest]
		lost[lowest] += (sum[lowest] - (next - part)) + (s.supply[i] - part)
		sum[lowest] = next
		if int32(i) == lowest || math.Abs(s.supply[i]) > math.Abs(s.supply[biggest[lowest]]) {
			biggest[lowest] = int32(i)
		}
	}
	floats.Add(sum, lost)
	for lowest, total := range sum {
		s.supply[biggest[lowest]] -= total
	}
}

// phaseOne hands x to the network simplex: to make it feasible, or optimal for linear costs.
func (s *Solver) phaseOne(cost []float64) error {
	const mostRounds = 3 // a start far larger than the flows leaves its rounding in them
	for round, balanced := 0, false; round < mostRounds && !balanced; round++ {
		out, err := simplex.Flow(&simplex.Input{
			Tail: s.tail, Head: s.head, Supply: s.task.Problem.Network.Supply, Lower: s.lower, Upper: s.upper,
			Cost: cost, Start: s.x, Tol: s.task.Options.Tol,
		}, s.task.Limits)
		if err != nil {
			return err
		}
		if copy(s.x, out.X); cost != nil {
			copy(s.potentials, out.Potentials)
		}
		if out.Reason != run.Converged {
			s.Outcome.Infeasibility, s.Outcome.Cycle = out.Infeasibility, out.Cycle
			return s.end(out.Reason)
		}
		balanced = s.tally(s.x) <= s.rounding()
	}
	s.acceptBalances()
	s.settle(s.x, s.lower, s.upper, slices.Repeat([]float64{1}, len(s.x)))
	s.balance(s.x, s.lower, s.upper)
	return nil
}

// acceptBalances takes the balances of x for the supplies where they miss by more than rounding,
// as they do on a network that is feasible only to the tolerance.
func (s *Solver) acceptBalances() {
	if s.tally(s.x) > s.rounding() {
		floats.Sub(s.supply, s.shortage)
		clear(s.shortage)
	}
}

// startWhereDefined moves a feasible x if the objective has no value there. The trouble is most
// often at a bound, and otherwise at flows far from the start.
func (s *Solver) startWhereDefined() error {
	_, err := s.objective.Evaluate(s.x, s.gradient)
	lower, upper := s.search.trial, s.search.target
	for part := 0.25; errors.Is(err, model.ErrUndefined) && part > 1e-9; part /= 8 {
		for j := range s.x {
			margin := part * min(s.model.unit, s.upper[j]-s.lower[j])
			lower[j], upper[j] = s.lower[j]+margin, s.upper[j]-margin
		}
		_, err = s.tryBox(lower, upper, err)
	}
	if !errors.Is(err, model.ErrUndefined) {
		return err
	}
	const bisections = 12
	centre := s.task.NewOutcome().X
	tight, loose := 0.0, floats.Distance(s.x, centre, math.Inf(1))
	for k := 0; k < bisections && errors.Is(err, model.ErrUndefined); k++ {
		radius := (tight + loose) / 2
		for j, flow := range centre {
			lower[j], upper[j] = max(s.lower[j], flow-radius), min(s.upper[j], flow+radius)
		}
		var feasible bool
		if feasible, err = s.tryBox(lower, upper, err); feasible {
			loose = radius
		} else {
			tight = radius
		}
	}
	return err
}

// tryBox moves x to a flow within narrower bounds, and returns the error of evaluating there.
// If there is no such flow it says so, and returns the error that it was given.
func (s *Solver) tryBox(lower, upper []float64, undefined error) (feasible bool, err error) {
	start := s.search.direction
	for j, flow := range s.x {
		start[j] = vec.Clamp(flow, lower[j], upper[j])
	}
	out, err := simplex.Flow(&simplex.Input{
		Tail: s.tail, Head: s.head, Supply: s.supply, Lower: lower, Upper: upper, Start: start, Tol: s.task.Options.Tol,
	}, s.limits)
	if err != nil {
		return false, err
	} else if out.Reason != run.Converged {
		return false, undefined
	}
	copy(s.x, out.X)
	_, err = s.objective.Evaluate(s.x, s.gradient)
	return true, err
}
