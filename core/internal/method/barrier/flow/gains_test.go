package flow

import (
	"math"
	"math/rand/v2"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// withGains gives a family's graph gains, and costs that make a chosen flow optimal. It returns that flow's cost.
// The share curved of the arcs is quadratic, and some nodes have a source on a self-loop.
func withGains(family string, arcs int, curved float64, seed uint64) (p *model.Problem, best float64) {
	random, shape := rand.New(rand.NewPCG(seed, 0)), testnet.Family(family, arcs, 1)
	n := &model.Network{Supply: make([]float64, len(shape.Supply))}
	p = &model.Problem{Network: n}
	var potentials, linear, square []float64
	for range n.Supply {
		potentials = append(potentials, 10*random.Float64())
	}
	for j, a := range shape.Arcs {
		gain, flow, upper, reduced, q := 0.8+0.3*random.Float64(), 9*random.Float64(), 10.0, 0.0, 0.0
		if j%50 == 0 {
			a.Head, gain = a.Tail, 2
		}
		switch random.IntN(4) {
		case 0:
			flow, reduced = 0, random.Float64()
		case 1:
			flow, reduced = upper, -random.Float64()
		}
		if random.Float64() < curved {
			q = random.Float64()
		}
		c := potentials[a.Tail] - gain*potentials[a.Head] + reduced - 2*q*flow
		n.Tail, n.Head, n.Gain = append(n.Tail, a.Tail), append(n.Head, a.Head), append(n.Gain, gain)
		p.Lower, p.Upper, linear, square = append(p.Lower, 0), append(p.Upper, upper), append(linear, c), append(square, q)
		n.Supply[a.Tail] += flow
		n.Supply[a.Head] -= gain * flow
		best += (c + q*flow) * flow
	}
	p.Terms = []model.Term{cost.Linear(linear), cost.Quadratic(square)}
	return p, best
}

func TestNetworksWithGainsReachTheirPlantedOptima(t *testing.T) {
	for _, family := range []string{"grid_congested", "random_quadratic"} {
		for _, curved := range []float64{0, 0.1, 1} {
			for _, solver := range []string{"direct", "iterative"} {
				p, best := withGains(family, 2000, curved, 1)
				result := solveAlone(t, p, testnet.Options("linear_solver="+solver), nil)
				if result.Status != model.Optimal || math.Abs(result.Objective/best-1) > 1e-9 || result.Iterations > 35 {
					t.Errorf("%s, %v curved, %s: %s at %v after %d iterations, want %v", family, curved, solver, result.Status, result.Objective, result.Iterations, best)
				}
			}
		}
	}
}

func TestACacheServesOtherGainsAndNone(t *testing.T) {
	cache, options := new(run.Cache), model.DefaultOptions()
	for seed := range uint64(2) {
		p, best := withGains("grid_congested", 2000, 1, seed)
		options.WarmStart = solveAlone(t, p, options, cache)
		if math.Abs(options.WarmStart.Objective/best-1) > 1e-9 {
			t.Errorf("seed %d: %s at %v, want %v", seed, options.WarmStart.Status, options.WarmStart.Objective, best)
		}
	}
	p, _ := withGains("grid_congested", 2000, 1, 0)
	p.Network.Gain, p.Network.Supply = nil, make([]float64, len(p.Network.Supply))
	if result := solveAlone(t, p, options, cache); result.Status != model.Optimal {
		t.Errorf("without gains: %s", result.Status)
	}
}

func TestRenumberingKeepsEachArcsGain(t *testing.T) {
	p, _ := withGains("grid_pipes", 2*cachedNodes+2000, 1, 1)
	random, n := rand.New(rand.NewPCG(1, 0)), p.Network
	random.Shuffle(len(n.Tail), func(j, k int) {
		n.Tail[j], n.Tail[k], n.Head[j], n.Head[k], n.Gain[j], n.Gain[k] = n.Tail[k], n.Tail[j], n.Head[k], n.Head[j], n.Gain[k], n.Gain[j]
	})
	cache := new(run.Cache)
	if result := solveAlone(t, p, model.DefaultOptions(), cache); result.Status != model.Optimal || (*run.Kept[*workspace](cache)).net.order == nil {
		t.Error(result.Status)
	}
}

// overPeriods is a lossy store at each of a few sites, which lines join. A plant at each, with a limit on its ramp, draws on
// one last node, which has a free self-loop if free is set, and otherwise one with far bounds. What spills goes back there.
func overPeriods(periods int, free bool, seed uint64) *model.Problem {
	const sites = 4
	random, outside := rand.New(rand.NewPCG(seed, 0)), periods*sites
	n := &model.Network{Supply: make([]float64, outside+1)}
	p := &model.Problem{Network: n, Linear: new(model.Matrix)}
	var linear, square []float64
	add := func(tail, head int, gain, upper, c, q float64) {
		n.Tail, n.Head, n.Gain = append(n.Tail, tail), append(n.Head, head), append(n.Gain, gain)
		p.Lower, p.Upper, linear, square = append(p.Lower, 0), append(p.Upper, upper), append(linear, c), append(square, q)
	}
	for node := range outside {
		n.Supply[node] = -1 - 4*random.Float64()
		add(outside, node, 0.9+0.1*random.Float64(), 20, 10+20*random.Float64(), 0.5)
		add(node, outside, 0.5, math.Inf(1), 0.01, 0)
		add(node, node/sites*sites+(node+1)%sites, 0.97, 2, 0.1, 0)
		add(node, (node+sites)%outside, 0.99, 5, 0, 0)
		if a, row, unit := p.Linear, node-sites, math.Pow(10, float64(node%sites)); row >= 0 {
			a.Rows, a.Cols, a.Values = append(a.Rows, row, row), append(a.Cols, 4*node, 4*row), append(a.Values, unit, -unit)
			p.RowLower, p.RowUpper = append(p.RowLower, -unit), append(p.RowUpper, unit)
		}
	}
	far := map[bool]float64{true: math.Inf(1), false: 1e5}[free]
	add(outside, outside, 2, far, 0, 0)
	p.Lower[len(p.Lower)-1], p.Terms = -far, []model.Term{cost.Linear(linear), cost.Quadratic(square)}
	return p
}

// The reference keeps the last node in the system, and solves it by conjugate gradients.
func TestAModelOverPeriodsIsFactoredSideBySideWithoutItsOutlet(t *testing.T) {
	cache := new(run.Cache)
	for seed := range uint64(2) { // the second has other gains, in the same workspace
		got := solveAlone(t, overPeriods(150, true, seed), model.DefaultOptions(), cache)
		want := solveAlone(t, overPeriods(150, false, seed), testnet.Options("linear_solver=iterative"), nil)
		if got.Status != model.Optimal || want.Status != model.Optimal || math.Abs(got.Objective/want.Objective-1) > 1e-9 || got.Iterations > 25 {
			t.Errorf("%s at %v after %d iterations, want %s at %v", got.Status, got.Objective, got.Iterations, want.Status, want.Objective)
		}
		w := *run.Kept[*workspace](cache)
		if _, ok := w.system.(*repeating); !ok || len(w.net.outlets.nodes) != 1 {
			t.Errorf("the system is a %T, with outlets %v", w.system, w.net.outlets.nodes)
		}
	}
	if result := solveAlone(t, overPeriods(150, false, 0), model.DefaultOptions(), cache); result.Status != model.Optimal {
		t.Errorf("once the outlet has bounds: %s", result.Status)
	}
}

// lossyLadder has losses, and the supplies of a flow that leaves a third of the arcs idle.
func lossyLadder(nodes int, seed uint64) *model.Problem {
	random := rand.New(rand.NewPCG(seed, 0))
	p := ladder(nodes, random).Problem()
	n := p.Network
	clear(n.Supply)
	for j, upper := range p.Upper {
		gain, flow := 0.9+0.1*random.Float64(), upper*random.Float64()*float64(min(1, random.IntN(3)))
		n.Gain = append(n.Gain, gain)
		n.Supply[n.Tail[j]] += flow
		n.Supply[n.Head[j]] -= gain * flow
	}
	return p
}

func TestTreesWithGainsAreReconnected(t *testing.T) {
	for seed := range uint64(12) {
		if result := solveAlone(t, lossyLadder(15000, seed), model.DefaultOptions(), nil); result.Status != model.Optimal || result.Iterations > 16 {
			t.Errorf("seed %d: %s after %d iterations", seed, result.Status, result.Iterations)
		}
	}
}
