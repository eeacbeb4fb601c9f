package nl

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
)

// objectiveFile is a model of free variables whose objective has the given blank-separated records.
func objectiveFile(variables int, records string) string {
	return fmt.Sprintf("g3 1 1 0\n%d 0 1 0 0\n0 1\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\n%s\nb\n%s",
		variables, strings.ReplaceAll(records, " ", "\n"), strings.Repeat("3\n", variables))
}

// formula is an expression as records, and as a function written apart from package expr.
type formula struct {
	records string
	value   func(x []float64) float64
}

var unaries = map[int]func(float64) float64{
	13: math.Floor, 14: math.Ceil, 15: math.Abs, 16: func(a float64) float64 { return -a }, 37: math.Tanh, 38: math.Tan, 39: math.Sqrt,
	40: math.Sinh, 41: math.Sin, 42: math.Log10, 43: math.Log, 44: math.Exp, 45: math.Cosh, 46: math.Cos, 47: math.Atanh,
	49: math.Atan, 50: math.Asinh, 51: math.Asin, 52: math.Acosh, 53: math.Acos, 77: func(a float64) float64 { return a * a },
	79: func(a float64) float64 { return 1 / (1 + math.Exp(-a)) },
}

var binaries = map[int]func(a, b float64) float64{
	0: func(a, b float64) float64 { return a + b }, 1: func(a, b float64) float64 { return a - b },
	2: func(a, b float64) float64 { return a * b }, 3: func(a, b float64) float64 { return a / b },
	4: math.Mod, 5: math.Pow, 6: math.Dim, 48: math.Atan2, 55: func(a, b float64) float64 { return math.Trunc(a / b) },
	80: func(a, b float64) float64 { return math.Copysign(math.Pow(math.Abs(a), b), a) },
}

var comparisons = map[int]func(a, b float64) bool{
	22: func(a, b float64) bool { return a < b }, 23: func(a, b float64) bool { return a <= b }, 24: func(a, b float64) bool { return a == b },
	28: func(a, b float64) bool { return a >= b }, 29: func(a, b float64) bool { return a > b }, 30: func(a, b float64) bool { return a != b },
}

var folds = map[int]func(a, b float64) float64{11: math.Min, 12: math.Max, 54: binaries[0]}

func pick[F any](random *rand.Rand, table map[int]F) (int, F) {
	code := slices.Sorted(maps.Keys(table))[random.IntN(len(table))]
	return code, table[code]
}

func randomFormula(random *rand.Rand, variables, depth int) formula {
	operand := func() formula { return randomFormula(random, variables, random.IntN(depth)) }
	switch kind := random.IntN(10); {
	case depth == 0 && kind < 3:
		c := [...]float64{-1, 0.5, 1, 2, 3, 2.7, -0.3}[random.IntN(7)]
		return formula{fmt.Sprint("n", c), func([]float64) float64 { return c }}
	case depth == 0:
		j := random.IntN(variables)
		return formula{fmt.Sprint("v", j), func(x []float64) float64 { return x[j] }}
	case kind < 3:
		code, f := pick(random, unaries)
		a := operand()
		return formula{fmt.Sprintf("o%d %s", code, a.records), func(x []float64) float64 { return f(a.value(x)) }}
	case kind < 8:
		code, f := pick(random, binaries)
		a, b := operand(), operand()
		return formula{fmt.Sprintf("o%d %s %s", code, a.records, b.records), func(x []float64) float64 { return f(a.value(x), b.value(x)) }}
	case kind < 9:
		code, f := pick(random, folds)
		count, all := 1+random.IntN(11), operand()
		for range count - 1 {
			a, b := all, operand()
			all = formula{a.records + " " + b.records, func(x []float64) float64 { return f(a.value(x), b.value(x)) }}
		}
		return formula{fmt.Sprintf("o%d %d %s", code, count, all.records), all.value}
	}
	code, holds := pick(random, comparisons)
	j, a, b := random.IntN(variables), operand(), operand()
	return formula{fmt.Sprintf("o35 o34 o%d v%d n0.5 %s %s", code, j, b.records, a.records), func(x []float64) float64 {
		if holds(x[j], 0.5) {
			return a.value(x)
		}
		return b.value(x)
	}}
}

