package barrier_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/model"
)

// inOwnUnits restates s with x[j] in units of 1/units[j].
func (s small) inOwnUnits(units []float64) small {
	scaled := func(values []float64) []float64 {
		values = slices.Clone(values)
		for j := range values {
			values[j] *= units[j]
		}
		return values
	}
	restated := func(f formula) formula {
		return func(x []number) number {
			z := make([]number, len(x))
			for j := range z {
				z[j] = times(1/units[j], x[j])
			}
			return f(z)
		}
	}
	out := small{objective: restated(s.objective), start: scaled(s.start), lower: scaled(s.lower), upper: scaled(s.upper)}
	for _, r := range s.rows {
		if r.formula != nil {
			r.formula = restated(r.formula)
		}
		r.coefficients = slices.Clone(r.coefficients)
		for j := range r.coefficients {
			r.coefficients[j] /= units[j]
		}
		out.rows = append(out.rows, r)
	}
	return out
}

func TestVariablesInMixedUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		s, solution := planted(seed, false)
		random, units := rand.New(rand.NewPCG(seed, 1)), make([]float64, len(solution))
		for j := range units {
			units[j] = math.Exp2(float64(random.IntN(41) - 20))
		}
		result := solve(t, s.inOwnUnits(units).problem(t), "hessian="+rapid.SampledFrom([]string{"exact", "quasi_newton"}).Draw(t, "hessian"))
		for j := range units {
			result.X[j] /= units[j]
		}
		if !result.Status.Success() || !near(result.X, solution, 1e-3) || result.Iterations > 500 {
			t.Fatalf("%s after %d iterations at %v, want %v", result.Status, result.Iterations, result.X, solution)
		}
	})
}

// Each variable is at least a multiple of the one before, so the nearest feasible point is far from the start.
func TestChainsOfMultiples(t *testing.T) {
	for _, c := range []struct {
		length int
		ratio  float64
	}{{7, 10}, {4, 2000}, {30, 2}} {
		s := small{objective: func(x []number) number { return x[c.length-1] }, start: make([]float64, c.length), lower: make([]float64, c.length)}
		s.lower[0] = 1
		for i := range c.length - 1 {
			s.rows = append(s.rows, linear(0, inf, append(make([]float64, i), -c.ratio, 1)...))
		}
		result, want := solve(t, s.problem(t), "method=barrier"), math.Pow(c.ratio, float64(c.length-1))
		if result.Status != model.Optimal || math.Abs(result.Objective/want-1) > 1e-7 {
			t.Errorf("%+v: %s at %g, want %g", c, result.Status, result.Objective, want)
		}
	}
}

// The row's multiplier is 1e6, so to relax it by 1e-10 would cost 1e-4.
func TestALimitWithAHugeMultiplierIsMet(t *testing.T) {
	s := small{
		objective: func(x []number) number { return sum(times(-1, x[0]), square(x[1])) }, start: []float64{0, 0},
		rows: []row{linear(-inf, 1e-6, 1e-6, 1), linear(-inf, 0, 1e-6, -1)},
	}
	if result := solve(t, s.problem(t), "method=barrier"); result.Status != model.Optimal || math.Abs(result.Objective+0.5) > 1e-8 {
		t.Errorf("%s at %.12g", result.Status, result.Objective)
	}
}

// Node 0 sends 3.3 to node 1 over two arcs, beside a huge flow to node 2. The rows are dependent, and agree only to the rounding of that.
func TestBalancesBesideAHugeSupply(t *testing.T) {
	for _, huge := range []float64{1e6, 1e9, 1e12} {
		balances := []row{linear(huge+3.3, huge+3.3, 1, 1, 1, 1), linear(-3.3, -3.3, -1, -1), linear(-huge, -huge, 0, 0, -1, -1)}
		for first := range balances {
			s := small{
				objective: func(x []number) number { return sum(square(x[0]), times(2, square(x[1])), x[3]) },
				start:     make([]float64, 4), lower: make([]float64, 4), rows: slices.Concat(balances[first:], balances[:first]),
			}
			if result := solve(t, s.problem(t), "method=barrier"); result.Status != model.Optimal || !near(result.X[:2], []float64{2.2, 1.1}, 1e-7) {
				t.Errorf("%g, from row %d: %s at %v", huge, first, result.Status, result.X)
			}
		}
	}
}

func TestAnAnswerOfZero(t *testing.T) {
	s := small{
		objective: func(x []number) number { return sum(x[0], times(2, x[1])) }, start: []float64{1, 1}, lower: []float64{0, 0},
		rows: []row{linear(-inf, 1, 1, -1), linear(-inf, 2, -3, 1)},
	}
	if result := solve(t, s.problem(t), "method=barrier"); result.Status != model.Optimal || result.Objective != 0 {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

func TestOneInfiniteCurvatureLeavesTheOthersInUse(t *testing.T) {
	s := small{objective: func(x []number) number { return rosenbrock(x[1:]) }, start: []float64{0, -1.2, 1}, lower: []float64{0}, upper: []float64{0}}
	p := s.problem(t)
	hessian := p.Hessian
	p.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
		err := hessian(x, weight, rowWeights, values)
		values[0] = inf
		return err
	}
	if result := solve(t, p); result.Status != model.Optimal || result.Iterations > 30 {
		t.Errorf("%s after %d iterations", result.Status, result.Iterations)
	}
}
