package driver_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// requireProof checks a result's Farkas vector or ray in plain arithmetic, for linear rows and moderate numbers.
func requireProof(t interface{ Fatal(...any) }, p *model.Problem, r *model.Result) {
	const small = 1e-9
	if p.Network != nil {
		p = testnet.AsRows(p)
	}
	a, holds := p.Linear, !r.Unproven
	if r.Status == model.Infeasible {
		y, z, gap := slices.Concat(r.Infeasibility.Multipliers, r.Infeasibility.Potentials), make([]float64, len(r.X)), 0.0
		for k, entry := range a.Values {
			z[a.Cols[k]] += entry * y[a.Rows[k]]
		}
		for i, weight := range y {
			if weight != 0 {
				gap += min(weight*p.RowLower[i], weight*p.RowUpper[i])
			}
		}
		for j, weight := range z {
			if math.Abs(weight) > small {
				gap -= max(weight*p.Lower[j], weight*p.Upper[j])
			}
		}
		holds = holds && gap > small
	} else {
		change := make([]float64, len(p.RowLower))
		for k, entry := range a.Values {
			change[a.Rows[k]] += entry * r.Ray[a.Cols[k]]
		}
		lower, upper := slices.Concat(p.Lower, p.RowLower), slices.Concat(p.Upper, p.RowUpper)
		for k, move := range slices.Concat(r.Ray, change) {
			holds = holds && (move <= small || upper[k] == unlimited) && (move >= -small || lower[k] == -unlimited)
		}
		holds = holds && r.Residuals.Feasibility <= 1e-6
	}
	if !holds {
		t.Fatal("no proof: ", r.Message, r.Infeasibility, r.Ray)
	}
}

func TestEveryMethodProvesWhatItRefusesOnANetworkAndOnItsRows(t *testing.T) {
	seen := map[model.Status]int{}
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		n := testnet.Random(seed, 10, "", "", "power").AddSides(seed, rapid.IntRange(0, 3).Draw(t, "sides"), false)
		n.Unbalance(rapid.SampledFrom([]float64{0, 0, 20}).Draw(t, "moved"))
		if rapid.Bool().Draw(t, "cycle") && len(n.Supply) > 1 {
			n.Arcs = append(n.Arcs, linearArc(0, 1, unlimited, -3), linearArc(1, 0, unlimited, 2.9))
		}
		want := solveWith(t, n.Problem()).Status
		if want != model.Infeasible && want != model.Unbounded {
			return
		}
		seen[want]++
		for _, p := range []*model.Problem{n.Problem(), testnet.AsRows(n.Problem())} {
			for _, method := range []string{"auto", "barrier", "auglag", "ngtn"} {
				result := solveWith(t, p, "method="+method)
				if result.Status != want {
					t.Fatalf("%s by %s, but %s by auto", result.Status, method, want)
				}
				requireProof(t, p, result)
				if want == model.Unbounded && n.Objective(floats.AddTo(slices.Clone(result.X), result.X, result.Ray)) >= n.Objective(result.X) {
					t.Fatal("the cost does not fall along ", result.Ray)
				}
			}
		}
	})
	if min(seen[model.Infeasible], seen[model.Unbounded]) < 5 {
		t.Error("too few refusals: ", seen)
	}
}

func TestAHugeSupplyHidesNoShortfall(t *testing.T) {
	n := &testnet.Network{Supply: []float64{1e12 + 10, -10, -1e12}, Arcs: []testnet.Arc{linearArc(0, 1, 10-0x1p-12, 1), linearArc(0, 2, unlimited, 0)}}
	for _, method := range append(linearMethods, "ngtn") {
		result := solveWith(t, n.Problem(), "method="+method)
		if found := result.Infeasibility; found == nil || !slices.Equal(found.Nodes, []int{1}) || found.Shortfall != 0x1p-12 {
			t.Errorf("%s: %s with %+v", method, result.Status, found)
		}
	}
}

// multiples minimises the last of n variables, where the first is at least 1 and each other ten times the one before.
func multiples(n int, most float64) *model.Problem {
	p := boxed(n, 0, most)
	p.Lower[0], p.Linear = 1, &model.Matrix{}
	for i := range n - 1 {
		addEntry(p.Linear, i, i, -10)
		addEntry(p.Linear, i, i+1, 1)
		p.RowLower, p.RowUpper = append(p.RowLower, 0), append(p.RowUpper, unlimited)
	}
	p.Terms = []model.Term{cost.Linear(append(make([]float64, n-1), 1))}
	return p
}

// behindCallback hides a problem's linear rows in a function, without derivatives.
func behindCallback(p *model.Problem) *model.Problem {
	a := p.Linear
	p.Linear, p.Rows = nil, func(x, values []float64) error {
		clear(values)
		for k, entry := range a.Values {
			values[a.Rows[k]] += entry * x[a.Cols[k]]
		}
		return nil
	}
	return p
}

