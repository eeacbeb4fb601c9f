package ptn

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

// variants are the settings that change the course of a run.
var variants = []string{"linear_solver=auto", "linear_solver=iterative", "linear_solver=tree", "hessian=quasi_newton", "hessian=differences"}

var solve = testnet.Alone(Solve)

func TestDembosProblemsReachTheirOptimaInThePapersEvaluations(t *testing.T) {
	for _, c := range testnet.DemboProblems {
		n := testnet.Dembo(t, c.Name)
		for _, form := range []string{"auto", "iterative", "tree"} {
			result := solve(t, n.Problem(), testnet.Options("linear_solver="+form))
			if err := n.Verify(result, 1e-7); err != nil || math.Abs(result.Objective/c.Optimum-1) > 1e-9 {
				t.Errorf("%s by %s: %v at %v, want %v", c.Name, form, err, result.Objective, c.Optimum)
			}
			if form != "iterative" && result.Evaluations > c.Evaluations {
				t.Errorf("%s took %d evaluations, and the paper %d", c.Name, result.Evaluations, c.Evaluations)
			}
		}
	}
}

func TestOneStepBringsManyArcsToTheirBounds(t *testing.T) {
	for _, family := range []string{"grid_pipes", "banded_balancing", "grid_congested", "random_quadratic"} {
		for form, mostSteps := range map[string]int{"auto": 12, "tree": 60} {
			n := testnet.Family(family, 3000, 1)
			result := solve(t, n.Problem(), testnet.Options("linear_solver="+form))
			if err := n.Verify(result, 1e-7); err != nil || result.Iterations > mostSteps {
				t.Errorf("%s by %s: %v after %d steps", family, form, err, result.Iterations)
			}
		}
	}
}

// awkward draws a degenerate network in any units, perhaps infeasible or unbounded. unit is the size
// of its flows, and price that of its costs.
func awkward(t *rapid.T) (n *testnet.Network, unit, price float64) {
	units := rapid.SampledFrom([]float64{1, 1e-6, 1e6})
	laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}, {"entropy"}, {"", "power", "entropy"}}).Draw(t, "laws")
	unit = units.Draw(t, "unit")
	if slices.Contains(laws, "entropy") {
		price = unit
	} else {
		price = unit * units.Draw(t, "price")
	}
	n = testnet.Random(rapid.Uint64().Draw(t, "seed"), 25, laws...).Rescaled(unit, price)
	if len(n.Arcs) > 0 && rapid.IntRange(0, 5).Draw(t, "overloaded") == 5 {
		n.Send(0, 3*unit)
	}
	return n, unit, price
}

// feasibleThroughout makes options whose callback fails the test at an iterate that is out of balance.
func feasibleThroughout(t *rapid.T, n *testnet.Network, setting string) *model.Options {
	options := testnet.Options(setting)
	options.Callback = func(it *model.Iterate) error {
		if err := n.VerifyFlow(it.X, 1e-9); err != nil {
			t.Errorf("%s, iterate %d: %v", setting, it.Iteration, err)
		}
		return nil
	}
	return options
}

func TestAwkwardNetworksFromAnyStart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, unit, _ := awkward(t)
		for _, size := range []float64{0, 1e-9, 1, 1e9} {
			problem := n.Problem()
			for j := 0; size > 0 && j < len(n.Arcs); j++ {
				problem.Start = append(problem.Start, size*unit*float64(7*j%5-2))
			}
			for _, variant := range variants {
				if err := n.Verify(solve(t, problem, feasibleThroughout(t, n, variant)), 1e-6); err != nil {
					t.Fatal(variant, " from ", size, ": ", err)
				}
			}
		}
	})
}

func TestEveryKindOfObjective(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, unit, price := awkward(t)
		c := &testnet.Coupled{Network: n}
		if solve(t, n.Problem(), testnet.Options()).Status != model.Unbounded {
			seed, count := rapid.Uint64().Draw(t, "couplings"), rapid.IntRange(0, len(n.Arcs)).Draw(t, "count")
			c = testnet.Couple(n, seed, count, unit*unit/price, rapid.Bool().Draw(t, "convex"))
		}
		for _, form := range testnet.Forms {
			for _, variant := range variants {
				result := solve(t, c.Problem(form), feasibleThroughout(t, n, variant))
				if result.Status == model.Acceptable { // differences cannot resolve a low power at zero
					result.Status = model.Optimal
				}
				if err := c.Verify(result, 1e-6); err != nil {
					t.Fatal(form, " with ", variant, ": ", err)
				}
			}
		}
	})
}

func TestCoupledNetworksAgreeInEveryForm(t *testing.T) {
	c := testnet.Couple(testnet.Family("grid_congested", 1000, 1), 1, 250, 30, true)
	want := solve(t, c.Problem("laws"), testnet.Options()).Objective
	for k, form := range testnet.Forms {
		result := solve(t, c.Problem(form), testnet.Options(variants[k%len(variants)]))
		if err := c.Verify(result, 1e-7); err != nil || math.Abs(result.Objective/want-1) > 1e-10 {
			t.Errorf("%s: %v at %v, want %v", form, err, result.Objective, want)
		}
	}
}

