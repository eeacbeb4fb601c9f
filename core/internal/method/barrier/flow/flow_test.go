package flow

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

type fataler interface{ Fatal(...any) }

// solveAlone runs the method with no other to fall back on. The cache may be nil.
func solveAlone(t fataler, problem *model.Problem, options *model.Options, cache *run.Cache) *model.Result {
	return testnet.Alone(func(task *method.Task) (*run.Outcome, error) {
		if cache != nil {
			task.Cache = cache
		}
		return Solve(task)
	})(t, problem, options)
}

func TestTheFamiliesAreSolvedExactlyByEitherLinearSolver(t *testing.T) {
	for _, family := range testnet.Families {
		for _, solver := range []string{"direct", "iterative"} {
			n, options := testnet.Family(family, 4000, 1), model.DefaultOptions()
			options.LinearSolver = solver
			result := solveAlone(t, n.Problem(), options, nil)
			if err := n.Verify(result, 1e-7); err != nil || result.Iterations > 25 || result.Residuals.Feasibility > 1e-11 {
				t.Errorf("%s, %s: %v after %d iterations, with %+v", family, solver, err, result.Iterations, result.Residuals)
			}
			for j, a := range n.Arcs {
				if room := min(result.X[j]-a.Lower, a.Upper-result.X[j]); a.Law != "entropy" && room > 0 && room < 1e-7 {
					t.Errorf("%s, %s: arc %d is %g from its bound", family, solver, j, room)
				}
			}
		}
	}
}

// pick draws an awkward network that has a solution.
func pick(t *rapid.T, laws ...string) *testnet.Network {
	n := testnet.Random(rapid.Uint64().Draw(t, "seed"), 30, laws...)
	for j := range n.Arcs {
		if a := &n.Arcs[j]; a.Law == "" {
			a.Lower, a.Upper = max(a.Lower, -1e3), min(a.Upper, 1e3)
		}
	}
	if len(n.Arcs) == 0 {
		t.Skip("no arcs")
	}
	return n
}

func TestDegenerateNetworksAreNearlyAlwaysSolvedAndNeverWrongly(t *testing.T) {
	runs, stalls := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}, {"", "power", "entropy"}}).Draw(t, "laws")
		unit := rapid.SampledFrom([]float64{1e-6, 1, 1e6}).Draw(t, "unit")
		n, options := pick(t, laws...).Rescaled(unit, unit), model.DefaultOptions()
		options.LinearSolver = rapid.SampledFrom([]string{"direct", "iterative"}).Draw(t, "solver")
		result := solveAlone(t, n.Problem(), options, nil)
		runs++
		if result.Status != model.Optimal {
			stalls++
		} else if err := n.Verify(result, 1e-6); err != nil {
			t.Fatal(err)
		}
	})
	if 10*stalls > runs {
		t.Errorf("%d of %d stalled", stalls, runs)
	}
}

// replant gives a network the supplies of a random flow within its bounds, and returns the flow.
func replant(n *testnet.Network, random *rand.Rand) []float64 {
	clear(n.Supply)
	flow := make([]float64, len(n.Arcs))
	for j, a := range n.Arcs {
		flow[j] = min(a.Upper, 1e4) * random.Float64()
		n.Send(j, flow[j])
	}
	return flow
}

func TestBadlyScaledNetworks(t *testing.T) {
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 0))
		decades := func(count float64) float64 { return math.Pow(10, count*(random.Float64()-0.5)) }
		for name, spoil := range map[string]func(a *testnet.Arc){
			"six decades of everything": func(a *testnet.Arc) { a.Upper, a.Linear, a.A = decades(6), decades(6), decades(6)/100 },
			"penalty arcs and sham bounds": func(a *testnet.Arc) {
				if random.IntN(50) == 0 {
					a.Linear, a.Upper = 1e8, 1e9
				}
			},
			"steep laws without capacities": func(a *testnet.Arc) { a.Law, a.A, a.B, a.Upper = "power", decades(2)/1e9, 5, math.Inf(1) },
		} {
			n := testnet.Family("random_quadratic", 2000, seed)
			for j := range n.Arcs {
				spoil(&n.Arcs[j])
			}
			replant(n, random)
			if err := n.Verify(solveAlone(t, n.Problem(), model.DefaultOptions(), nil), 1e-7); err != nil {
				t.Errorf("%s, seed %d: %v", name, seed, err)
			}
		}
	}
}

