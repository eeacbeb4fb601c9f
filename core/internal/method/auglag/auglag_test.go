package auglag

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var (
	superlinear = []string{"us1h", "us1d", "us1q", "us2h", "us2d"}
	updates     = append([]string{"auto", "uo"}, superlinear...)
	unlimited   = math.Inf(1)
)

func using(update string) *model.Options { return testnet.Options("multiplier_update=" + update) }

// resistors sends 6 units over three parallel arcs that each cost x², so 2 on each is best without rows.
func resistors(sides ...testnet.Side) *testnet.Network {
	arc := testnet.Arc{Head: 1, Upper: unlimited, Law: "power", A: 1, B: 2}
	return &testnet.Network{Supply: []float64{6, -6}, Arcs: []testnet.Arc{arc, arc, arc}, Sides: sides}
}

// row bounds linear x + square x² on one arc.
func row(arc int, linear, square, lower, upper float64) testnet.Side {
	return testnet.Side{Arcs: []int{arc}, Linear: []float64{linear}, Square: []float64{square}, Lower: lower, Upper: upper}
}

func TestEachKindOfRowHasItsFlowAndMultiplier(t *testing.T) {
	// With x on the first arc the least cost is x² + (6 - x)²/2, whose slope is 3x - 6.
	for name, c := range map[string]struct {
		side             testnet.Side
		flow, multiplier float64
	}{
		"an equality":             {row(0, 1, 0, 4, 4), 4, 6},
		"an upper limit":          {row(0, 1, 0, -unlimited, 1), 1, -3},
		"a range, from below":     {row(0, 1, 0, 3, 5), 3, 3},
		"a range that is slack":   {row(0, 1, 0, 1, 5), 2, 0},
		"no limits":               {row(0, 1, 0, -unlimited, unlimited), 2, 0},
		"a large coefficient":     {row(0, 1e6, 0, 4e6, 4e6), 4, 6e-6},
		"a convex row":            {row(0, 0, 1, -unlimited, 1), 1, -1.5},
		"a row that is concave":   {row(0, 0, 1, 16, unlimited), 4, 0.75},
		"a nonlinear equality":    {row(0, 0, 1, 9, 9), 3, 0.5},
		"a row without any entry": {row(0, 0, 0, -1, 1), 2, 0},
	} {
		for _, update := range updates {
			result := solve(t, resistors(c.side).Problem(), using(update))
			if result.Status != model.Optimal || math.Abs(result.X[0]-c.flow) > 1e-6 || math.Abs(result.Multipliers[0]-c.multiplier) > 1e-6*math.Abs(c.multiplier) {
				t.Errorf("%s by %s: %s at %v with multiplier %v", name, update, result.Status, result.X, result.Multipliers)
			}
		}
	}
}

func TestDependentRowsAreMet(t *testing.T) {
	total := testnet.Side{Arcs: []int{0, 1, 2}, Linear: []float64{1, 1, 1}, Square: make([]float64, 3), Lower: 6, Upper: 6}
	n := resistors(row(0, 1, 0, 4, 4), row(0, 1, 0, 4, 4), row(0, -2, 0, -8, -8), total)
	for _, update := range updates {
		if result := solve(t, n.Problem(), using(update)); n.Verify(result, 1e-7) != nil || !floats.EqualApprox(result.X, []float64{4, 1, 1}, 1e-7) {
			t.Errorf("%s: %s at %v", update, result.Status, result.X)
		}
	}
}

func TestRowsThatCannotBeMetAreNamed(t *testing.T) {
	slack := row(2, 1, 0, -1, 10)
	for name, c := range map[string]struct {
		sides     []testnet.Side
		rows      []int
		shortfall float64
	}{
		"more than the supply":   {[]testnet.Side{slack, row(0, 1, 0, 7, unlimited)}, []int{1}, 1},
		"two that disagree":      {[]testnet.Side{row(0, 1, 0, 1, 1), slack, row(0, 1, 0, 2, 2)}, []int{0, 2}, 0.5},
		"a square below zero":    {[]testnet.Side{row(0, -2, 1, -unlimited, -2), slack}, []int{0}, 1},
		"a constant outside it":  {[]testnet.Side{row(0, 0, 0, 1, 2)}, []int{0}, 1},
		"only just out of reach": {[]testnet.Side{row(0, 1, 0, 6.001, unlimited)}, []int{0}, 0.001},
	} {
		for _, update := range updates {
			result := solve(t, resistors(c.sides...).Problem(), using(update))
			if found := result.Infeasibility; result.Status != model.Infeasible || !slices.Equal(found.Rows, c.rows) || math.Abs(found.Shortfall/c.shortfall-1) > 1e-5 {
				t.Errorf("%s by %s: %s with %+v", name, update, result.Status, found)
			}
		}
	}
}