func TestAWarmStartTakesFewerSweeps(t *testing.T) {
	n, options := testnet.Family("grid_congested", 3000, 1), testnet.Options("linear_solver=direct")
	cold := solve(t, n.Problem(), options)
	options.WarmStart = cold
	if again := solve(t, n.Problem(), options); again.Status != model.Optimal || again.Iterations != 0 || !slices.Equal(again.X, cold.X) {
		t.Errorf("its own answer is %s after %d steps", again.Status, again.Iterations)
	}
	for j := 0; j < len(n.Arcs); j += 300 {
		n.Send(j, 0.05*cold.X[j])
	}
	warm := solve(t, n.Problem(), options)
	if err := n.Verify(warm, 1e-7); err != nil || 3*warm.MinorIterations > cold.MinorIterations {
		t.Errorf("%v after %d sweeps, and %d from cold", err, warm.MinorIterations, cold.MinorIterations)
	}
}

func TestPolishingPutsArcsExactlyOnTheirBounds(t *testing.T) {
	n, options := testnet.Family("random_quadratic", 2000, 1), testnet.Options()
	exact := solve(t, n.Problem(), options)
	interior := *exact
	interior.X = slices.Clone(exact.X)
	for j, a := range n.Arcs {
		interior.X[j] = min(max(exact.X[j], a.Lower+1e-10), a.Upper-1e-10)
	}
	options.WarmStart = &interior
	polished := solve(t, n.Problem(), options)
	for j, a := range n.Arcs {
		if (exact.X[j] == a.Lower || exact.X[j] == a.Upper) && math.Abs(exact.ReducedCosts[j]) > 1e-3 && polished.X[j] != exact.X[j] {
			t.Fatalf("arc %d carries %v, not %v", j, polished.X[j], exact.X[j])
		}
	}
	if err := n.VerifyFlow(polished.X, 1e-13); err != nil {
		t.Error(err)
	}
}

func TestARunThatIsCutShortReturnsAFeasibleFlow(t *testing.T) {
	n := testnet.Family("grid_congested", 500, 1)
	stopping := testnet.Options()
	stopping.Callback = func(it *model.Iterate) error {
		if it.Iteration == 2 {
			return fmt.Errorf("enough: %w", model.ErrStop)
		}
		return nil
	}
	for want, options := range map[model.Status]*model.Options{model.Interrupted: stopping, model.IterationLimit: testnet.Options("max_iter=2")} {
		result := solve(t, n.Problem(), options)
		if err := n.VerifyFlow(result.X, 1e-12); err != nil || result.Status != want || result.Iterations != 2 {
			t.Errorf("%s after %d steps (%v), want %s", result.Status, result.Iterations, err, want)
		}
	}
	if result := solve(t, n.Problem(), testnet.Options("time_limit=0")); result.Status != model.TimeLimit {
		t.Error(result.Status)
	}
}

func TestLowPowersWhoseFlowsAreLostInRounding(t *testing.T) {
	for seed := range uint64(30) {
		n := testnet.Random(seed, 150, "power")
		for j := range n.Arcs {
			a := &n.Arcs[j]
			a.Linear, a.A, a.B = 0, a.A*math.Pow(10, float64(j%9-4)), []float64{1.2, 1.5, 1.9}[j%3]
		}
		if err := n.Verify(solve(t, n.Problem(), testnet.Options()), 1e-7); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestAnInfeasibleNetworkSoonGoesToPhaseOne(t *testing.T) {
	task, err := method.NewTask(testnet.Family("grid_congested", 3000, 1).Unbalance(2000).Problem(), testnet.Options())
	if err != nil {
		t.Fatal(err)
	}
	s, err := New(task, NewObjective(task, "auto"), task.Monitor)
	if err == nil {
		err = s.Start()
	}
	if err != nil || s.Outcome.Reason != run.LeastViolation || s.projection.sweeps > mostSweeps/4 {
		t.Errorf("%v, %s after %d sweeps", err, s.Outcome.Reason, s.projection.sweeps)
	}
}

func TestEachOfThePapersParametersChangesTheRunButNotTheAnswer(t *testing.T) {
	n := testnet.Family("grid_congested", 1500, 1)
	usual := solve(t, n.Problem(), testnet.Options("linear_solver=tree"))
	for _, setting := range []string{"eps2=1e-6", "ndecr=1", "segments=1", "segments=7"} {
		result := solve(t, n.Problem(), testnet.Options("linear_solver=tree", "parameters="+setting))
		if err := n.Verify(result, 1e-7); err != nil || slices.Equal(result.X, usual.X) {
			t.Errorf("%s: %v after %d conjugate gradient steps", setting, err, result.MinorIterations)
		}
	}
}
