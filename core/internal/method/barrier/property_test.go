package barrier_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/model"
)

// planted returns a strictly convex problem that is built around its solution. It has every
// kind of bound and row, active, weakly active or slack, and rows that repeat.
func planted(seed uint64, withCurves bool) (s small, solution []float64) {
	random := rand.New(rand.NewPCG(seed, 4))
	n := 1 + random.IntN(7)
	draw := func() []float64 {
		values := make([]float64, n)
		for j := range values {
			values[j] = float64(random.IntN(9)-4) / 2
		}
		return values
	}
	// limits returns limits around a value, and a multiplier that suits them.
	limits := func(value float64, kinds int) (lower, upper, price float64) {
		price = float64(random.IntN(4))
		switch random.IntN(kinds) {
		case 0:
			return -inf, value, -price
		case 1:
			return -inf, value + 1, 0
		case 2:
			return value, value + 2, price
		case 3:
			return -inf, inf, 0
		}
		return value, value, price - 1
	}
	solution, s.start = draw(), draw()
	slope := make([]float64, n)
	s.lower, s.upper = make([]float64, n), make([]float64, n)
	for j, x := range solution {
		s.lower[j], s.upper[j], slope[j] = limits(x, 5)
	}
	for range random.IntN(n + 2) {
		next, kinds := linear(0, 0, draw()...), 5
		if centre := draw(); withCurves && random.IntN(2) == 0 {
			next, kinds = curved(0, 0, func(x []number) number { return distance(x, centre) }), 2
		}
		var price float64
		next.lower, next.upper, price = limits(next.function().at(solution, 0, 0).Real, kinds)
		for j := range slope {
			slope[j] += price * next.function().at(solution, j, j).E1mag
		}
		s.rows = append(s.rows, slices.Repeat([]row{next}, 1+random.IntN(5)/4)...)
	}
	s.objective = func(x []number) number { return sum(distance(x, solution), linear(0, 0, slope...).function()(x)) }
	return s, solution
}

func distance(x []number, from []float64) (squared number) {
	for j, v := range x {
		squared = sum(squared, square(plus(-from[j], v)))
	}
	return squared
}

func TestQuadraticProgramsTakeFewSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, solution := planted(rapid.Uint64().Draw(t, "seed"), false)
		result := solve(t, s.problem(t))
		if result.Status != model.Optimal || !near(result.X, solution, 1e-3) || s.kktError(result) > 1e-6 || result.Iterations > 25 {
			t.Fatalf("%s at %v after %d iterations, want %v", result.Status, result.X, result.Iterations, solution)
		}
	})
}

// inUnits restates a problem with x, the objective and the rows each multiplied by a factor.
func (s small) inUnits(length, cost, rows float64) small {
	scaled := func(values []float64, factor float64) []float64 {
		values = slices.Clone(values)
		for k := range values {
			values[k] *= factor
		}
		return values
	}
	restated := func(f formula, factor float64) formula {
		return func(x []number) number {
			for j := range x {
				x[j] = times(1/length, x[j])
			}
			return times(factor, f(x))
		}
	}
	other := small{objective: restated(s.objective, cost), start: scaled(s.start, length), lower: scaled(s.lower, length), upper: scaled(s.upper, length)}
	for _, r := range s.rows {
		next := linear(rows*r.lower, rows*r.upper, scaled(r.coefficients, rows/length)...)
		if r.formula != nil {
			next.formula = restated(r.formula, rows)
		}
		other.rows = append(other.rows, next)
	}
	return other
}

func TestConvexProblemsInAnyUnits(t *testing.T) {
	unit := rapid.SampledFrom([]float64{1, 0x1p-20, 0x1p20})
	rapid.Check(t, func(t *rapid.T) {
		s, solution := planted(rapid.Uint64().Draw(t, "seed"), true)
		length, cost, rows := unit.Draw(t, "length"), unit.Draw(t, "cost"), unit.Draw(t, "rows")
		hessian := rapid.SampledFrom([]string{"exact", "quasi_newton", "limited_memory"}).Draw(t, "hessian")
		result := solve(t, s.inUnits(length, cost, rows).problem(t), "hessian="+hessian)
		want := s.objective.at(solution, 0, 0).Real
		if !result.Status.Success() || math.Abs(result.Objective/cost-want) > 1e-5*(1+math.Abs(want)) {
			t.Fatalf("%s at %v after %d iterations, want %v", result.Status, result.Objective/cost, result.Iterations, want)
		}
	})
}

func TestAContradictionIsFound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, _ := planted(rapid.Uint64().Draw(t, "seed"), rapid.Bool().Draw(t, "curved"))
		ones := slices.Repeat([]float64{1}, len(s.start))
		s.rows = append(s.rows, linear(1, inf, ones...), linear(-inf, 0, ones...))
		if result := solve(t, s.problem(t)); result.Status != model.Infeasible || len(result.Infeasibility.Rows) == 0 || result.Iterations > 600 {
			t.Fatalf("%s (%s) after %d iterations", result.Status, result.Message, result.Iterations)
		}
	})
}

func TestANonconvexProblemFromAnyStart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := hs71
		s.start = rapid.SliceOfN(rapid.Float64Range(-10, 10), 4, 4).Draw(t, "start")
		if result := solve(t, s.problem(t)); result.Status != model.Optimal || s.kktError(result) > 1e-6 {
			t.Fatalf("%s at %v, with an error of %v", result.Status, result.X, s.kktError(result))
		}
	})
}
