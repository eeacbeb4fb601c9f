package driver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// lossy returns a network with gains whose optimum is planted: the costs are chosen to suit its flows and potentials.
func lossy(seed uint64) (p *model.Problem, best []float64) {
	random := rand.New(rand.NewPCG(seed, 0))
	nodes, arcs := 2+random.IntN(10), 1+random.IntN(30)
	n := &model.Network{Supply: make([]float64, nodes)}
	p = &model.Problem{Network: n, Lower: make([]float64, arcs)}
	potentials, prices := make([]float64, nodes), make([]float64, arcs)
	for i := range potentials {
		potentials[i] = 10 * random.NormFloat64()
	}
	for j := range arcs {
		tail, head, gain := random.IntN(nodes), random.IntN(nodes), []float64{1, 0.9, 0.5, 1.25}[random.IntN(4)]
		flow, upper, reduced := 1+random.Float64(), unlimited, 0.0
		switch random.IntN(4) {
		case 0:
			flow, reduced = 0, 1
		case 1:
			upper, reduced = flow, -1
		}
		n.Tail, n.Head, n.Gain, p.Upper, best = append(n.Tail, tail), append(n.Head, head), append(n.Gain, gain), append(p.Upper, upper), append(best, flow)
		n.Supply[tail] += flow
		n.Supply[head] -= gain * flow
		prices[j] = potentials[tail] - gain*potentials[head] + reduced - 2*flow
	}
	p.Terms = []model.Term{cost.Linear(prices), cost.Quadratic([]float64{1})}
	return p, best
}

func TestANetworkWithGainsReachesItsPlantedOptimum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, best := lossy(rapid.Uint64().Draw(t, "seed"))
		r, n := solveWith(t, p), p.Network
		for j, x := range r.X {
			drop := r.Potentials[n.Tail[j]] - n.Gain[j]*r.Potentials[n.Head[j]]
			if marginal := p.Terms[0].Parameters[0][j] + 2*x; !r.Status.Success() || math.Abs(x-best[j]) > 1e-5 || math.Abs(marginal-drop-r.ReducedCosts[j]) > 1e-4 {
				t.Fatalf("%s: arc %d carries %v, not %v, at a marginal cost of %v against %v", r.Message, j, x, best[j], marginal, drop)
			}
		}
	})
}

func TestLossesThatLeaveADemandShortAreNamed(t *testing.T) {
	// Node 0 makes up to 100 on a self-loop, of which 72 reach node 2. Node 3 is served apart, without losses.
	n := &model.Network{Tail: []int{0, 0, 1, 4}, Head: []int{0, 1, 2, 3}, Gain: []float64{2, 0.9, 0.8, 1}, Supply: []float64{0, 0, -73, -1, 1}}
	p := &model.Problem{Network: n, Lower: make([]float64, 4), Upper: []float64{100, unlimited, unlimited, 5}}
	for _, method := range []string{"auto", "ngtn"} {
		r := solveWith(t, p, "method="+method)
		if found := r.Infeasibility; found == nil || r.Unproven || !slices.Equal(found.Nodes, []int{0, 1, 2}) || !slices.Equal(found.Arcs, []int{0}) || math.Abs(found.Shortfall-1) > 1e-6 {
			t.Errorf("%s: %s, %+v", method, r.Message, found)
		}
	}
}

func TestACycleThatMakesFlowToSellIsUnbounded(t *testing.T) {
	n := &model.Network{Tail: []int{0, 1, 1}, Head: []int{1, 0, 1}, Gain: []float64{1.5, 1, 0.5}, Supply: []float64{1, 0}}
	p := &model.Problem{Network: n, Lower: make([]float64, 3), Upper: []float64{unlimited, unlimited, unlimited}}
	for price, want := range map[float64]model.Status{-2.1: model.Unbounded, -1.9: model.Optimal} {
		p.Terms = []model.Term{cost.Linear([]float64{1, 1, price})}
		if r := solveWith(t, p); r.Status != want || want == model.Unbounded && (r.Unproven || slices.Min(r.Ray) < 1-1e-12) {
			t.Errorf("at %v: %s along %v", price, r.Message, r.Ray)
		}
	}
}

func TestGainsAreRefusedByName(t *testing.T) {
	p, _ := lossy(1)
	if _, err := core.Solve(p, testnet.Options("method=ptn")); err == nil || !strings.Contains(err.Error(), "no gains") {
		t.Error(err)
	}
	for _, gain := range []float64{0, -1, unlimited, math.NaN()} {
		p.Network.Gain[0] = gain
		if _, err := core.Solve(p, nil); err == nil || !strings.Contains(err.Error(), "arc 0") {
			t.Error(gain, err)
		}
	}
}
