package expr

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recorder appends operations that must be well formed.
type recorder struct {
	t rapid.TB
	*model.Expressions
}

func (r recorder) add(operation model.Operation) []int {
	first, err := r.Record(operation)
	must(r.t, err)
	nodes := make([]int, operation.Count)
	for k := range nodes {
		nodes[k] = first + k
	}
	return nodes
}

func (r recorder) constants(values ...float64) []int {
	return r.add(model.Operation{Name: "constant", Count: len(values), Values: values})
}

// apply gives a function as many of the operands as it takes.
func (r recorder) apply(name string, operands ...[]int) []int {
	m := meanings[name]
	count := map[form]int{applied: m.op.Operands(), added: 2, subtracted: 2, negated: 1, chosen: 3}[m.form]
	return r.add(model.Operation{Name: name, Count: len(operands[0]), Operands: operands[:count]})
}

func (r recorder) valueAt(x []float64) (total float64) {
	replay, err := NewReplay(r.Expressions, x)
	must(r.t, err)
	for _, node := range r.Objective {
		total += replay.Values[node]
	}
	return total
}

var functionNames = slices.DeleteFunc(slices.Sorted(maps.Keys(meanings)), func(name string) bool { return name == "constant" || name == "sum" })

// exactAlong returns the objective's value, slope and curvature along v, by every route that gives them.
func exactAlong(t rapid.TB, e *model.Expressions, x, v []float64) (routes [][3]float64) {
	dot := func(a []float64) (total float64) {
		for j := range a {
			total += a[j] * v[j]
		}
		return total
	}
	n, options := len(x), model.DefaultOptions()
	for _, asTerms := range []bool{false, true} {
		program, _, err := Compile(e, 0, linalg.Limits{})
		must(t, err)
		p := &model.Problem{Lower: x, Upper: x}
		constant, err := program.Complete(p, asTerms, options, linalg.Limits{Threads: 2})
		must(t, err)
		values, slopes, second := make([]float64, n), make([]float64, n), make([]float64, n)
		if p.Objective == nil {
			cost, err := law.Compile(p.Terms, x, x)
			must(t, err)
			must(t, cost.Evaluate(x, values, slopes, second))
			for j := range x {
				constant, second[j] = constant+values[j], second[j]*v[j]
			}
			return append(routes, [3]float64{constant, dot(slopes), dot(second)})
		}
		value, _ := p.Objective(x)
		must(t, p.Gradient(x, slopes))
		must(t, p.HessianProduct(x, 1, nil, v, second))
		entries, curvature := make([]float64, len(p.HessianPattern.Rows)), 0.0
		must(t, p.Hessian(x, 1, nil, entries))
		for k, entry := range entries {
			i, j := p.HessianPattern.Rows[k], p.HessianPattern.Cols[k]
			curvature += entry * v[i] * v[j] * float64(1+min(1, i-j))
		}
		replay, err := NewReplay(e, x)
		must(t, err)
		routes = append(routes, [3]float64{value, dot(slopes), dot(second)}, [3]float64{value, dot(replay.Gradient(e.Objective)), curvature})
	}
	return routes
}

// compareWithDifferences holds the compiled derivatives against differences of the record's plain values.
func compareWithDifferences(r recorder, x, v []float64) {
	along := func(step float64) float64 {
		moved := slices.Clone(x)
		for j := range moved {
			moved[j] += step * v[j]
		}
		return r.valueAt(moved)
	}
	want := [3]float64{
		along(0),
		fd.Derivative(along, 0, &fd.Settings{Formula: fd.Central, Step: 1e-6}),
		fd.Derivative(along, 0, &fd.Settings{Formula: fd.Central2nd, Step: 1e-4}),
	}
	for route, got := range exactAlong(r.t, r.Expressions, x, v) {
		for order, tolerance := range []float64{1e-13, 1e-7, 1e-5} {
			if !scalar.EqualWithinAbsOrRel(got[order], want[order], tolerance*(1+math.Abs(want[0])), tolerance) {
				r.t.Errorf("at %v, route %d gives %v, but differences give %v", x[:min(3, len(x))], route, got, want)
			}
		}
	}
}

