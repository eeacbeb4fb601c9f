package reform

import (
	"math"
	"math/rand/v2"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Violation says how an elastic problem measures its rows' violations.
type Violation struct {
	// Squared sums their squares, and not their magnitudes.
	Squared bool
	// Units divides each row's violation; nil leaves the rows in their own units.
	Units []float64
	// Price is about what a unit of flow adds to the measure, or zero.
	Price float64
}

// Of returns the measure of some rows' violations.
func (v Violation) Of(violations []float64) (total float64) {
	for i, violation := range violations {
		if v.Units != nil {
			violation /= v.Units[i]
		}
		if v.Squared {
			violation *= violation
		}
		total += violation
	}
	return total
}

// elastic is a problem whose rows may be violated, and whose only cost is that violation.
type elastic struct {
	original, elastic *model.Problem
	offset            []float64 // of each potential, or nil
}

// Elastic adds variables to the rows that take up their violations. On a network they are self-loops, and
// the balances stay exact unless it has gains. start, which may be nil, is a point of the original.
func Elastic(p *model.Problem, measure Violation, start []float64) Step {
	e := &model.Problem{Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper), RowLower: p.RowLower, RowUpper: p.RowUpper, Linear: extensible(p.Linear)}
	added := []int{}
	add := func(row int, sign, lower float64) {
		if measure.Units != nil {
			sign *= measure.Units[row]
		}
		addEntry(e.Linear, row, len(e.Lower), sign)
		added, e.Lower, e.Upper = append(added, len(e.Lower)), append(e.Lower, lower), append(e.Upper, math.Inf(1))
	}
	for i, lower := range p.RowLower {
		if measure.Squared {
			add(i, 1, math.Inf(-1))
			continue
		}
		if !math.IsInf(lower, 0) {
			add(i, 1, 0)
		}
		if !math.IsInf(p.RowUpper[i], 0) {
			add(i, -1, 0)
		}
	}
	term := cost.Linear([]float64{1})
	if measure.Squared {
		term = cost.Quadratic([]float64{1})
	}
	if network := p.Network; network != nil && len(network.Supply) > 0 {
		loops := make([]int, len(added))
		e.Network = &model.Network{Tail: slices.Concat(network.Tail, loops), Head: slices.Concat(network.Head, loops), Supply: network.Supply}
		if network.Gain != nil {
			e.Network.Gain = slices.Concat(network.Gain, slices.Repeat([]float64{1}, len(added)))
			added = append(added, relaxBalances(e)...)
		}
	}
	term.Arcs = added
	e.Terms = []model.Term{term}
	if start != nil {
		e.Start = slices.Concat(start, make([]float64, len(added)))
	}
	if p.Rows != nil {
		hideAdded(e, p)
	}
	step := elastic{original: p, elastic: e}
	if e.Network != nil && e.Network.Gain == nil && measure.Price > 0 {
		step.offset = addPotentialCosts(e, measure.Price)
	}
	return step
}

// relaxBalances gives each node a self-loop that makes flow and one that loses it, and returns them.
func relaxBalances(p *model.Problem) (loops []int) {
	n := p.Network
	for node := range n.Supply {
		for _, gain := range [...]float64{2, 0.5} {
			loops, p.Lower, p.Upper = append(loops, len(p.Lower)), append(p.Lower, 0), append(p.Upper, math.Inf(1))
			n.Tail, n.Head, n.Gain = append(n.Tail, node), append(n.Head, node), append(n.Gain, gain)
		}
	}
	return loops
}

// addPotentialCosts charges each arc the difference of two arbitrary potentials, and returns them. Over flows that
// balance that is a constant, but it shows the network methods the size of a price, which they read from the arcs' costs.
// The potentials have few bits, so that every cycle costs exactly nothing.
func addPotentialCosts(p *model.Problem, price float64) []float64 {
	const levels = 64
	network, random := p.Network, rand.New(rand.NewPCG(1, 2))
	potentials, costs, grain := make([]float64, len(network.Supply)), make([]float64, len(network.Tail)), math.Ldexp(2.0/levels, math.Ilogb(price))
	for i := range potentials {
		potentials[i] = grain * float64(random.IntN(levels))
	}
	for j, tail := range network.Tail {
		costs[j] = potentials[tail] - potentials[network.Head[j]]
	}
	p.Terms = append(p.Terms, cost.Linear(costs))
	return potentials
}

func (e elastic) Problem() *model.Problem { return e.elastic }

// Forward returns nil, since multipliers for another objective would mislead.
func (e elastic) Forward(*run.Point) *run.Point { return nil }

// Back keeps the multipliers of the violation, which are near a Farkas vector if the rows cannot be met,
// and a cut if the network itself cannot.
func (e elastic) Back(outcome *run.Outcome) *run.Outcome {
	back := unchecked(outcome, zeroPoint(e.original))
	copy(back.X, outcome.X)
	copy(back.Multipliers, outcome.Multipliers)
	copy(back.Potentials, outcome.Potentials)
	for i, offset := range e.offset {
		back.Potentials[i] -= offset
	}
	if found := outcome.Infeasibility; found != nil && len(found.Nodes) > 0 {
		back.Infeasibility = found
	}
	return back
}

// startedAt is the same problem with another start.
type startedAt struct{ altered }

// StartAt replaces a problem's start, and any warm start, by a point without multipliers.
func StartAt(p *model.Problem, x []float64) Step {
	moved := *p
	moved.Start, moved.StartMultipliers = x, nil
	return startedAt{altered{equivalent{&moved}}}
}

func (startedAt) Forward(*run.Point) *run.Point { return nil }
