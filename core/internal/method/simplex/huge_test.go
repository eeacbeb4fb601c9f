package simplex

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"nlpnet/core/internal/testnet"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// planted returns a connected network with small costs, and the supplies of a flow in whole units.
func planted(random *rand.Rand, unit float64) *testnet.Network {
	nodes := 3 + random.IntN(20)
	n := &testnet.Network{Supply: make([]float64, nodes)}
	for j := range nodes - 1 + random.IntN(3*nodes) {
		a := testnet.Arc{Tail: j + 1, Head: random.IntN(min(j+1, nodes)), Linear: float64(random.IntN(1000)) / 100}
		if a.Tail >= nodes {
			a.Tail = random.IntN(nodes)
		}
		if random.IntN(2) == 0 {
			a.Tail, a.Head = a.Head, a.Tail
		}
		flow := float64(random.IntN(9) * random.IntN(2))
		a.Upper = unit * (flow + float64(random.IntN(4)))
		n.Arcs = append(n.Arcs, a)
		n.Supply[a.Tail] += flow
		n.Supply[a.Head] -= flow
	}
	for i := range n.Supply {
		n.Supply[i] *= unit
	}
	return n
}

// canImprove looks for a cycle that saves more than rounding, by Bellman and Ford's method in exact arithmetic.
func canImprove(n *testnet.Network, x []float64) bool {
	const digits, charge = 1200, 1e-12
	label := make([]*big.Float, len(n.Supply))
	for i := range label {
		label[i] = new(big.Float).SetPrec(digits)
	}
	changed := true
	relax := func(from, to int, cost float64) {
		through := new(big.Float).Add(label[from], big.NewFloat(cost))
		if through.Add(through, big.NewFloat(charge)).Cmp(label[to]) < 0 {
			label[to], changed = through, true
		}
	}
	for round := 0; changed && round <= len(label); round++ {
		changed = false
		for j, a := range n.Arcs {
			if x[j] < a.Upper {
				relax(a.Tail, a.Head, a.Linear)
			}
			if x[j] > a.Lower {
				relax(a.Head, a.Tail, -a.Linear)
			}
		}
	}
	return changed
}

var forbidden = []float64{1e11, 1e15, 1 << 63, 1e25, 1e32, 1e300}

func TestSmallCostsAreMinimisedExactlyWhetherOrNotHugeOnesArePaid(t *testing.T) {
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := planted(random, 1)
		levels := []float64{forbidden[random.IntN(len(forbidden))], forbidden[random.IntN(len(forbidden))]}
		for j := range n.Arcs {
			if random.IntN(4) == 0 {
				n.Arcs[j].Linear = levels[random.IntN(2)] / float64(1+3*random.IntN(2))
			}
		}
		result := solve(t, n.Problem(), model.DefaultOptions())
		if result.Status != model.Optimal || n.VerifyFlow(result.X, 0) != nil || canImprove(n, result.X) {
			t.Errorf("seed %d, costs of %v: %s with %+v", seed, levels, result.Status, result.Residuals)
		}
	}
}

func TestForbiddenArcsBetweenPartsLeaveNoTrace(t *testing.T) {
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 1))
		dear := append(forbidden, math.MaxFloat64)[seed%7]
		n, want := &testnet.Network{}, 0.0
		for range 2 + random.IntN(3) {
			part, first := planted(random, []float64{1, 0.1, 1.0 / 3}[random.IntN(3)]), len(n.Supply)
			want += verified(t, part, nil).Objective
			for _, a := range part.Arcs {
				a.Tail, a.Head = first+a.Tail, first+a.Head
				n.Arcs = append(n.Arcs, a)
			}
			n.Supply = append(n.Supply, part.Supply...)
		}
		allowed := len(n.Arcs)
		for range 3 * len(n.Supply) {
			n.Arcs = append(n.Arcs, testnet.Arc{Tail: random.IntN(len(n.Supply)), Head: random.IntN(len(n.Supply)), Upper: math.Inf(1), Linear: dear})
		}
		result := solve(t, n.Problem(), model.DefaultOptions())
		if result.Status != model.Optimal || math.Abs(result.Objective-want) > 1e-10 || vec.Largest(result.X[allowed:]) > 0 || vec.Largest(result.Potentials) > 1e3 {
			t.Errorf("seed %d, at %g: %s %v, want %v; potentials reach %g", seed, dear, result.Status, result.Objective, want, vec.Largest(result.Potentials))
		}
	}
}

