package expr

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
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
					if x := []float64{a, 1.9}; vec.IsFinite(r.valueAt(x)) && math.Abs(r.valueAt(x)) < 1e6 {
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

func upTo(n int) []int {
	nodes := make([]int, n)
	for j := range nodes {
		nodes[j] = j
	}
	return nodes
}

func total(r recorder, nodes []int, weight float64) []int {
	weights := &model.Matrix{Pattern: model.Pattern{Rows: make([]int, len(nodes)), Cols: nodes}, Values: slices.Repeat([]float64{weight}, len(nodes))}
	return r.add(model.Operation{Name: "sum", Count: 1, Weights: weights})
}

func waves(n int) (x, v []float64) {
	x, v = make([]float64, n), make([]float64, n)
	for j := range x {
		x[j], v[j] = math.Sin(float64(j)), math.Cos(float64(j*j))
	}
	return x, v
}

// The functions have short and long gradients, and share nodes that lie far apart.
func TestThreadsChangeNoBit(t *testing.T) {
	const n = 12_000
	r, all := recorder{t, model.NewExpressions(n)}, upTo(n)
	sines := r.apply("sin", r.apply("multiply", all[1:], all[:n-1]))
	wide := r.apply("add", sines[:n-100], sines[99:])
	wide = r.apply("tanh", r.apply("subtract", wide[:n-2000], r.apply("maximum", wide[1900:], sines[:n-2000])))
	r.Objective = slices.Concat(sines, wide)
	x, v := waves(n)
	var results [][]float64
	for _, threads := range []int{1, 3} {
		program, _, err := Compile(r.Expressions, 0, linalg.Limits{})
		must(t, err)
		f, err := NewFunctions(program.Graph, program.Objective, nil, linalg.Limits{Threads: threads})
		must(t, err)
		pattern, err := f.PlanHessian(linalg.Limits{})
		must(t, err)
		gradient, entries := make([]float64, n), make([]float64, len(pattern.Rows))
		f.AddGradient(x, gradient)
		f.Hessian(x, 1, nil, entries)
		results = append(results, slices.Concat([]float64{f.Objective(x)}, gradient, entries))
		if len(f.schedule.stages) < 3 || len(f.hessian.varying.parts) < 3 || f.hessian.stripParts < 2 {
			t.Fatal("there is nothing to share")
		}
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("the results differ")
	}
	routes := exactAlong(t, r.Expressions, x, v)
	for _, route := range routes {
		if !floats.EqualApprox(route[:], routes[0][:], 1e-10) || !scalar.EqualWithinRel(route[0], r.valueAt(x), 1e-12) {
			t.Errorf("the routes give %v", routes)
		}
	}
}

// spread is the sum of cosh(x - the mean of x), in which every gradient is dense.
func spread(t *testing.T, n int) recorder {
	r := recorder{t, model.NewExpressions(n)}
	r.Objective = r.apply("cosh", r.apply("subtract", upTo(n), total(r, upTo(n), 1/float64(n))))
	return r
}

func TestADenseHessianIsFoundByColumns(t *testing.T) {
	const n = 500
	r := spread(t, n)
	x, v := waves(n)
	program, _, err := Compile(r.Expressions, 0, linalg.Limits{})
	must(t, err)
	f, err := NewFunctions(program.Graph, program.Objective, nil, linalg.Limits{})
	must(t, err)
	_, err = f.PlanHessian(linalg.Limits{})
	if err != nil || f.columns == nil {
		t.Fatal("the Hessian is summed from outer products: ", err)
	}
	compareWithDifferences(r, x, v)
}

func TestAnObjectiveTooDenseToPlanStillHasItsGradient(t *testing.T) {
	const n = 20_000
	r := spread(t, n)
	r.Rows, r.RowNodes = []int{0}, r.apply("exp", []int{7})
	program, _, err := Compile(r.Expressions, 1, linalg.Limits{})
	must(t, err)
	p := &model.Problem{Lower: make([]float64, n), RowLower: []float64{0}}
	_, err = program.Complete(p, false, model.DefaultOptions(), linalg.Limits{Memory: 200 << 20})
	must(t, err)
	x, _ := waves(n)
	gradient, jacobian := make([]float64, n), make([]float64, 1)
	must(t, p.Gradient(x, gradient))
	must(t, p.Jacobian(x, jacobian))
	replay, err := NewReplay(r.Expressions, x)
	must(t, err)
	if !floats.EqualApprox(gradient, replay.Gradient(r.Objective), 1e-10) || jacobian[0] != math.Exp(x[7]) || p.Hessian != nil || p.HessianProduct == nil {
		t.Error("the derivatives are wrong")
	}
}