func TestNoSolutionIsGivenUpQuickly(t *testing.T) {
	endless := testnet.Family("random_quadratic", 2000, 1)
	endless.Arcs = append(endless.Arcs, testnet.Arc{Head: 1, Upper: math.Inf(1), Linear: -2}, testnet.Arc{Tail: 1, Upper: math.Inf(1), Linear: 1})
	if result := solveAlone(t, endless.Problem(), model.DefaultOptions(), nil); result.Status != model.Stalled || result.Iterations > 50 {
		t.Errorf("%s after %d iterations", result.Status, result.Iterations)
	}
	for _, family := range []string{"grid_congested", "random_quadratic", "random_linear", "side_constrained"} {
		n := testnet.Family(family, 2000, 1).Unbalance(2000)
		result := solveAlone(t, n.Problem(), model.DefaultOptions(), nil)
		// With side rows the method gives only a hint, and leaves the proof to the driver.
		if err := n.Verify(result, 1e-7); err != nil && n.Sides == nil || result.Status != model.Infeasible || result.Iterations > 50 {
			t.Errorf("%s: %s after %d iterations: %v", family, result.Status, result.Iterations, err)
		}
	}
}

func TestLinearCostsEndAtAWholeVertex(t *testing.T) {
	n := testnet.Family("random_linear", 4000, 1)
	for j := range n.Arcs {
		n.Arcs[j].Linear = float64(j % 3) // so that the optimal face is large
	}
	result := solveAlone(t, n.Problem(), model.DefaultOptions(), nil)
	if err := n.Verify(result, 1e-12); err != nil || slices.ContainsFunc(result.X, func(x float64) bool { return x != math.Round(x) }) {
		t.Error("not a whole optimum: ", err)
	}
}

func TestWarmStartsTakeFewerSteps(t *testing.T) {
	for _, family := range []string{"grid_pipes", "grid_congested", "random_quadratic", "side_constrained"} {
		n, options, cache := testnet.Family(family, 4000, 1), model.DefaultOptions(), new(run.Cache)
		cold := solveAlone(t, n.Problem(), options, cache)
		options.WarmStart = cold
		for name, change := range []func(j int){
			func(int) {},
			func(j int) { n.Send(j, 0.01*cold.X[j]) },
			func(j int) { n.Arcs[j].Linear += 0.01 * math.Abs(cold.Potentials[1]) },
			func(j int) { n.Arcs[j].Upper = max(0, 0.99*cold.X[j]) },
		} {
			for j := 7; j < len(n.Arcs); j += 400 {
				change(j)
			}
			options.WarmStart = solveAlone(t, n.Problem(), options, cache)
			if err, steps := n.Verify(options.WarmStart, 1e-7), options.WarmStart.Iterations; err != nil || steps >= cold.Iterations || name == 0 && steps > 0 {
				t.Errorf("%s, change %d: %v after %d steps, against %d cold", family, name, err, steps, cold.Iterations)
			}
		}
	}
}

func TestRenumberingAndThreadsChangeNothing(t *testing.T) {
	n := testnet.Family("grid_pipes", 2*cachedNodes+2000, 1)
	options := model.DefaultOptions()
	want := solveAlone(t, n.Problem(), options, nil).Objective
	random := rand.New(rand.NewPCG(1, 0))
	n.Arcs = append(n.Arcs, testnet.Arc{Tail: 5, Head: 5, Upper: 1, Linear: 1})
	n.Supply = append(n.Supply, 0)
	random.Shuffle(len(n.Arcs), func(j, k int) { n.Arcs[j], n.Arcs[k] = n.Arcs[k], n.Arcs[j] })
	var first *model.Result
	for _, options.Threads = range []int{1, 3} {
		cache := new(run.Cache)
		result := solveAlone(t, n.Problem(), options, cache)
		if err := n.Verify(result, 1e-7); err != nil || math.Abs(result.Objective-want) > 1e-10*want || (*run.Kept[*workspace](cache)).net.order == nil {
			t.Fatalf("%v at %v, want %v", err, result.Objective, want)
		}
		first = cmp.Or(first, result)
		if !slices.Equal(result.X, first.X) {
			t.Error("the thread count changed the flows")
		}
	}
}

func TestAnyShapeOfSideRows(t *testing.T) {
	for name, shape := range map[string]struct{ rows, width int }{"few and dense": {2, 1500}, "many and short": {200, 3}, "overlapping": {60, 100}, "many and dense": {21, 700}} {
		for _, solver := range []string{"direct", "iterative"} {
			random, n := rand.New(rand.NewPCG(1, 0)), testnet.Family("random_quadratic", 2000, 1)
			flow := replant(n, random)
			for i := range shape.rows {
				side, level := testnet.Side{Square: make([]float64, shape.width)}, 0.0
				for range shape.width {
					j, weight := random.IntN(len(flow)), math.Pow(10, float64(i%5-2))*random.NormFloat64()
					side.Arcs, side.Linear, level = append(side.Arcs, j), append(side.Linear, weight), level+weight*flow[j]
				}
				side.Lower, side.Upper = level, level+float64(i%2)*math.Abs(level)
				n.Sides = append(n.Sides, side)
			}
			n.Sides = append(n.Sides, n.Sides[0]) // a dependent row
			options := model.DefaultOptions()
			options.LinearSolver = solver
			if err := n.Verify(solveAlone(t, n.Problem(), options, nil), 1e-6); err != nil {
				t.Errorf("%s, %s: %v", name, solver, err)
			}
		}
	}
}

