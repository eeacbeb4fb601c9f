package law

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

func one(value float64) []float64 { return []float64{value} }

func free(n int) (lower, upper []float64) {
	return slices.Repeat(one(math.Inf(-1)), n), slices.Repeat(one(math.Inf(1)), n)
}

func evaluate(t interface{ Fatal(...any) }, s *Sum, x []float64) [3][]float64 {
	out := [3][]float64{make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))}
	if err := s.Evaluate(x, out[0], out[1], out[2]); err != nil {
		t.Fatal(err)
	}
	return out
}

func near(got, want, tol float64) bool { return math.Abs(got-want) <= tol*(1+math.Abs(want)) }

func TestLawsMatchTheirDefinitions(t *testing.T) {
	integral := func(f func(float64) float64) func(float64) float64 {
		return func(x float64) float64 { return quad.Fixed(f, 0, x, 200, nil, 0) }
	}
	cube := func(x, value, slope, _ []float64) error {
		value[0], slope[0] = x[0]*x[0]*x[0], 3*x[0]*x[0]
		return nil
	}
	for _, c := range []struct {
		term model.Term
		want func(float64) float64
	}{
		{cost.Linear(one(-3)), func(x float64) float64 { return -3 * x }},
		{cost.Quadratic(one(2)), func(x float64) float64 { return 2 * x * x }},
		{cost.Power(one(2), one(1.3)), func(x float64) float64 { return 2 * math.Pow(x, 1.3) }},
		{cost.Entropy(one(4)), func(x float64) float64 { return x * (math.Log(x/4) - 1) }},
		{cost.BPR(one(2), one(3), one(0.15), one(4)), integral(func(x float64) float64 { return 2 * (1 + 0.15*math.Pow(x/3, 4)) })},
		{cost.BPR(one(2), one(3), one(0.5), one(0)), func(x float64) float64 { return 3 * x }},
		{cost.Conical(one(2), one(3), one(4)), integral(func(x float64) float64 { return 2 * (2 + math.Hypot(4*(1-x/3), 7.0/6) - 4*(1-x/3) - 7.0/6) })},
		{cost.Conical(one(2), one(900), one(1.5)), integral(func(x float64) float64 { return 2 * (math.Hypot(1.5*(1-x/900), 2) - 1.5*(1-x/900)) })},
		{cost.Akcelik(one(2), one(3), one(6), one(0.1)), integral(func(x float64) float64 { return 2 + 1.5*(x/3-1+math.Sqrt((x/3-1)*(x/3-1)+0.8*x/9)) })},
		{cost.Akcelik(one(0), one(1), one(4), one(2)), integral(func(x float64) float64 { return x - 1 + math.Sqrt((x-1)*(x-1)+16*x) })},
		{cost.Delay(one(5)), func(x float64) float64 { return x / (5 - x) }},
		{cost.Pump(one(20), one(3)), integral(func(x float64) float64 { return -math.Sqrt(3 * (20 - x*x)) })},
		{cost.Separable(cube, false), func(x float64) float64 { return x * x * x }},
	} {
		s, err := Compile([]model.Term{c.term}, one(0), one(4))
		if err != nil {
			t.Fatal(err)
		}
		for _, x := range []float64{0.3, 1, 3.9} {
			const h = 1e-4
			got, f := evaluate(t, s, one(x)), c.want
			want := []float64{f(x), (f(x+h) - f(x-h)) / (2 * h), (f(x+h) - 2*f(x) + f(x-h)) / (h * h)}
			for order, tol := range []float64{1e-12, 1e-7, 1e-4} {
				if !near(got[order][0], want[order], tol) {
					t.Errorf("%s at %v: derivative %d is %v, want %v", c.term.Law, x, order, got[order][0], want[order])
				}
			}
		}
	}
}

func TestLawsAreFiniteAtTheEndsOfTheirDomains(t *testing.T) {
	for _, term := range []model.Term{
		cost.Power(one(1), one(1.01)), cost.Power(one(1), one(9)), cost.Entropy(one(1e-9)), cost.Entropy(one(0)),
		cost.Entropy(one(1e-250)), cost.Entropy(one(5e-324)), cost.Entropy(one(math.MaxFloat64)),
		cost.Delay(one(2)), cost.Pump(one(1489.03), one(11.52)),
	} {
		s, err := Compile([]model.Term{term}, one(0), one(100))
		if err != nil {
			t.Fatal(err)
		}
		for _, x := range [][]float64{s.Lower, s.Upper} {
			for order, values := range evaluate(t, s, x) {
				if math.IsNaN(values[0] - values[0]) {
					t.Errorf("%s at %v: derivative %d is %v", term.Law, x, order, values)
				}
			}
		}
	}
}

