package barrier_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/num/hyperdual"

	"nlpnet/core"
	"nlpnet/core/model"
)

func sumOfSquares(x []number) (total number) {
	for _, v := range x {
		total = sum(total, square(v))
	}
	return total
}

func rosenbrock(x []number) (total number) {
	for j := 1; j < len(x); j++ {
		total = sum(total, times(100, square(minus(x[j], square(x[j-1])))), square(plus(-1, x[j-1])))
	}
	return total
}

// hs71 is problem 71 of Hock and Schittkowski's collection.
var hs71 = small{
	objective: func(x []number) number { return sum(product(x[0], x[3], sum(x[:3]...)), x[2]) },
	rows:      []row{curved(25, inf, func(x []number) number { return product(x...) }), curved(40, 40, sumOfSquares)},
	start:     []float64{1, 5, 5, 1}, lower: []float64{1, 1, 1, 1}, upper: []float64{5, 5, 5, 5},
}

// published holds problems of that collection with their optimal objectives.
var published = map[string]struct {
	small
	want float64
}{
	"1": {small{objective: rosenbrock, start: []float64{-2, 1}, lower: []float64{-inf, -1.5}}, 0},
	"6": {small{
		objective: func(x []number) number { return square(plus(-1, x[0])) }, start: []float64{-1.2, 1},
		rows: []row{curved(0, 0, func(x []number) number { return times(10, minus(x[1], square(x[0]))) })},
	}, 0},
	"7": {small{
		objective: func(x []number) number { return minus(hyperdual.Log(plus(1, square(x[0]))), x[1]) }, start: []float64{2, 2},
		rows: []row{curved(4, 4, func(x []number) number { return sum(square(plus(1, square(x[0]))), square(x[1])) })},
	}, -math.Sqrt(3)},
	"14": {small{
		objective: func(x []number) number { return sum(square(plus(-2, x[0])), square(plus(-1, x[1]))) }, start: []float64{2, 2},
		rows: []row{linear(-1, -1, 1, -2), curved(-inf, 1, func(x []number) number { return sum(times(0.25, square(x[0])), square(x[1])) })},
	}, 9 - 2.875*math.Sqrt(7)},
	"37": {small{
		objective: func(x []number) number { return times(-1, product(x...)) }, rows: []row{linear(0, 72, 1, 2, 2)},
		start: []float64{10, 10, 10}, lower: []float64{0, 0, 0}, upper: []float64{42, 42, 42},
	}, -3456},
	"71": {hs71, 17.0140173},
}

// withoutDerivatives keeps only the functions' values.
func withoutDerivatives(p *model.Problem) *model.Problem {
	p.Gradient, p.Jacobian, p.JacobianPattern, p.Hessian, p.HessianPattern = nil, nil, nil, nil, nil
	return p
}

// everyWay solves a problem with each line search and each source of derivatives.
func everyWay(t *testing.T, s small, check func(way string, result *model.Result)) {
	t.Helper()
	for _, way := range []string{
		"line_search=filter", "line_search=penalty", "hessian=quasi_newton", "hessian=limited_memory",
		"hessian=differences", "line_search=penalty hessian=quasi_newton",
	} {
		check(way, solve(t, s.problem(t), strings.Fields(way)...))
	}
	check("no derivatives", solve(t, withoutDerivatives(s.problem(t))))
}

func TestPublishedOptima(t *testing.T) {
	for name, c := range published {
		everyWay(t, c.small, func(way string, result *model.Result) {
			if !result.Status.Success() || !near([]float64{result.Objective}, []float64{c.want}, 1e-7) || c.kktError(result) > 1e-5 {
				t.Errorf("problem %s, %s: %s at %v with an error of %v", name, way, result.Status, result.Objective, c.kktError(result))
			}
		})
	}
}