// addSource gives a node a huge supply, whose surplus drains to a new node.
func addSource(n *testnet.Network, node int, supply float64) {
	n.Supply[node] += supply
	n.Supply = append(n.Supply, -supply)
	drain := testnet.Arc{Tail: node, Head: len(n.Supply) - 1, Upper: math.Inf(1)}
	if supply < 0 {
		drain.Tail, drain.Head = drain.Head, drain.Tail
	}
	n.Arcs = append(n.Arcs, drain)
}

func TestTheRoundingOfAHugeSupplyStaysWithIt(t *testing.T) {
	for seed := range uint64(2000) {
		random := rand.New(rand.NewPCG(seed, 2))
		n := planted(random, []float64{1.0 / 64, 0.1, 1.0 / 3}[seed%3])
		small, huge := len(n.Supply), []int{random.IntN(len(n.Supply)), random.IntN(len(n.Supply))}[:1+random.IntN(2)]
		supply := math.Pow(10, float64(6+random.IntN(7)))
		for _, node := range huge {
			addSource(n, node, math.Copysign(supply, random.NormFloat64()))
		}
		result := solve(t, n.Problem(), model.DefaultOptions())
		unsent := slices.Clone(n.Supply)
		for j, a := range n.Arcs {
			unsent[a.Tail] -= result.X[j]
			unsent[a.Head] += result.X[j]
		}
		for _, node := range huge {
			unsent[node] = 0
		}
		if worst := vec.Largest(unsent[:small]); result.Status != model.Optimal || worst > 1e-7 {
			t.Errorf("seed %d: %s with %+v, and a small node is out by %g", seed, result.Status, result.Residuals, worst)
		}
	}
}

func TestATinyShortfallIsFoundBesideAHugeSupply(t *testing.T) {
	const shortfall = 0x1p-12
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 3))
		n := planted(random, 1.0/64)
		source, from, sink := random.IntN(len(n.Supply)), random.IntN(len(n.Supply)), len(n.Supply)
		n.Arcs = append(n.Arcs, testnet.Arc{Tail: from, Head: sink, Upper: 1})
		n.Supply = append(n.Supply, -1-shortfall)
		n.Supply[from] += 1 + shortfall
		addSource(n, source, math.Copysign(1e12, random.NormFloat64()))
		result := solve(t, n.Problem(), model.DefaultOptions())
		if result.Status != model.Infeasible || result.Infeasibility.Shortfall != shortfall || slices.Contains(result.Infeasibility.Nodes, source) {
			t.Errorf("seed %d: %s with %+v", seed, result.Status, result.Infeasibility)
		}
	}
}

func TestAShortfallIsNotSharedAmongManyNodes(t *testing.T) {
	const nodes = 5000
	n := &testnet.Network{Supply: slices.Repeat([]float64{1}, 2*nodes), Arcs: []testnet.Arc{{Head: nodes, Upper: nodes - 1e-5}}}
	n.Supply[nodes] = -1
	for i := 1; i < nodes; i++ {
		n.Supply[nodes+i] = -1
		n.Arcs = append(n.Arcs, testnet.Arc{Tail: i, Upper: 2}, testnet.Arc{Tail: nodes, Head: nodes + i, Upper: 2})
	}
	if result := verified(t, n, nil); result.Status != model.Infeasible {
		t.Error(result.Status)
	}
}