func TestEveryFunctionHasItsDerivatives(t *testing.T) {
	for _, name := range functionNames {
		t.Run(name, func(t *testing.T) {
			defined := 0
			for _, a := range []float64{-25.3, -1.7, -0.4, 0.1, 0.7, 1.3, 4.2} {
				// The other operands are another variable, a function of the same one, and a constant.
				for other := range 3 {
					r := recorder{t, model.NewExpressions(2)}
					b := [][]int{{1}, r.apply("cosh", r.apply("sin", []int{0})), r.constants(0.83)}[other]
					r.Objective = r.apply(name, []int{0}, b, r.apply("exp", b))
					if x := []float64{a, 1.9}; isFinite(r.valueAt(x)) && math.Abs(r.valueAt(x)) < 1e6 {
						compareWithDifferences(r, x, []float64{1, -0.6})
						defined++
					}
				}
			}
			if defined == 0 {
				t.Error("it is defined nowhere")
			}
		})
	}
}

func TestRandomRecords(t *testing.T) {
	smooth := []string{"add", "subtract", "multiply", "negative", "logaddexp", "sin", "tanh", "expit", "erf", "square", "j1"}
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n := 1 + random.IntN(4)
		r := recorder{t, model.NewExpressions(n)}
		pick := func(count int) []int {
			nodes := make([]int, count)
			for k := range nodes {
				nodes[k] = max(0, r.Nodes()-1-random.IntN(n+8))
			}
			return nodes
		}
		r.constants(random.Float64(), 0)
		for range 8 {
			if random.IntN(4) > 0 {
				r.apply(smooth[random.IntN(len(smooth))], pick(3), pick(1+2*random.IntN(2)))
				continue
			}
			weights := &model.Matrix{Pattern: model.Pattern{Cols: pick(12)}}
			for range weights.Cols {
				weights.Rows, weights.Values = append(weights.Rows, random.IntN(2)), append(weights.Values, random.Float64()/2-0.25)
			}
			r.add(model.Operation{Name: "sum", Count: 3, Weights: weights})
		}
		r.Objective = pick(5)
		x, v := make([]float64, n), make([]float64, n)
		for j := range x {
			x[j], v[j] = random.Float64()-0.5, random.Float64()
		}
		compareWithDifferences(r, x, v)
	})
}

func TestManyVariablesShareAFewFormulas(t *testing.T) {
	const n = 2*lanesPerThread + 77
	r := recorder{t, model.NewExpressions(n)}
	x, v, scales, all := make([]float64, n), make([]float64, n), make([]float64, n), make([]int, n)
	for j := range x {
		x[j], v[j], scales[j], all[j] = 0.1+float64(j%13)/9, math.Sin(float64(j)), 0.5+float64(j%5)/4, j
	}
	scaled := r.apply("multiply", all, r.constants(scales...))
	r.Objective = slices.Concat(r.apply("expm1", scaled), r.apply("log1p", scaled[:n/2]), r.apply("power", scaled[n/3:], r.constants(0.3)))
	compareWithDifferences(r, x, v)
}

func TestAnOperandMayBeOfTheSameOperation(t *testing.T) {
	const n = 200_000
	r := recorder{t, model.NewExpressions(n)}
	earlier, next := make([]int, n-1), make([]int, n-1)
	for k := range next {
		earlier[k], next[k] = min(k, 1)*(n+k-1), k+1
	}
	r.Objective = r.apply("add", earlier, next)[n-2:]
	program, _, err := Compile(r.Expressions, 0, linalg.Limits{})
	must(t, err)
	if program.Objective != None || !slices.Equal(program.Slope, slices.Repeat([]float64{1}, n)) {
		t.Error("the last running total is not the plain sum of the variables")
	}
}
