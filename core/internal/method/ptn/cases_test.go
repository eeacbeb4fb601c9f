package ptn

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

var unlimited = math.Inf(1)

// parallel sends a supply from one node to another over arcs with these upper bounds.
func parallel(supply float64, upper []float64, terms ...model.Term) *model.Problem {
	return &model.Problem{
		Network: &model.Network{Tail: make([]int, len(upper)), Head: slices.Repeat([]int{1}, len(upper)), Supply: []float64{supply, -supply}},
		Lower:   make([]float64, len(upper)), Upper: upper, Terms: terms,
	}
}

func one(value float64) []float64 { return []float64{value} }

// ownLaw makes a term of a function that returns a value and a slope.
func ownLaw(f func(x float64) (value, slope float64)) model.Term {
	return cost.Separable(func(x, value, slope, _ []float64) error {
		for k := range x {
			value[k], slope[k] = f(x[k])
		}
		return nil
	}, false)
}

func TestClosedFormAnswers(t *testing.T) {
	open, root := []float64{unlimited, unlimited}, math.Sqrt(0.1)
	logarithm := ownLaw(func(x float64) (float64, float64) { return -math.Log(x), -1 / x })
	cliff := ownLaw(func(x float64) (float64, float64) { return -math.Sqrt(2.1 - x), 0.5 / math.Sqrt(2.1-x) })
	for name, c := range map[string]struct {
		problem *model.Problem
		want    []float64
	}{
		"resistors":                     {parallel(3, open, cost.Quadratic([]float64{1, 2})), []float64{2, 1}},
		"no flow under a power":         {parallel(0, open, cost.Power(one(1), one(1.5))), []float64{0, 0}},
		"a power that leaves zero":      {parallel(5, open, cost.Power([]float64{1, 2}, one(1.5))), []float64{4, 1}},
		"entropy keeps its proportions": {parallel(1e9, open, cost.Entropy([]float64{1, 3})), []float64{2.5e8, 7.5e8}},
		"priors near overflow":          {parallel(1, open, cost.Entropy([]float64{1e300, 3e300})), []float64{0.25, 0.75}},
		"entropy forced to zero":        {parallel(0, open, cost.Entropy([]float64{1, 3})), []float64{0, 0}},
		"entropy that is all but zero":  {parallel(1, open, cost.Entropy(one(1)), cost.Linear([]float64{0, 120})), []float64{1, 0}},
		"queues near their capacity":    {parallel(10.999, open, cost.Delay([]float64{1, 10})), []float64{1 - 1e-3*root/(1+root), 10 - 1e-3/(1+root)}},
		"the caller's logarithm":        {parallel(3, open, logarithm, cost.Linear([]float64{0, 0.5})), []float64{2, 1}},
		"undefined beyond a point":      {parallel(4, open, cliff), []float64{2, 2}},
	} {
		for _, variant := range variants {
			result := solve(t, c.problem, testnet.Options(variant))
			if result.Status != model.Optimal || !floats.EqualApprox(result.X, c.want, 1e-6) {
				t.Errorf("%s with %s: %s at %v, want %v", name, variant, result.Status, result.X, c.want)
			}
		}
	}
}

func TestAConcaveCycleIsUnboundedAndAFadingOneIsNot(t *testing.T) {
	fading := ownLaw(func(x float64) (float64, float64) { return math.Exp(-x), -math.Exp(-x) })
	for _, variant := range variants {
		problem := parallel(1, []float64{unlimited, unlimited}, cost.Power(one(-1), one(1.5)))
		problem.Network.Tail[1], problem.Network.Head[1] = 1, 0
		if result := solve(t, problem, testnet.Options(variant)); result.Status != model.Unbounded || len(result.Cycle) != 2 {
			t.Errorf("%s: %s with cycle %v", variant, result.Status, result.Cycle)
		}
		problem.Terms = []model.Term{fading}
		if result := solve(t, problem, testnet.Options(variant)); result.Status == model.Unbounded || result.Objective > 1e-6 {
			t.Errorf("%s: %s at %v", variant, result.Status, result.Objective)
		}
	}
}

func TestAnObjectiveWithNoValueIsAnEvaluationError(t *testing.T) {
	problem := parallel(1, []float64{1, 1}, ownLaw(func(float64) (float64, float64) { return math.NaN(), 0 }))
	for _, variant := range variants {
		if result := solve(t, problem, testnet.Options(variant)); result.Status != model.EvaluationError {
			t.Errorf("%s: %s", variant, result.Status)
		}
	}
}

func TestFunctionsAreCalledOnlyInsideTheBounds(t *testing.T) {
	for seed := range uint64(40) {
		c := testnet.Couple(testnet.Random(seed, 12, "power", "entropy"), seed, 5, 1, false)
		problem := c.Problem("gradient")
		gradient := problem.Gradient
		if gradient == nil {
			continue
		}
		problem.Gradient = func(x, out []float64) error {
			for j, a := range c.Arcs {
				if !(x[j] >= a.Lower && x[j] <= a.Upper) {
					t.Fatalf("seed %d: arc %d carries %v", seed, j, x[j])
				}
			}
			return gradient(x, out)
		}
		solve(t, problem, testnet.Options(variants[int(seed)%len(variants)]))
	}
}

// Two cheap arcs lie behind a cut of queues that is full to seven digits, so that their slopes are 1e13 times theirs.
func TestCheapArcsMoveBesideAlmostFullQueues(t *testing.T) {
	problem := &model.Problem{
		Network: &model.Network{Tail: []int{0, 0, 1, 1}, Head: []int{1, 1, 2, 2}, Supply: []float64{9, 0, -9}},
		Lower:   make([]float64, 4), Upper: slices.Repeat(one(unlimited), 4), Start: []float64{9, 0, 4, 5},
		Terms: []model.Term{cost.Delay([]float64{20, 20, 4 * (1 + 2e-7), 5 * (1 + 2e-7)})},
	}
	if result := solve(t, problem, testnet.Options("max_iter=30")); math.Abs(result.X[0]-4.5) > 1e-6 {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

func TestAStartLeavesTheBoundsThatItCan(t *testing.T) {
	problem := parallel(2, []float64{9, 9, 9}, ownLaw(func(x float64) (float64, float64) { return -math.Log(x), -1 / x }))
	problem.Terms[0].Arcs, problem.Start = []int{0, 1}, []float64{2, 0, 0}
	problem.Network.Supply, problem.Network.Head[2] = []float64{2, -2, 0}, 2 // the last arc is held at zero
	if result := solve(t, problem, testnet.Options()); result.Status != model.Optimal || !floats.EqualApprox(result.X, []float64{1, 1, 0}, 1e-6) {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

func TestEntropyWhoseLeastFlowsAreBelowRounding(t *testing.T) {
	for _, prior := range []float64{1e-140, 1e-310} {
		result := solve(t, parallel(1e6, []float64{2e6, 2e6}, cost.Entropy([]float64{prior, 1})), testnet.Options())
		if result.Status != model.Optimal || result.X[0] > 1e-8 {
			t.Errorf("with a prior of %g: %s at %v", prior, result.Message, result.X)
		}
	}
}
