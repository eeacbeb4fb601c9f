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

// phaseOne hands x to the network simplex: to make it feasible, or optimal for linear costs.
func (s *Solver) phaseOne(cost []float64) error {
	const mostRounds = 3 // a start far larger than the flows leaves its rounding in them
	task, net, x := s.problem.task, s.problem.net, s.point.x
	for round, balanced := 0, false; round < mostRounds && !balanced; round++ {
		out, err := simplex.Flow(&simplex.Input{
			Tail: net.tail, Head: net.head, Supply: task.Problem.Network.Supply, Lower: net.lower, Upper: net.upper,
			Cost: cost, Start: x, Tol: task.Options.Tol,
		}, task.Limits)
		if err != nil {
			return err
		}
		copy(x, out.X)
		if cost != nil {
			copy(s.point.potentials, out.Potentials)
		}
		if out.Reason != run.Converged {
			s.Outcome.Infeasibility, s.Outcome.Cycle = out.Infeasibility, out.Cycle
			return s.end(out.Reason)
		}
		worst := s.basis.measureImbalance(x)
		balanced = worst <= s.basis.rounding()
	}
	// On a network that is feasible only to the tolerance, the balances of x become the supplies.
	if worst := s.basis.measureImbalance(x); worst > s.basis.rounding() {
		floats.Sub(net.supply, s.basis.imbalance)
		clear(s.basis.imbalance)
	}
	s.basis.growWithRoom(x, net.lower, net.upper, slices.Repeat([]float64{1}, len(x)))
	s.basis.route(x, net.lower, net.upper)
	return nil
}

// adoptBalances takes the balances of x for the supplies, if the optimality check cannot tell them apart. Rounding may leave
// a full cut just short of the stated supplies, and a projection onto those would raise the potentials without end.
func (s *Solver) adoptBalances() {
	const negligible = 1e-3 // times the tolerance
	if s.Outcome.Residuals.Feasibility <= negligible*s.problem.task.Options.Tol {
		s.basis.measureImbalance(s.point.x)
		floats.Sub(s.problem.net.supply, s.basis.imbalance)
	}
}

// restoreBalance removes the rounding that far larger flows have left in the present ones.
func (s *Solver) restoreBalance() error {
	if s.Outcome.Residuals.Feasibility <= 0.1*s.termination.tol {
		return nil
	}
	if worst := s.basis.measureImbalance(s.point.x); worst <= 100*s.basis.rounding() {
		return nil
	}
	if err := s.phaseOne(nil); err != nil {
		return err
	}
	if err := moveIntoDomain(s.problem, s.point, s.model.typical.stated); err != nil {
		return err
	}
	if err := s.evaluate(); err != nil {
		return err
	}
	return s.measure()
}

// moveIntoDomain moves a feasible point if the objective has no value there. The trouble is most
// often at a bound, and otherwise at flows far from the start. length is the size of a flow.
func moveIntoDomain(p *problem, at *point, length float64) error {
	err := at.reevaluate(p.objective, nil)
	if !errors.Is(err, model.ErrUndefined) {
		return err
	}
	for part := 0.25; errors.Is(err, model.ErrUndefined) && part > 1e-9; part /= 8 {
		err = moveOffBounds(p, at, part, length)
	}
	net, inner := p.net, box{make([]float64, len(at.x)), make([]float64, len(at.x))}
	const bisections = 12
	centre := p.task.NewOutcome().X
	tight, loose := 0.0, floats.Distance(at.x, centre, math.Inf(1))
	for k := 0; k < bisections && errors.Is(err, model.ErrUndefined); k++ {
		radius := (tight + loose) / 2
		for j, flow := range centre {
			inner.low[j], inner.high[j] = max(net.lower[j], flow-radius), min(net.upper[j], flow+radius)
		}
		var feasible bool
		feasible, err = moveIntoBox(p, at, inner, err)
		if feasible {
			loose = radius
		} else {
			tight = radius
		}
	}
	return err
}

// moveOffBounds moves every arc that can leave its bounds a margin away from them, and returns the error of evaluating there.
// The margin is a part of its range or of length. Each arc becomes three parallel ones, and those for the margins have a cost.
func moveOffBounds(p *problem, at *point, part, length float64) error {
	net, arcs := p.net, len(at.x)
	in := &simplex.Input{
		Tail: slices.Repeat(net.tail, 3), Head: slices.Repeat(net.head, 3), Supply: net.supply, Tol: p.task.Options.Tol,
		Lower: make([]float64, 3*arcs), Upper: make([]float64, 3*arcs), Cost: make([]float64, 3*arcs), Start: make([]float64, 3*arcs),
	}
	for j, flow := range at.x {
		margin, low, high := part*min(length, net.upper[j]-net.lower[j]), arcs+j, 2*arcs+j
		in.Lower[j], in.Upper[j] = net.lower[j]+margin, net.upper[j]-margin
		in.Lower[low], in.Cost[low], in.Upper[high], in.Cost[high] = -margin, -1, margin, 1
		in.Start[j] = vec.Clamp(flow, in.Lower[j], in.Upper[j])
	}
	out, err := simplex.Flow(in, p.task.Limits)
	if err != nil {
		return err
	}
	for j := 0; j < arcs && out.Reason == run.Converged; j++ {
		at.x[j] = vec.Clamp(out.X[j]+out.X[arcs+j]+out.X[2*arcs+j], net.lower[j], net.upper[j])
	}
	return at.reevaluate(p.objective, nil)
}

// moveIntoBox moves a point to a flow within narrower bounds, and returns the error of evaluating there.
// If there is no such flow it says so, and returns the error that it was given.
func moveIntoBox(p *problem, at *point, inner box, undefined error) (feasible bool, err error) {
	start := make([]float64, len(at.x))
	for j, flow := range at.x {
		start[j] = vec.Clamp(flow, inner.low[j], inner.high[j])
	}
	out, err := simplex.Flow(&simplex.Input{
		Tail: p.net.tail, Head: p.net.head, Supply: p.net.supply, Lower: inner.low, Upper: inner.high, Start: start, Tol: p.task.Options.Tol,
	}, p.task.Limits)
	if err != nil {
		return false, err
	} else if out.Reason != run.Converged {
		return false, undefined
	}
	copy(at.x, out.X)
	return true, at.reevaluate(p.objective, nil)
}