func TestAChainOfMultiplesIsRefusedOnlyIfItsEndIsCapped(t *testing.T) {
	for _, n := range []int{7, 11} {
		last := math.Pow(10, float64(n-1))
		for _, p := range []*model.Problem{multiples(n, unlimited), multiples(n, 1e20), behindCallback(multiples(n, unlimited))} {
			if result := solveWith(t, p); !result.Status.Success() || math.Abs(result.Objective/last-1) > 1e-6 {
				t.Errorf("%d variables: %s at %v", n, result.Status, result.Objective)
			}
			if result := solveWith(t, p, "method=ngtn"); result.Status == model.Infeasible {
				t.Errorf("%d variables by ngtn: %s", n, result.Message)
			}
		}
		if result := solveWith(t, multiples(n, last/2)); result.Status != model.Infeasible || result.Unproven {
			t.Errorf("%d variables, capped: %s", n, result.Message)
		}
	}
}

// equations states rows(x) = limits by values alone, from the origin.
func equations(n int, rows func(x []float64) []float64, limits ...float64) *model.Problem {
	p := boxed(n, -unlimited, unlimited)
	p.RowLower, p.RowUpper, p.Rows = limits, limits, func(x, values []float64) error { copy(values, rows(x)); return nil }
	return p
}

func TestAStationaryViolationIsLeftUnlessItIsAMinimum(t *testing.T) {
	circle := func(x []float64) []float64 { return []float64{x[0]*x[0] + x[1]*x[1]} }
	pipes := func(x []float64) []float64 {
		return []float64{x[0] - x[1], x[2] + 0.1*x[0]*math.Abs(x[0]), x[2] - 0.2*x[1]*math.Abs(x[1])}
	}
	cubes := func(x []float64) []float64 {
		return []float64{x[0] * x[0] * x[0], x[1] * x[1] * x[1], x[2] * x[2] * x[2]}
	}
	for _, method := range []string{"auto", "ngtn"} {
		for name, p := range map[string]*model.Problem{
			"a circle": equations(2, circle, 1), "two pipes": equations(3, pipes, 0, 60, 40), "two pipes, reversed": equations(3, pipes, 0, 40, 60),
			"three inflections": equations(3, cubes, 8, -8, 1),
			"a product":         equations(2, func(x []float64) []float64 { return []float64{x[0] * x[1]} }, -1),
		} {
			if result := solveWith(t, p, "method="+method); !result.Status.Success() {
				t.Errorf("%s by %s: %s at %v", name, method, result.Message, result.X)
			}
		}
		result := solveWith(t, equations(2, circle, -1), "method="+method)
		if result.Status != model.Infeasible || !result.Unproven || !strings.Contains(result.Message, "unproven") || math.Abs(result.Infeasibility.Shortfall-1) > 1e-6 {
			t.Errorf("a circle of negative radius by %s: %s", method, result.Message)
		}
	}
}

func TestABoxIsNeverUnbounded(t *testing.T) {
	p := boxed(3, 0, 90)
	p.Start = []float64{1, 1, 1}
	p.Objective = func(x []float64) (float64, error) { return -math.Exp(x[0]) - math.Exp(x[1]) - math.Exp(x[2]), nil }
	p.Gradient = func(x, g []float64) error {
		g[0], g[1], g[2] = -math.Exp(x[0]), -math.Exp(x[1]), -math.Exp(x[2])
		return nil
	}
	for _, method := range []string{"auto", "ngtn"} {
		if result := solveWith(t, p, "method="+method); !result.Status.Success() || slices.Min(result.X) < 90-1e-4 {
			t.Errorf("%s: %s at %v", method, result.Status, result.X)
		}
	}
}

// The rows x - y >= 1 and x - y <= 0 leave the ray (1, 1), along which their conflict is soon lost in rounding.
func TestARayWithoutAFeasiblePointIsInfeasible(t *testing.T) {
	p := boxed(2, 0, unlimited)
	p.Terms, p.RowLower, p.RowUpper = []model.Term{cost.Linear([]float64{-1})}, []float64{1, -unlimited}, []float64{unlimited, 0}
	p.Linear = &model.Matrix{Pattern: model.Pattern{Rows: []int{0, 0, 1, 1}, Cols: []int{0, 1, 0, 1}}, Values: []float64{1, -1, 3, -3}}
	for _, method := range []string{"auto", "barrier", "ngtn"} {
		result := solveWith(t, p, "method="+method)
		if result.Status != model.Infeasible {
			t.Fatalf("%s: %s", method, result.Message)
		}
		requireProof(t, p, result)
	}
}

func TestAStopDuringTheSearchIsReportedAsOne(t *testing.T) {
	unbounded := equations(2, func(x []float64) []float64 { return []float64{x[1] * x[1]} }, 1)
	unbounded.Terms = []model.Term{cost.Linear([]float64{-1, 0})}
	for _, p := range []*model.Problem{unbounded, equations(1, func(x []float64) []float64 { return []float64{x[0] * x[0]} }, -1)} {
		rows, calls, allowed := p.Rows, 0, math.MaxInt
		p.Rows = func(x, values []float64) error {
			calls++
			if calls > allowed {
				return model.ErrStop
			}
			return rows(x, values)
		}
		whole, needed := solveWith(t, p).Status, calls
		for allowed = needed - 1; allowed > 0; allowed -= 1 + needed/100 {
			calls = 0
			if result, err := core.Solve(p, nil); err != nil || result.Status != model.Interrupted && result.Status != whole {
				t.Fatalf("%s, stopped after %d of %d calls: %+v, %v", whole, allowed, needed, result, err)
			}
		}
	}
}