func TestCasesThatTripSolvers(t *testing.T) {
	first := func(x []number) number { return x[0] }
	for name, c := range map[string]struct {
		small
		x, multipliers []float64
	}{
		"weakly active bounds": {small: small{objective: sumOfSquares, start: []float64{0, 0.5}, lower: []float64{0, 0}, upper: []float64{1, 1}},
			x: []float64{0, 0}},
		"a weakly active bound beside a free variable": {small: small{
			objective: func(x []number) number { return sum(square(x[0]), square(plus(-3, x[1]))) }, start: []float64{1, 1}, lower: []float64{0},
		}, x: []float64{0, 3}},
		"multipliers of a kink": {small{objective: func(x []number) number { return x[1] }, start: []float64{1, 3},
			rows: []row{linear(-inf, 0, 1, -1), linear(-inf, 0, -1, -1)}}, []float64{0, 0}, []float64{-0.5, -0.5}},
		"a row stated three times": {small: small{objective: sumOfSquares, start: []float64{3, 0},
			rows: slices.Repeat([]row{linear(1, 1, 1, 1)}, 3)}, x: []float64{0.5, 0.5}},
		"a curved row stated three times": {small: small{objective: first, start: []float64{0.3, 2},
			rows: slices.Repeat([]row{curved(4, 4, sumOfSquares)}, 3)}, x: []float64{-2, 0}},
		"a start where the row has no gradient": {small: small{objective: first, start: []float64{0, 0},
			rows: []row{curved(4, 4, sumOfSquares)}}, x: []float64{-2, 0}},
		"rows that leave no interior": {small: small{objective: sumOfSquares, start: []float64{3, 0},
			rows: []row{linear(1, inf, 1, 1), linear(-inf, 1, 1, 1)}}, x: []float64{0.5, 0.5}},
		"a start near a maximum": {small: small{objective: func(x []number) number { return hyperdual.Cos(x[0]) },
			start: []float64{0.01}, lower: []float64{-1}, upper: []float64{6}}, x: []float64{math.Pi}},
		// Wächter and Biegler (2000): steps that keep the linearised rows and the bounds cannot get there.
		"linearisations that jam": {small: small{objective: first, start: []float64{-2, 3, 1}, lower: []float64{-inf, 0, 0},
			rows: []row{curved(1, 1, func(x []number) number { return minus(square(x[0]), x[1]) }), linear(0.5, 0.5, 1, 0, -1)}},
			x: []float64{1, 0, 0.5}},
		"fixed variables and rows that are bounds": {small{objective: sumOfSquares, start: []float64{0, 0, 0},
			lower: []float64{2}, upper: []float64{2}, rows: []row{linear(8, 8, 1, 2), linear(7, inf, 0, 1, 1), linear(-inf, inf, 1, 1, 1)}},
			[]float64{2, 3, 4}, []float64{-1, 8, 0}},
		"nothing left to choose": {small{objective: sumOfSquares, start: []float64{0}, rows: []row{linear(6, 6, 2)}}, []float64{3}, []float64{3}},
	} {
		for _, hessian := range []string{"exact", "quasi_newton"} {
			result := solve(t, c.problem(t), "hessian="+hessian)
			if result.Status != model.Optimal || !near(result.X, c.x, 1e-7) || (c.multipliers != nil && !near(result.Multipliers, c.multipliers, 1e-7)) {
				t.Errorf("%s, %s: %s at %v with multipliers %v", name, hessian, result.Status, result.X, result.Multipliers)
			}
		}
	}
}

func TestATinyBoxAndAHugeSlope(t *testing.T) {
	s := small{objective: func(x []number) number { return times(1e12, x[0]) }, start: []float64{0}, lower: []float64{5e-13}, upper: []float64{1.5e-12}}
	everyWay(t, s, func(way string, result *model.Result) {
		if !result.Status.Success() || math.Abs(result.Objective-0.5) > 1e-7 {
			t.Errorf("%s: %s at %v", way, result.Status, result.Objective)
		}
	})
}

