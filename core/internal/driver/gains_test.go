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

func TestBadGainsAreRefusedByName(t *testing.T) {
	p, _ := lossy(1)
	for _, gain := range []float64{0, -1, unlimited, math.NaN()} {
		p.Network.Gain[0] = gain
		if _, err := core.Solve(p, nil); err == nil || !strings.Contains(err.Error(), "arc 0") {
			t.Error(gain, err)
		}
	}
}

// A chain of stores, stated by rows in their own units and signs: each hour's store leaks, buys, sells, and loses on a line.
func TestGainsAreFoundInPlainRows(t *testing.T) {
	const hours, kinds = 300, 4
	random := rand.New(rand.NewPCG(1, 0))
	p, prices := boxed(kinds*hours, 0, 5), make([]float64, kinds*hours)
	p.Linear = &model.Matrix{}
	for i := range hours {
		unit, store, demand := []float64{1, -1, 0.3, -40}[random.IntN(4)], kinds*i, 1+random.Float64()
		for column, entry := range []float64{1, -0.9, 1, 1 / 0.95} {
			addEntry(p.Linear, i, store+column, unit*entry)
		}
		if i > 0 {
			addEntry(p.Linear, i, store-kinds, unit*-0.99)
			addEntry(p.Linear, i, store-1, unit*-0.8)
		}
		most := -demand + float64(random.IntN(2))
		p.RowLower, p.RowUpper = append(p.RowLower, min(-demand*unit, most*unit)), append(p.RowUpper, max(-demand*unit, most*unit))
		prices[store+1], prices[store+2] = 1+9*random.Float64(), -6*random.Float64()
	}
	p.Terms = []model.Term{cost.Linear(prices), cost.Quadratic([]float64{0.1})}
	want := solveWith(t, p, "method=barrier")
	got, asNetwork := solveLogged(t, p, notAsProgram)
	if !asNetwork || got.Status != model.Optimal || math.Abs(got.Objective/want.Objective-1) > 1e-7 || got.Iterations > 30 {
		t.Fatalf("%s at %v after %d iterations, want %v; as a network: %v", got.Message, got.Objective, got.Iterations, want.Objective, asNetwork)
	}
	options := model.DefaultOptions()
	options.LineSearch = "filter"
	options.WarmStart = got
	if warm, err := core.Solve(p, options); err != nil || warm.Status != model.Optimal || 2*warm.Iterations > got.Iterations {
		t.Errorf("warm: %d iterations against %d, %v", warm.Iterations, got.Iterations, err)
	}
	p.Upper[1] = 0
	p.RowLower[0], p.RowUpper[0] = -p.Linear.Values[0], -p.Linear.Values[0]
	if refused := solveWith(t, p); refused.Status != model.Infeasible || !slices.Equal(refused.Infeasibility.Rows, []int{0}) {
		t.Errorf("with nothing to buy at first: %s", refused.Message)
	} else {
		requireProof(t, p, refused)
	}
}
