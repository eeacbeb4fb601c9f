package ptn

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
)

func (b *tree) solveWithin(within box, cost, x []float64, tol float64) (bool, error) {
	out, err := simplex.Flow(&simplex.Input{
		Tail: b.net.tail, Head: b.net.head, Supply: b.net.supply, Lower: within.low, Upper: within.high, Cost: cost, Start: x, Tol: tol,
	}, b.task.Limits)
	if err != nil || out.Reason != run.Converged {
		return false, err
	}
	copy(x, out.X)
	return true, nil
}

func (b *tree) phaseOne(cost []float64, at *point, outcome *run.Outcome) (run.Reason, error) {
	const mostRounds = 3 // a start far larger than the flows leaves its rounding in them
	task, net, x := b.task, b.net, at.x
	balanced := false
	for round := 0; round < mostRounds && !balanced; round++ {
		out, err := simplex.Flow(&simplex.Input{
			Tail: net.tail, Head: net.head, Supply: task.Problem.Network.Supply, Lower: net.lower, Upper: net.upper,
			Cost: cost, Start: x, Tol: task.Options.Tol,
		}, task.Limits)
		if err != nil {
			return run.Running, err
		}
		copy(x, out.X)
		if cost != nil {
			copy(at.potentials, out.Potentials)
		}
		if out.Reason != run.Converged {
			outcome.Infeasibility, outcome.Cycle = out.Infeasibility, out.Cycle
			return out.Reason, nil
		}
		balanced = b.measure(x).holdTo(1)
	}
	if !balanced { // the network is feasible only to the tolerance, so the balances of x become the supplies
		floats.Sub(net.supply, b.imbalance)
		clear(b.imbalance)
	}
	b.growWithRoom(x, net.lower, net.upper, slices.Repeat([]float64{1}, len(x)))
	b.route(x, net.lower, net.upper)
	return run.Converged, nil
}

// adoptBalances takes the balances of x for the supplies, if the optimality check cannot tell them apart. Rounding may leave
// a full cut just short of the stated supplies, and a projection onto those would raise the potentials without end.
func (b *tree) adoptBalances(x []float64) {
	const negligible = 1e-3 // times the tolerance and a typical flow
	flow, _ := b.task.Checker.TypicalSizes()
	if worst := b.measureImbalance(x); worst <= negligible*b.task.Options.Tol*flow {
		floats.Sub(b.net.supply, b.imbalance)
	}
}

// contraction is the network of the arcs between the forest's trees, with each tree shrunk to a node.
type contraction struct {
	arcs  []int
	input simplex.Input
}

func (b *tree) openBlocked(m *quadratic, at *point, opening []float64) (float64, error) {
	in := &b.contracted.input
	if eligible := b.contract(m, at.x); !eligible {
		return 0, nil
	}
	if in.Supply == nil {
		in.Supply, in.Tol = make([]float64, len(at.potentials)), b.task.Options.Tol
	}
	out, err := simplex.Flow(in, b.task.Limits)
	if err != nil {
		return 0, err
	}
	for i := range at.potentials {
		at.potentials[i] += out.Potentials[b.forest.Tree(int32(i))]
	}
	for k, j := range b.contracted.arcs {
		opening[j] = out.X[k]
	}
	return -floats.Dot(in.Cost, out.X), nil
}

// contract states the problem on the trees, and reports whether any of its arcs is eligible.
func (b *tree) contract(m *quadratic, x []float64) (eligible bool) {
	c, in := &b.contracted, &b.contracted.input
	c.arcs, in.Tail, in.Head, in.Cost, in.Lower, in.Upper = c.arcs[:0], in.Tail[:0], in.Head[:0], in.Cost[:0], in.Lower[:0], in.Upper[:0]
	for j, reduced := range m.reduced {
		tail, head := b.trees(j)
		if tail == head || !(m.box.low[j] < m.box.high[j]) {
			continue
		}
		eligible = eligible || m.box.isEligible(j, x[j], reduced)
		lower, upper := 0.0, 1.0
		if x[j] == m.box.high[j] {
			lower, upper = -1, 0
		}
		c.arcs, in.Tail, in.Head = append(c.arcs, j), append(in.Tail, tail), append(in.Head, head)
		in.Cost, in.Lower, in.Upper = append(in.Cost, reduced), append(in.Lower, lower), append(in.Upper, upper)
	}
	return eligible
}