// At (0, 1) the row touches the bound y <= 1. The residuals vanish on the way there, but it is no minimum.
func TestAPointWhereTheRowsTurnDependentIsPassed(t *testing.T) {
	s := small{
		objective: func(x []number) number {
			return product(hyperdual.Exp(x[0]), plus(1, sum(times(4, square(x[0])), times(2, square(x[1])), times(4, product(x...)), times(2, x[1]))))
		},
		rows:  []row{curved(1, 1, func(x []number) number { return sum(square(x[0]), x[1]) })},
		lower: []float64{-1, -1}, upper: []float64{1, 1},
	}
	for _, s.start = range [][]float64{{0.99, -0.99}, {0.5, 0}, {0.1, 0.9}} {
		everyWay(t, s, func(way string, result *model.Result) {
			if result.Status.Success() == (math.Abs(result.Objective-1.50931) > 1e-5) || (!result.Status.Success() && !strings.Contains(way, "penalty")) {
				t.Errorf("from %v, %s: %s at %v", s.start, way, result.Status, result.X)
			}
		})
	}
}

// Problem 13 of Hock and Schittkowski has its minimum at a cusp, with no multipliers.
func TestAMinimumWithoutMultipliersIsKept(t *testing.T) {
	s := small{
		objective: func(x []number) number { return sum(square(plus(-2, x[0])), square(x[1])) }, start: []float64{-2, -2}, lower: []float64{0, 0},
		rows: []row{curved(0, inf, func(x []number) number { return minus(hyperdual.PowReal(minus(constant(1), x[0]), 3), x[1]) })},
	}
	if result := solve(t, s.problem(t)); !result.Status.Success() || !near(result.X, []float64{1, 0}, 1e-3) {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

// Powell's example: full steps raise both the objective and the violation, however near the solution.
func TestSecondOrderCorrectionsKeepFullSteps(t *testing.T) {
	s := small{
		objective: func(x []number) number { return minus(times(2, sumOfSquares(x)), x[0]) },
		rows:      []row{curved(1, 1, sumOfSquares)}, start: []float64{math.Cos(0.2), math.Sin(0.2)},
	}
	o := options(t)
	o.Callback = func(it *model.Iterate) error {
		if it.Iteration > 0 && it.Step != 1 {
			t.Errorf("step %d has length %v", it.Iteration, it.Step)
		}
		return nil
	}
	if result := solveWith(t, s.problem(t), o); !near(result.X, []float64{1, 0}, 1e-8) || result.Iterations > 5 {
		t.Errorf("at %v after %d iterations", result.X, result.Iterations)
	}
}

// From 0.1 the cosine curves downwards, so Newton's direction leads up to its maximum.
func TestUphillDirectionsAreCorrected(t *testing.T) {
	s := small{objective: func(x []number) number { return hyperdual.Cos(x[0]) }, start: []float64{0.1}}
	everyWay(t, s, func(way string, result *model.Result) {
		if !result.Status.Success() || math.Abs(result.Objective+1) > 1e-9 {
			t.Errorf("%s: %s at %v", way, result.Status, result.X)
		}
	})
}

func TestASaddlePointIsLeft(t *testing.T) {
	wells := func(x []number) number { return sum(square(plus(-1, square(x[0]))), square(x[1])) }
	for name, c := range map[string]struct {
		small
		want float64
	}{
		"at the start":   {small{objective: wells, start: []float64{0, 0}}, 0},
		"on the way":     {small{objective: wells, start: []float64{0, 3}}, 0},
		"in a box":       {small{objective: func(x []number) number { return product(x...) }, start: []float64{0, 0}, lower: []float64{-1, -1}, upper: []float64{1, 1}}, -1},
		"along a circle": {small{objective: func(x []number) number { return x[0] }, start: []float64{2, 0}, rows: []row{curved(1, 1, sumOfSquares)}}, -1},
	} {
		if result := solve(t, c.problem(t)); result.Status != model.Optimal || math.Abs(result.Objective-c.want) > 1e-7 {
			t.Errorf("%s: %s at %v", name, result.Status, result.X)
		}
	}
}

func TestVariablesThatShowNoSlopeAreProbed(t *testing.T) {
	for name, c := range map[string]struct {
		small
		want float64
	}{
		"a start at a maximum": {small{objective: func(x []number) number { return hyperdual.Cos(x[0]) }, start: []float64{0}}, -1},
		"a tiny unit": {small{start: []float64{0, 0}, objective: func(x []number) number {
			return sum(square(plus(-1, times(1e-9, x[0]))), square(plus(-1, x[1])))
		}}, 0},
		// The least squares of an Arrhenius law, which is flat wherever x[1] is far too large.
		"a plateau beside the start": {small{start: []float64{1e9, 5.5e4}, objective: func(x []number) (total number) {
			for _, heat := range []float64{2500, 2900, 3300} {
				total = sum(total, square(plus(-1, product(times(0.5e-9, x[0]), hyperdual.Exp(times(-1/heat, plus(-6e4, x[1])))))))
			}
			return total
		}}, 0},
	} {
		for way, p := range map[string]*model.Problem{"exact": c.problem(t), "auto": withoutDerivatives(c.problem(t)), "quasi_newton": c.problem(t)} {
			if result := solve(t, p, "hessian="+way); !result.Status.Success() || math.Abs(result.Objective-c.want) > 1e-6 {
				t.Errorf("%s, %s: %s at %v, with %v", name, way, result.Status, result.X, result.Objective)
			}
		}
	}
}

func TestARowThatDifferencesMissStillStopsARay(t *testing.T) {
	s := small{objective: func(x []number) number { return times(-1, x[0]) }, start: []float64{0},
		rows: []row{curved(0, inf, func(x []number) number { return minus(constant(1), square(times(1e-12, x[0]))) })}}
	result := solve(t, withoutDerivatives(s.problem(t)))
	if result.Status == model.Unbounded || (result.Status.Success() && !near(result.X, []float64{1e12}, 1e-6)) {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

func TestNewtonsSwingIsBroken(t *testing.T) {
	s := small{start: []float64{1, 0}, objective: func(x []number) number {
		return plus(1e9, sum(hyperdual.PowReal(square(x[0]), 0.75), square(plus(-1, x[1]))))
	}}
	if result := solve(t, s.problem(t)); math.Abs(result.X[0]) > 1e-12 || result.Iterations > 30 {
		t.Errorf("%s at %v after %d iterations", result.Status, result.X, result.Iterations)
	}
}

func TestInfeasibleProblemsEndAtTheLeastViolation(t *testing.T) {
	for name, c := range map[string]struct {
		small
		rows      []int
		shortfall float64
	}{
		"a row against the bounds": {small{objective: sumOfSquares, start: []float64{0, 0}, lower: []float64{2, 0},
			rows: []row{linear(1, 1, 1, 1)}}, []int{0}, 1},
		"a row that would be a bound": {small{objective: sumOfSquares, start: []float64{0, 0}, upper: []float64{1},
			rows: []row{linear(0, 5, 1, 1), linear(6, inf, 2)}}, []int{1}, 4},
		"a negative square": {small{objective: rosenbrock, start: []float64{3, -1},
			rows: []row{linear(-9, 9, 1, 1), curved(-2, -2, sumOfSquares)}}, []int{1}, 2},
		"a disc that misses a half-plane": {small{objective: rosenbrock, start: []float64{0, 1},
			rows: []row{curved(-inf, 1, sumOfSquares), linear(3, inf, 1, 0.001)}}, []int{1}, 2},
		"a ray that no feasible point lies on": {small{objective: func(x []number) number { return x[2] }, start: []float64{0, 0, 0},
			lower: []float64{2, 0}, rows: []row{linear(1, 1, 1, 1)}}, []int{0}, 1},
	} {
		for _, hessian := range []string{"exact", "quasi_newton"} {
			result := solve(t, c.problem(t), "hessian="+hessian)
			found := result.Infeasibility
			if result.Status != model.Infeasible || !slices.Equal(found.Rows, c.rows) || math.Abs(found.Shortfall-c.shortfall) > 1e-4 || result.Iterations > 300 {
				t.Errorf("%s, %s: %s at %v with %+v after %d iterations", name, hessian, result.Status, result.X, found, result.Iterations)
			}
		}
	}
}

func TestUnboundedProblems(t *testing.T) {
	falling := func(x []number) number { return times(-1, x[0]) }
	for name, s := range map[string]small{
		"a line":            {objective: falling, start: []float64{0}},
		"a concave cost":    {objective: func(x []number) number { return times(-1, sumOfSquares(x)) }, start: []float64{0, 0}},
		"a ray in the rows": {objective: falling, start: []float64{0, 0, 0}, lower: []float64{0, 0, 0}, rows: []row{linear(1, 1, 0.3, -0.7, 1)}},
		"a ray beside a curved row": {objective: falling, start: []float64{0, 3, 1},
			rows: []row{curved(1, 1, func(x []number) number { return sumOfSquares(x[1:]) })}},
		"a parabola": {objective: falling, start: []float64{1, 1}, rows: []row{curved(0, 0, func(x []number) number { return minus(x[0], square(x[1])) })}},
		"a rippled slope": {start: []float64{0.1, 0.5}, objective: func(x []number) number {
			return sum(x[0], x[1], hyperdual.Cos(minus(x[0], x[1])))
		}},
	} {
		if result := solve(t, s.problem(t)); result.Status != model.Unbounded || result.Residuals.Feasibility > 1e-6 {
			t.Errorf("%s: %s at %v after %d iterations", name, result.Status, result.X, result.Iterations)
		}
	}
}

func TestAFarOptimumIsNotTakenForARay(t *testing.T) {
	falling := func(x []number) number { return times(-1, x[0]) }
	for name, s := range map[string]small{
		"a bound":  {objective: falling, start: []float64{0}, upper: []float64{1e12}},
		"a row":    {objective: falling, start: []float64{0, 0}, lower: []float64{0, 0}, rows: []row{linear(-inf, 1e12, 1, 1)}},
		"the cost": {objective: func(x []number) number { return minus(times(0.5e-12, square(x[0])), x[0]) }, start: []float64{0}},
	} {
		if result := solve(t, s.problem(t)); result.Status != model.Optimal || !near(result.X[:1], []float64{1e12}, 1e-7) {
			t.Errorf("%s: %s at %v after %d iterations", name, result.Status, result.X, result.Iterations)
		}
	}
}

func TestUndefinedPointsShortenTheStep(t *testing.T) {
	// The first Newton step from 10 ends at -80. At 0 and -0.05 the start itself is undefined.
	s := small{objective: func(x []number) number { return minus(x[0], hyperdual.Log(x[0])) }}
	for _, start := range []float64{10, 0, -0.05} {
		s.start = []float64{start}
		for _, search := range []string{"filter", "penalty"} {
			if result := solve(t, s.problem(t), "line_search="+search); result.Status != model.Optimal || !near(result.X, []float64{1}, 1e-7) {
				t.Errorf("from %v, %s: %s at %v", start, search, result.Status, result.X)
			}
		}
	}
}

// spoil makes the calls of one of the problem's functions end as fault says.
func spoil(p *model.Problem, function int, fault func(out []float64) error) {
	switch given := *p; function {
	case 0:
		p.Objective = func(x []float64) (float64, error) {
			value, _ := given.Objective(x)
			out := []float64{value}
			err := fault(out)
			return out[0], err
		}
	case 1:
		p.Gradient = func(x, out []float64) error { return errors.Join(given.Gradient(x, out), fault(out)) }
	case 2:
		p.Rows = func(x, out []float64) error { return errors.Join(given.Rows(x, out), fault(out)) }
	case 3:
		p.Jacobian = func(x, out []float64) error { return errors.Join(given.Jacobian(x, out), fault(out)) }
	default:
		p.Hessian = func(x []float64, weight float64, y, out []float64) error {
			return errors.Join(given.Hessian(x, weight, y, out), fault(out))
		}
	}
}

func TestAFaultInAnyCallIsAnswered(t *testing.T) {
	broken := errors.New("broken")
	for function := range 5 {
		for at := range 6 {
			once := func(fault func([]float64) error) *model.Problem {
				p, calls := hs71.problem(t), -1
				spoil(p, function, func(out []float64) error {
					calls++
					if calls == at {
						return fault(out)
					}
					return nil
				})
				return p
			}
			if result := solve(t, once(func(out []float64) error { out[0] = math.NaN(); return nil })); result.Status != model.Optimal {
				t.Errorf("a NaN from call %d of function %d: %s", at, function, result.Status)
			}
			if result := solve(t, once(func([]float64) error { return model.ErrStop })); result.Status != model.Interrupted {
				t.Errorf("a stop from call %d of function %d: %s", at, function, result.Status)
			}
			if _, err := core.Solve(once(func([]float64) error { return broken }), options(t)); !errors.Is(err, broken) {
				t.Errorf("an error from call %d of function %d: %v", at, function, err)
			}
		}
	}
}

func TestAFunctionThatIsNeverDefined(t *testing.T) {
	for function, name := range []string{"objective", "gradient", "constraint", "Jacobian"} {
		p := hs71.problem(t)
		spoil(p, function, func(out []float64) error { out[0] = inf; return nil })
		if result := solve(t, p); result.Status != model.EvaluationError || !strings.Contains(result.Message, name) {
			t.Errorf("%s: %s (%s)", name, result.Status, result.Message)
		}
	}
}

func TestAWrongGradientStalls(t *testing.T) {
	for _, search := range []string{"filter", "penalty"} {
		p := published["1"].problem(t)
		p.Gradient = func(_, gradient []float64) error { copy(gradient, []float64{1, 1}); return nil }
		if result := solve(t, p, "line_search="+search); result.Status != model.Stalled || result.Iterations > 2000 {
			t.Errorf("%s: %s after %d iterations", search, result.Status, result.Iterations)
		}
	}
}

func TestAnUnfinishedRunReturnsItsIncumbent(t *testing.T) {
	for _, search := range []string{"filter", "penalty"} {
		for limit := range 12 {
			o, seen, least := options(t, "line_search="+search), 0, inf
			o.MaxIter, o.Callback = limit, func(it *model.Iterate) error {
				seen, least = seen+1, min(least, it.Objective)
				return nil
			}
			result := solveWith(t, published["1"].problem(t), o)
			if result.Status != model.IterationLimit || result.Iterations != limit || seen != limit+1 || result.Objective != least {
				t.Errorf("%s, limit %d: %s after %d reports at %v, but the best was %v", search, limit, result.Status, seen, result.Objective, least)
			}
		}
	}
}

func TestWarmStarts(t *testing.T) {
	o := options(t)
	cold := solveWith(t, hs71.problem(t), o)
	o.WarmStart = cold
	if again := solveWith(t, hs71.problem(t), o); again.Status != model.Optimal || again.Iterations > 0 {
		t.Errorf("the same problem: %s after %d iterations", again.Status, again.Iterations)
	}
	// A multiplier is the derivative of the optimal objective by its row's limit.
	const change = 1e-3
	moved := hs71.problem(t)
	moved.RowLower[0] += change
	warm := solveWith(t, moved, o)
	if slope := (warm.Objective - cold.Objective) / change; warm.Iterations > 3 || math.Abs(slope-cold.Multipliers[0]) > 1e-3 {
		t.Errorf("a slope of %v against %v, after %d iterations", slope, cold.Multipliers[0], warm.Iterations)
	}
	o.WarmStart = &model.Result{X: []float64{1, 5, 5, 1}, Multipliers: []float64{-1e9, 1e9}, ReducedCosts: make([]float64, 4)}
	if bad := solveWith(t, hs71.problem(t), o); bad.Status != model.Optimal {
		t.Errorf("from nonsense: %s", bad.Status)
	}
}