// along returns the value, slope and curvature of a formula along v, and false where it is not smooth and moderate.
func (f formula) along(x, v []float64) (numbers [3]float64, smooth bool) {
	differences := func(h float64) [3]float64 {
		ahead, behind := slices.Clone(x), slices.Clone(x)
		kernel.Axpy(h, v, ahead)
		kernel.Axpy(-h, v, behind)
		a, here, b := f.value(ahead), f.value(x), f.value(behind)
		return [3]float64{here, (a - b) / (2 * h), (a - 2*here + b) / (h * h)}
	}
	numbers = differences(1e-4)
	return numbers, agree(numbers, differences(2e-4), 1e-5) && math.Abs(numbers[0]) < 100 && math.Abs(numbers[1]) < 1000
}

func agree(got, want [3]float64, tolerance float64) bool {
	for k := range got {
		if !(math.Abs(got[k]-want[k]) <= tolerance*(1+math.Abs(want[k]))) {
			return false
		}
	}
	return true
}

// exactAlong returns the same three numbers by each route that package expr has.
func exactAlong(t *testing.T, m *Model, x, v []float64) (routes [][3]float64) {
	f, n := functionsOf(t, m), len(x)
	pattern, err := f.PlanHessian(linalg.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	gradient, product, entries := slices.Clone(m.Slope), make([]float64, n), make([]float64, len(pattern.Rows))
	f.AddGradient(x, gradient)
	f.HessianProduct(x, 1, nil, v, product)
	f.Hessian(x, 1, nil, entries)
	value, slope, curvature := m.Constant+kernel.Dot(m.Slope, x)+f.Objective(x), kernel.Dot(gradient, v), 0.0
	for k, entry := range entries {
		if i, j := pattern.Rows[k], pattern.Cols[k]; i == j {
			curvature += entry * v[i] * v[j]
		} else {
			curvature += 2 * entry * v[i] * v[j]
		}
	}
	routes = [][3]float64{{value, slope, curvature}, {value, slope, kernel.Dot(product, v)}}

	lower := make([]float64, n)
	for j := range lower {
		lower[j] = min(x[j], 0)
	}
	if terms, constant, ok := m.Graph.Separate(m.Objective, lower, m.Upper, 1); ok {
		cost, err := law.Compile(terms, lower, m.Upper)
		values, slopes := make([]float64, n), make([]float64, n)
		if err != nil || cost.Evaluate(x, values, slopes, product) != nil {
			t.Fatal("the terms cannot be evaluated: ", err)
		}
		separate := [3]float64{m.Constant + constant}
		for j := range x {
			separate = [3]float64{separate[0] + values[j] + m.Slope[j]*x[j], separate[1] + (slopes[j]+m.Slope[j])*v[j], separate[2] + product[j]*v[j]*v[j]}
		}
		routes = append(routes, separate)
	}
	return routes
}

func TestRandomExpressions(t *testing.T) {
	const trials = 20000
	random, compared, undefined := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range trials {
		n := 1 + random.IntN(4)
		f, x, v := randomFormula(random, n, 1+random.IntN(4)), make([]float64, n), make([]float64, n)
		for j := range x {
			x[j], v[j] = 3*random.Float64()-1, random.NormFloat64()
		}
		want, smooth := f.along(x, v)
		if !smooth {
			continue
		}
		compared++
		// An inner part can be undefined or singular while the whole is not, as in sqrt(floor(x)).
		m, err := Parse(1, "model.nl", []byte(objectiveFile(n, f.records)))
		if err != nil {
			undefined++
			continue
		}
		for route, got := range exactAlong(t, m, x, v) {
			if math.IsNaN(0 * (got[0] + got[1] + got[2])) {
				undefined++
				break
			}
			if !agree(got, want, 1e-4) {
				t.Errorf("%s at %v, route %d: got %v, want %v", f.records, x, route, got, want)
			}
		}
	}
	if compared < trials/2 || undefined > compared/50 {
		t.Errorf("%d were smooth, and %d of those were undefined", compared, undefined)
	}
}

func TestBranchesNotTakenMayBeUndefined(t *testing.T) {
	for records, want := range map[string][3]float64{
		"o35 o29 v0 n0 o2 v0 o43 v0 o5 v0 n2":                {4, -4, 2},
		"o35 o21 o29 v0 n0 o22 o43 v0 n1 o39 v0 o5 v0 n3":    {-8, 12, -12},
		"o35 o20 o22 v0 n0 o22 o43 v0 n1 o5 v0 n3 o39 v0":    {-8, 12, -12},
		"o12 2 o39 o0 v0 n2 o5 v0 n2":                        {4, -4, 2},
		"o0 o5 o15 o0 v0 n2 n1.5 o2 o13 o39 o0 v0 n2 o16 v0": {0, 0, 0},
	} {
		for _, got := range exactAlong(t, parse(t, objectiveFile(1, records)), []float64{-2}, []float64{1}) {
			if got != want {
				t.Errorf("%s: got %v, want %v", records, got, want)
			}
		}
	}
}

func TestLawsAreMatched(t *testing.T) {
	for records, want := range map[string]string{
		"o2 n3 o5 v0 n2":               "power",
		"o5 o15 o2 n-2 v0 n2.852":      "power",
		"o2 n0.03 o5 o3 v0 n4 n5":      "power",
		"o2 v0 o1 o43 o3 v0 n7 n1":     "weighted_entropy",
		"o2 o43 v0 v0":                 "linear weighted_entropy",
		"o2 n2 o2 v0 o43 v0":           "linear weighted_entropy",
		"o2 n-2 o2 v0 o43 v0":          "separable",
		"o3 v0 o1 n4 v0":               "delay",
		"o3 v0 o1 n3 v0":               "separable",
		"o0 o5 o16 v0 n3 o5 v0 n4":     "power separable",
		"o0 o5 v0 n0.7 o5 o1 v0 n1 n2": "separable",
	} {
		m := parse(t, objectiveFile(1, records))
		terms, _, _ := m.Graph.Separate(m.Objective, []float64{0}, []float64{4}, 1)
		var laws []string
		for _, term := range terms {
			laws = append(laws, term.Law)
		}
		routes := exactAlong(t, m, []float64{1.3}, []float64{1})
		if got := strings.Join(laws, " "); got != want || !agree(routes[2], routes[0], 1e-12) {
			t.Errorf("%s: got %q with %v, want %q with %v", records, got, routes[2], want, routes[0])
		}
	}
}

func TestDeepExpressions(t *testing.T) {
	const depth = 300_000
	var alternating, scaled strings.Builder
	for j := range depth {
		fmt.Fprintf(&alternating, "o1 o77 v%d ", j)
		fmt.Fprintf(&scaled, " v%d n-1", j)
	}
	ones, nested := slices.Repeat([]float64{1}, depth), 1.0
	for range depth {
		nested = math.Sin(nested)
	}
	for name, c := range map[string]struct {
		records string
		want    float64
	}{
		"sin(sin(...))":             {strings.Repeat("o41 ", depth) + "v0", nested},
		"a - (b - (...))":           {alternating.String() + "n5", 5},
		"(((...) + a) * -1 + b)...": {strings.Repeat("o2 o0 ", depth) + "n5" + scaled.String(), 5},
	} {
		if got := exactAlong(t, parse(t, objectiveFile(depth, c.records)), ones, ones)[0][0]; got != c.want {
			t.Errorf("%s is %v, want %v", name, got, c.want)
		}
	}
}

func TestDenseDerivativesAreRefusedEarly(t *testing.T) {
	const n = 100_000
	var all strings.Builder
	for j := range n {
		fmt.Fprintf(&all, " v%d", j)
	}
	limits := linalg.Limits{Memory: 100 << 20}
	product := parse(t, objectiveFile(n, strings.Repeat("o2 ", n-1)+all.String()[1:]))
	_, first := expr.NewFunctions(product.Graph, expr.None, []expr.Ref{product.Objective}, limits)
	_, second := functionsOf(t, parse(t, objectiveFile(n, fmt.Sprint("o77 o54 ", n, all.String())))).PlanHessian(limits)
	for _, err := range []error{first, second} {
		if _, refused := errors.AsType[*linalg.MemoryError](err); !refused {
			t.Errorf("got %v", err)
		}
	}
}