func TestTheCallersOwnLaw(t *testing.T) {
	n := testnet.Family("grid_congested", 2000, 1)
	want := solveAlone(t, n.Problem(), model.DefaultOptions(), nil).Objective
	withLaw := func(sign float64, hasCurvature bool) *model.Result {
		problem := n.Problem()
		problem.Terms = []model.Term{cost.Separable(func(x, value, slope, curvature []float64) error {
			for j, a := range n.Arcs {
				if x[j] < a.Lower || x[j] > a.Upper {
					t.Fatalf("arc %d is evaluated at %v", j, x[j])
				}
				a.A *= sign
				value[j], slope[j] = a.Cost(x[j])
				if curvature != nil {
					curvature[j] = 20 * a.A * x[j] * x[j] * x[j]
				}
			}
			return nil
		}, hasCurvature)}
		return solveAlone(t, problem, model.DefaultOptions(), nil)
	}
	for _, hasCurvature := range []bool{true, false} {
		if result := withLaw(1, hasCurvature); result.Status != model.Optimal || math.Abs(result.Objective-want) > 1e-10*want {
			t.Errorf("%s at %v, want %v", result.Status, result.Objective, want)
		}
		if result := withLaw(-1, hasCurvature); result.Status != model.Stalled || result.Iterations > 0 {
			t.Errorf("a concave law is %s after %d iterations", result.Status, result.Iterations)
		}
	}
}

func TestAStoppedRunLeavesItsCacheFitForTheNext(t *testing.T) {
	for _, family := range []string{"grid_congested", "side_constrained"} {
		problem, cache := testnet.Family(family, 1600, 1).Problem(), new(run.Cache)
		want := solveAlone(t, problem, model.DefaultOptions(), nil)
		for limit := range want.Iterations {
			options, status := model.DefaultOptions(), model.IterationLimit
			options.MaxIter = limit
			if limit%2 == 1 {
				options.MaxIter, status = -1, model.Interrupted
				options.Callback = func(iterate *model.Iterate) error {
					return map[int]error{limit: model.ErrStop}[iterate.Iteration]
				}
			}
			if stopped := solveAlone(t, problem, options, cache); stopped.Status != status || stopped.Iterations != limit {
				t.Errorf("%s: %s after %d iterations, want %s after %d", family, stopped.Status, stopped.Iterations, status, limit)
			}
			if again := solveAlone(t, problem, model.DefaultOptions(), cache); !slices.Equal(again.X, want.X) {
				t.Errorf("%s: a stop at %d changed the next answer", family, limit)
			}
		}
	}
}

func TestANetworkWithNoInteriorIsSolved(t *testing.T) {
	const nodes = 3000
	random, n := rand.New(rand.NewPCG(1, 0)), &testnet.Network{Supply: make([]float64, nodes)}
	for j := range 2 * nodes {
		a, flow := testnet.Arc{Tail: random.IntN(nodes), Head: random.IntN(nodes), Linear: 9 * random.Float64()}, float64(random.IntN(7))
		a.Law, a.A, a.B, a.Upper = "power", random.Float64(), 2, flow+float64(1+random.IntN(9))
		if leaves, enters := a.Tail < nodes/2, a.Head < nodes/2; leaves && !enters {
			a.Upper = flow
		} else if enters && !leaves {
			flow = 0
		}
		n.Arcs = append(n.Arcs, a)
		n.Send(j, flow)
	}
	result := solveAlone(t, n.Problem(), model.DefaultOptions(), nil)
	if err := n.Verify(result, 1e-7); err != nil || result.Iterations > 30 {
		t.Errorf("%v after %d iterations", err, result.Iterations)
	}
}

// ladder sends a flow along a two-way strip, three nodes wide. Its many idle nodes have potentials that are not unique.
func ladder(nodes int, random *rand.Rand) *testnet.Network {
	n := &testnet.Network{Supply: make([]float64, nodes)}
	n.Supply[0], n.Supply[nodes-1] = 100, -100
	for v := range nodes {
		for _, u := range []int{v - 3, v - 1, v + 1, v + 3} {
			if u >= 0 && u < nodes && (u%3 == v%3 || u/3 == v/3) {
				n.Arcs = append(n.Arcs, testnet.Arc{
					Tail: v, Head: u, Upper: float64(50 + random.IntN(50)), Linear: float64(1 + random.IntN(99)),
					Law: "power", A: math.Pow(10, -2*random.Float64()), B: 2,
				})
			}
		}
	}
	return n
}

func TestDegenerateArcsDoNotTakeTurns(t *testing.T) {
	for _, seed := range []uint64{0, 22, 26, 31, 45} { // on which they would
		n := ladder(15000, rand.New(rand.NewPCG(seed, 0)))
		result := solveAlone(t, n.Problem(), model.DefaultOptions(), nil)
		if err := n.Verify(result, 1e-7); err != nil || result.Iterations > 16 {
			t.Errorf("seed %d: %v after %d iterations", seed, err, result.Iterations)
		}
	}
}