func TestPermutedAndOverlappingTermsAddUp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 600).Draw(t, "arcs")
		x := rapid.SliceOfN(rapid.Float64Range(-3, 3), n, n).Draw(t, "x")
		term := cost.Power(one(2), one(3))
		term.Arcs = rapid.SliceOfN(rapid.IntRange(0, n-1), 1, 900).Draw(t, "covered")
		lower, upper := free(n)
		s, err := Compile([]model.Term{term, cost.Linear(x)}, lower, upper)
		if err != nil {
			t.Fatal(err)
		}
		want, order := make([]float64, n), make([]int32, n)
		for _, j := range term.Arcs {
			want[j] += 6 * x[j] * math.Abs(x[j])
		}
		for k := range order {
			order[k] = int32(n - 1 - k)
		}
		slopes, permuted := evaluate(t, s, x)[1], evaluate(t, s.Permute(order), gather(x, order))[1]
		for k, j := range order {
			if !near(slopes[j], want[j]+x[j], 1e-12) || permuted[k] != slopes[j] {
				t.Fatalf("arc %d: slope %v, permuted %v, want %v", j, slopes[j], permuted[k], want[j]+x[j])
			}
		}
	})
}

func TestBadTermsAreNamed(t *testing.T) {
	for want, term := range map[string]model.Term{
		"cost.power: p[1] is 1, but must be above 1":  cost.Power(one(1), []float64{2, 1}),
		"cost.linear: c[0] is NaN":                    cost.Linear(one(math.NaN())),
		"q has 3 entries, but the term covers 2 arcs": cost.Quadratic(make([]float64, 3)),
		"prior[0] is -1, but must be at least 0":      cost.Entropy(one(-1)),
		"arcs[0] is 2, but there are 2 arcs":          {Law: "linear", Arcs: []int{2}, Parameters: [][]float64{{1}}},
		"arc 0 has bounds [3, 4], but its law is":     cost.Delay(one(2)),
		"no such law":             {Law: "cubic"},
		"takes 2 parameters":      {Law: "pump"},
		"the function is missing": cost.Separable(nil, true),
	} {
		if _, err := Compile([]model.Term{term}, []float64{3, 0}, []float64{4, 1}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNarrowingLeavesTheCallersBoundsAlone(t *testing.T) {
	lower, upper := free(1)
	s, err := Compile([]model.Term{cost.Entropy(one(1))}, lower, upper)
	if err != nil || s.Lower[0] != 0 || !math.IsInf(lower[0], -1) {
		t.Errorf("%v, %v, %v", err, s.Lower, lower)
	}
}

func TestExtremeParametersGiveTheTrueCostAndItsInverse(t *testing.T) {
	const subnormalLog = -1074 * math.Ln2
	for _, c := range []struct {
		term                       model.Term
		x, value, slope, curvature float64
	}{
		{cost.Entropy(one(0x1p-1074)), 1, -subnormalLog - 1, -subnormalLog, 1},
		{cost.Entropy(one(1e300)), 1, -300*math.Ln10 - 1, -300 * math.Ln10, 1},
		{cost.Entropy(one(1e-200)), 1e-100, 1e-100 * (100*math.Ln10 - 1), 100 * math.Ln10, 1e100},
		{cost.BPR(one(2), one(1e4), one(0.5), one(99)), 1e4, 2e4 + 100, 3, 99e-4},
		{cost.BPR(one(2), one(1e-4), one(0.5), one(99)), 1e-4, 2e-4 + 1e-6, 3, 99e4},
	} {
		s, err := Compile([]model.Term{c.term}, one(0), one(math.Inf(1)))
		if err != nil {
			t.Fatal(err)
		}
		got, flow := evaluate(t, s, one(c.x)), one(0)
		s.InvertSlopes(0, 1, one(c.slope), flow, new(Scratch))
		for k, ratio := range []float64{got[0][0] / c.value, got[1][0] / c.slope, got[2][0] / c.curvature, flow[0] / c.x} {
			if !near(ratio, 1, 1e-11) {
				t.Errorf("%s %v: result %d is %v times the true one", c.term.Law, c.term.Parameters, k, ratio)
			}
		}
	}
}

func TestAnUnlimitedCapacityLeavesTheFreeTime(t *testing.T) {
	s, err := Compile([]model.Term{cost.BPR(one(2), one(math.MaxFloat64), one(0.15), one(4))}, one(0), one(math.Inf(1)))
	if err != nil {
		t.Fatal(err)
	}
	if got := evaluate(t, s, one(1e6)); got[0][0] != 2e6 || got[1][0] != 2 || got[2][0] != 0 {
		t.Error(got)
	}
}