func TestAnInfeasibleNetworkStillNamesItsCut(t *testing.T) {
	n := resistors(row(0, 1, 0, 0, 1))
	for j := range n.Arcs {
		n.Arcs[j].Upper = 1
	}
	if result := solve(t, n.Problem(), using("auto")); result.Status != model.Infeasible || n.Verify(result, 1e-9) != nil {
		t.Error(result.Status, result.Infeasibility)
	}
}

func TestACycleIsUnboundedUnlessARowHoldsIt(t *testing.T) {
	for _, update := range updates {
		n := resistors(row(0, 1, 0, 3, 3))
		n.Arcs = append(n.Arcs, testnet.Arc{Upper: unlimited, Linear: -1})
		if result := solve(t, n.Problem(), using(update)); result.Status != model.Unbounded || n.Verify(result, 1e-7) != nil {
			t.Errorf("%s: %s at %v", update, result.Status, result.X)
		}
		n.Sides = append(n.Sides, row(3, 1, 0, -unlimited, 1e4))
		if result := solve(t, n.Problem(), using(update)); result.Status != model.Optimal || math.Abs(result.X[3]-1e4) > 1e-3 {
			t.Errorf("%s with the row: %s at %v", update, result.Status, result.X)
		}
	}
}

func TestAwkwardNetworksWithRows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}, {"", "power", "entropy"}}).Draw(t, "laws")
		seed, unit := rapid.Uint64().Draw(t, "seed"), rapid.SampledFrom([]float64{1, 1e-6, 1e6}).Draw(t, "unit")
		n := testnet.Random(seed, 15, laws...).Rescaled(unit, unit)
		if !withRows(t, n, seed, unit) {
			return
		}
		c := testnet.Couple(n, seed, rapid.IntRange(0, 10).Draw(t, "couplings"), unit, rapid.Bool().Draw(t, "convex"))
		problem := c.Problem(rapid.SampledFrom(testnet.Forms).Draw(t, "form"))
		for _, update := range updates {
			options := using(update)
			options.LinearSolver = rapid.SampledFrom([]string{"auto", "iterative", "tree"}).Draw(t, "linear_solver")
			if err := c.Verify(solve(t, problem, options), 1e-5); err != nil {
				t.Fatal(update, ": ", err)
			}
		}
	})
}

func TestSuperlinearUpdatesTakeFewerIterations(t *testing.T) {
	n := testnet.Family("side_constrained", 800, 1)
	first := solve(t, n.Problem(), using("uo"))
	for _, update := range superlinear {
		result := solve(t, n.Problem(), using(update))
		if err := n.Verify(result, 1e-6); err != nil || math.Abs(result.Objective/first.Objective-1) > 1e-7 {
			t.Errorf("%s: %v at %v, and uo at %v", update, err, result.Objective, first.Objective)
		}
		if result.Iterations >= first.Iterations || result.Penalty > first.Penalty {
			t.Errorf("%s took %d iterations to a penalty of %v, and uo %d to %v", update, result.Iterations, result.Penalty, first.Iterations, first.Penalty)
		}
	}
}

func TestKnownMultipliersSaveIterations(t *testing.T) {
	n, options := testnet.Family("side_constrained", 400, 2), using("us2h")
	problem := n.Problem()
	cold := solve(t, problem, options)
	problem.StartMultipliers = cold.Multipliers
	if guessed := solve(t, problem, options); n.Verify(guessed, 1e-6) != nil || 2*guessed.Iterations > cold.Iterations {
		t.Errorf("%s after %d iterations, and %d without them", guessed.Status, guessed.Iterations, cold.Iterations)
	}
	options.WarmStart = cold
	if warm := solve(t, n.Problem(), options); n.Verify(warm, 1e-6) != nil || warm.Iterations > 2 {
		t.Errorf("its own answer is %s after %d iterations", warm.Status, warm.Iterations)
	}
}

func TestARunThatIsCutShortKeepsTheBalances(t *testing.T) {
	n, seen := testnet.Family("side_constrained", 400, 1), 0
	stopping := using("uo")
	stopping.Callback = func(*model.Iterate) error {
		seen++
		if seen == 3 {
			return model.ErrStop
		}
		return nil
	}
	for want, options := range map[model.Status]*model.Options{
		model.Interrupted: stopping, model.IterationLimit: testnet.Options("multiplier_update=uo", "max_iter=3"),
	} {
		result := solve(t, n.Problem(), options)
		bare := testnet.Network{Supply: n.Supply, Arcs: n.Arcs}
		if err := bare.VerifyFlow(result.X, 1e-12); err != nil || result.Status != want || result.Iterations != 3 {
			t.Errorf("%s after %d iterations (%v), want %s", result.Status, result.Iterations, err, want)
		}
	}
}
