package simplex

import (
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var solve = testnet.Alone(Solve)

func verified(t testnet.Failer, n *testnet.Network, start []float64) *model.Result {
	problem := n.Problem()
	problem.Start = start
	result := solve(t, problem, model.DefaultOptions())
	if err := n.Verify(result, 1e-12); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestEveryAnswerCarriesItsProof(t *testing.T) {
	seen := map[model.Status]int{}
	for seed := range uint64(4000) {
		n := testnet.Random(seed, 25, "")
		if seed%4 == 0 {
			n.Unbalance(2.5)
		}
		result := verified(t, n, nil)
		seen[result.Status]++
		if seed%4 != 0 && result.Status == model.Infeasible {
			t.Fatal("a planted flow was missed")
		}
	}
	if min(seen[model.Optimal], seen[model.Infeasible], seen[model.Unbounded]) < 100 {
		t.Errorf("too few of some status: %v", seen)
	}
}

func TestAnyStartAndAnyUnitsGiveTheSameCost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := testnet.Random(rapid.Uint64().Draw(t, "seed"), 40, "")
		cold := verified(t, n, nil)
		start := rapid.SliceOfN(rapid.Float64Range(-5, 5), len(n.Arcs), len(n.Arcs)).Draw(t, "start")
		unit := rapid.SampledFrom([]float64{1e-6, 1e6}).Draw(t, "unit")
		warm, scaled := verified(t, n, start), verified(t, n.Rescaled(unit, 1), nil)
		for _, other := range []*model.Result{warm, scaled} {
			if other.Status != cold.Status || (cold.Status == model.Optimal && math.Abs(other.Objective-cold.Objective) > 1e-9) {
				t.Fatalf("%s %v, but %s %v from cold", other.Status, other.Objective, cold.Status, cold.Objective)
			}
		}
	})
}

func TestWholeDataGivesWholeFlowsFromAFractionalStart(t *testing.T) {
	n := testnet.Family("random_linear", 4000, 1)
	for j := range n.Arcs {
		n.Arcs[j].Linear = float64(j % 2) // many optimal flows
	}
	for j, x := range verified(t, n, slices.Repeat([]float64{2.5}, len(n.Arcs))).X {
		if x != math.Round(x) {
			t.Fatalf("arc %d carries %v", j, x)
		}
	}
}

func TestSmallCostsCountBesideAHugeOne(t *testing.T) {
	n := testnet.Family("random_linear", 2000, 2)
	want := verified(t, n, nil).Objective
	n.Arcs = append(n.Arcs, testnet.Arc{Tail: 0, Head: 1, Upper: 1, Linear: 1e30})
	if got := verified(t, n, nil); got.Status != model.Optimal || got.Objective != want {
		t.Errorf("%s %v, want %v", got.Status, got.Objective, want)
	}
}

func TestACycleThatSumsToRoundingIsNotUnbounded(t *testing.T) {
	free := func(tail, head int, cost float64) testnet.Arc {
		return testnet.Arc{Tail: tail, Head: head, Lower: math.Inf(-1), Upper: math.Inf(1), Linear: cost}
	}
	n := &testnet.Network{Supply: []float64{1, 0, -1}, Arcs: []testnet.Arc{free(0, 1, 0.1), free(1, 2, 0.2), free(0, 2, 0.3)}}
	if result := verified(t, n, nil); result.Status != model.Optimal {
		t.Error(result.Status)
	}
}

func TestAnOptimalStartNeedsFewPivots(t *testing.T) {
	n := testnet.Family("random_linear", 8000, 3)
	cold := verified(t, n, nil)
	if warm := verified(t, n, cold.X); 10*warm.Iterations > cold.Iterations || warm.Objective != cold.Objective {
		t.Errorf("%d pivots against %d from cold", warm.Iterations, cold.Iterations)
	}
}

func TestACirculationStartsWithItsNegativeArcsFull(t *testing.T) {
	n := testnet.Family("random_linear", 4000, 5)
	clear(n.Supply)
	for j := 0; j < len(n.Arcs); j += 3 {
		n.Arcs[j].Linear *= -1
	}
	filled, empty := verified(t, n, nil), verified(t, n, make([]float64, len(n.Arcs)))
	if filled.Objective != empty.Objective || 3*filled.Iterations > 2*empty.Iterations {
		t.Errorf("%v in %d pivots, and %v in %d from no flow", filled.Objective, filled.Iterations, empty.Objective, empty.Iterations)
	}
}

func TestLimitsAndCallbacksStopTheRun(t *testing.T) {
	problem := testnet.Family("random_linear", 2000, 4).Problem()
	options := model.DefaultOptions()
	options.MaxIter = 10
	if result := solve(t, problem, options); result.Status != model.IterationLimit || result.Iterations != 10 {
		t.Errorf("%s after %d pivots", result.Status, result.Iterations)
	}
	options = model.DefaultOptions()
	options.Callback = func(*model.Iterate) error { return model.ErrStop }
	if result := solve(t, problem, options); result.Status != model.Interrupted {
		t.Error(result.Status)
	}
}

func TestAStopIsSeenBeforeTheFirstPivot(t *testing.T) {
	input := &Input{Tail: []int32{0}, Head: []int32{1}, Lower: []float64{0}, Upper: []float64{2}, Supply: []float64{1, -1}}
	out, err := Flow(input, linalg.Limits{Poll: func() error { return model.ErrStop }})
	if !errors.Is(err, model.ErrStop) || out.Pivots != 0 {
		t.Errorf("%v after %d pivots", err, out.Pivots)
	}
}

func BenchmarkRandomLinear(b *testing.B) {
	problem := testnet.Family("random_linear", 100_000, 1).Problem()
	for b.Loop() {
		b.ReportMetric(float64(solve(b, problem, model.DefaultOptions()).Iterations), "pivots")
	}
}
