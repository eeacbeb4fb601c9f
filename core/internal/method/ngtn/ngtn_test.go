package ngtn

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var infinity = math.Inf(1)

func solve(t rapid.TB, problem *model.Problem, change func(*model.Options)) *model.Result {
	t.Helper()
	options := model.DefaultOptions()
	if change != nil {
		change(options)
	}
	return testnet.Alone(Solve)(t, problem, options)
}

// started returns a solver at its first point.
func started(t rapid.TB, problem *model.Problem) *solver {
	task, err := method.NewTask(problem, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	s := newSolver(task)
	if err := s.start(); err != nil {
		t.Fatal(err)
	}
	return s
}

// planted is a convex problem made from its solution: minimise sum(x^2/2 + x^4/4 + tilt x) over
// x >= 0, with rows of a few random entries. Equalities are linear, and each inequality has a square.
type planted struct {
	x, y, tilt []float64
	problem    *model.Problem
}

func plant(n, m int, seed uint64) *planted {
	const perRow = 5
	random := rand.New(rand.NewPCG(seed, 1))
	s := &planted{x: make([]float64, n), y: make([]float64, m), tilt: make([]float64, n)}
	for j := range s.x {
		s.tilt[j] = 0.5 + random.Float64()
		if j < m || j%3 != 0 {
			x := 0.5 + random.Float64()
			s.x[j], s.tilt[j] = x, -x-x*x*x
		}
	}
	linear, squared := &model.Matrix{}, &model.Pattern{}
	p := &model.Problem{
		Lower: make([]float64, n), Upper: slices.Repeat([]float64{infinity}, n), Start: slices.Repeat([]float64{1}, n),
		RowLower: make([]float64, m), RowUpper: make([]float64, m), Linear: linear, JacobianPattern: squared,
	}
	for i := range m {
		s.y[i] = [...]float64{random.NormFloat64(), -0.5 - random.Float64(), 0}[i%3]
		level := 0.0
		for k := range perRow {
			j, entry := random.IntN(n), 2*random.Float64()-1
			if k == 0 {
				j, entry = i, 3 // keeps the rows independent
			}
			linear.Rows, linear.Cols, linear.Values = append(linear.Rows, i), append(linear.Cols, j), append(linear.Values, entry)
			level, s.tilt[j] = level+entry*s.x[j], s.tilt[j]+s.y[i]*entry
		}
		p.RowLower[i], p.RowUpper[i] = level, level
		if i%3 != 0 {
			j := random.IntN(n)
			squared.Rows, squared.Cols, s.tilt[j] = append(squared.Rows, i), append(squared.Cols, j), s.tilt[j]+2*s.y[i]*s.x[j]
			p.RowLower[i], p.RowUpper[i] = -infinity, level+s.x[j]*s.x[j]+float64(i%3-1)
		}
	}
	s.problem = p
	s.addProducts()
	return s
}

// addProducts gives no matrix of derivatives at all.
func (s *planted) addProducts() {
	p, squared := s.problem, s.problem.JacobianPattern
	overSquares := func(out []float64, add func(i, j int)) {
		clear(out)
		for k, i := range squared.Rows {
			add(i, squared.Cols[k])
		}
	}
	p.Objective = func(x []float64) (total float64, _ error) {
		for j, x := range x {
			if x < 0 {
				panic("evaluated outside the bounds")
			}
			total += x*x/2 + x*x*x*x/4 + s.tilt[j]*x
		}
		return total, nil
	}
	p.Gradient = func(x, gradient []float64) error {
		for j, x := range x {
			gradient[j] = x + x*x*x + s.tilt[j]
		}
		return nil
	}
	p.Rows = func(x, out []float64) error {
		overSquares(out, func(i, j int) { out[i] += x[j] * x[j] })
		return nil
	}
	p.JacobianProduct = func(x, v, out []float64) error {
		overSquares(out, func(i, j int) { out[i] += 2 * x[j] * v[j] })
		return nil
	}
	p.JacobianTransposeProduct = func(x, v, out []float64) error {
		overSquares(out, func(i, j int) { out[j] += 2 * x[j] * v[i] })
		return nil
	}
	p.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
		overSquares(out, func(i, j int) { out[j] += 2 * rowWeights[i] * v[j] })
		for j, x := range x {
			out[j] += weight * (1 + 3*x*x) * v[j]
		}
		return nil
	}
}

func (s *planted) verify(t rapid.TB, result *model.Result) {
	t.Helper()
	if result.Status != model.Optimal {
		t.Fatalf("%s: %s", result.Status, result.Message)
	}
	near(t, "x", result.X, s.x)
	near(t, "multipliers", result.Multipliers, s.y)
}

func near(t rapid.TB, name string, got, want []float64) {
	t.Helper()
	for k := range want {
		if !(math.Abs(got[k]-want[k]) <= 1e-5) {
			t.Fatalf("%s[%d] is %v, want %v", name, k, got[k], want[k])
		}
	}
}

func TestFindsPlantedSolutions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 60).Draw(t, "n")
		s := plant(n, rapid.IntRange(0, n/2).Draw(t, "m"), rapid.Uint64().Draw(t, "seed"))
		if rapid.Bool().Draw(t, "differenced products") {
			s.problem.HessianProduct = nil
		}
		s.verify(t, solve(t, s.problem, nil))
	})
}

func TestNisIterationRunsAlone(t *testing.T) {
	var log strings.Builder
	alone := func(options *model.Options) {
		options.Parameters.Alone, options.Verbose, options.Log = true, true, &log
	}
	s := plant(70, 40, 2)
	s.verify(t, solve(t, s.problem, alone))
	// Its merit cannot tell the top of a circle from the bottom, where the descent would go.
	top := solve(t, onCircle(quadratic([]float64{0, 0}, []float64{0, 1}, infinity), 1, 1, 0.1, 1), alone)
	if math.Abs(top.Objective-1) > 1e-6 || strings.Contains(log.String(), "descending") {
		t.Errorf("it ends at %v, after\n%s", top.X, &log)
	}
}

func TestPaperSizeInLittleMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	s := plant(70_000, 40_000, 1)
	result := solve(t, s.problem, nil)
	runtime.ReadMemStats(&after)
	s.verify(t, result)
	megabytes := (after.TotalAlloc - before.TotalAlloc) >> 20
	t.Logf("%d iterations, %d Krylov steps, %d MB allocated in all", result.Iterations, result.MinorIterations, megabytes)
	if megabytes > 150 {
		t.Errorf("allocated %d MB", megabytes)
	}
}

func TestResidualHasAQuadraticTail(t *testing.T) {
	for seed := range uint64(4) {
		s := started(t, plant(700, 400, seed).problem)
		var tail []float64
		for size := 1.0; size > 1e-13 && s.newton.advance(s.program) > 0; {
			size = vec.NormInf(s.newton.current.q.all)
			if size < 1e-2 {
				tail = append(tail, size)
			}
		}
		t.Logf("%.1e", tail)
		if len(tail) < 3 || tail[len(tail)-1] > 1e-13 {
			t.Fatalf("the tail %.1e does not show a rate", tail)
		}
		for k, next := range tail[1:] {
			if next > max(30*tail[k]*tail[k], 1e-13) {
				t.Errorf("q goes from %.1e to %.1e", tail[k], next)
			}
		}
	}
}

// inUnits restates a problem that has only products, with x[j] = unit[j] z[j].
func inUnits(p *model.Problem, unit []float64) *model.Problem {
	scaled := func(z []float64) []float64 { return times(make([]float64, len(z)), unit, z) }
	then := func(err error, out []float64) error { times(out, unit, out); return err }
	r, linear := *p, *p.Linear
	r.Linear, r.Start, linear.Values = &linear, slices.Clone(p.Start), slices.Clone(linear.Values)
	for k, j := range linear.Cols {
		linear.Values[k] *= unit[j]
	}
	for j := range r.Start {
		r.Start[j] /= unit[j]
	}
	r.Objective = func(z []float64) (float64, error) { return p.Objective(scaled(z)) }
	r.Gradient = func(z, out []float64) error { return then(p.Gradient(scaled(z), out), out) }
	r.Rows = func(z, out []float64) error { return p.Rows(scaled(z), out) }
	r.JacobianProduct = func(z, v, out []float64) error { return p.JacobianProduct(scaled(z), scaled(v), out) }
	r.JacobianTransposeProduct = func(z, v, out []float64) error { return then(p.JacobianTransposeProduct(scaled(z), v, out), out) }
	r.HessianProduct = func(z []float64, weight float64, rowWeights, v, out []float64) error {
		return then(p.HessianProduct(scaled(z), weight, rowWeights, scaled(v), out), out)
	}
	return &r
}

func TestVariablesInMixedUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, unit := plant(12, 6, rapid.Uint64().Draw(t, "seed")), make([]float64, 12)
		for j := range unit {
			unit[j] = math.Pow(10, float64(rapid.IntRange(-4, 2).Draw(t, "unit")))
		}
		result := solve(t, inUnits(s.problem, unit), nil)
		times(result.X, unit, result.X)
		s.verify(t, result)
	})
}

// The tangents of a circle, of which many are nearly active, make Newton's matrix nearly singular.
func TestDegenerateLinearProgram(t *testing.T) {
	const tangents = 400
	p := quadratic([]float64{0, 0}, []float64{1, 0}, infinity)
	p.Linear, p.RowLower, p.RowUpper = &model.Matrix{}, slices.Repeat([]float64{-infinity}, tangents), slices.Repeat([]float64{1}, tangents)
	for i := range tangents {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + 0.5) / tangents)
		p.Linear.Rows, p.Linear.Cols, p.Linear.Values = append(p.Linear.Rows, i, i), append(p.Linear.Cols, 0, 1), append(p.Linear.Values, cos, sin)
	}
	if result := solve(t, p, nil); result.Status != model.Optimal || math.Abs(result.Objective+1/math.Cos(math.Pi/tangents)) > 1e-7 {
		t.Errorf("%s with objective %v", result.Status, result.Objective)
	}
}

func TestWarmStartNeedsNoIteration(t *testing.T) {
	s := plant(70, 40, 3)
	first := solve(t, s.problem, nil)
	again := solve(t, s.problem, func(options *model.Options) { options.WarmStart = first })
	s.verify(t, again)
	if again.Iterations != 0 {
		t.Errorf("took %d iterations", again.Iterations)
	}
}

func TestLimits(t *testing.T) {
	problem := plant(70, 40, 4).problem
	for status, change := range map[model.Status]func(*model.Options){
		model.IterationLimit: func(options *model.Options) { options.MaxIter = 2 },
		model.TimeLimit:      func(options *model.Options) { options.TimeLimit = 0 },
		model.Interrupted:    func(options *model.Options) { options.Callback = func(*model.Iterate) error { return model.ErrStop } },
	} {
		if result := solve(t, problem, change); result.Status != status || result.Iterations > 2 {
			t.Errorf("%s after %d iterations, want %s", result.Status, result.Iterations, status)
		}
	}
}

// quadratic is the sum of curvature[j] x[j]^2 + slope[j] x[j], in the box from -limit to limit.
func quadratic(curvature, slope []float64, limit float64) *model.Problem {
	n := len(slope)
	return &model.Problem{
		Lower: slices.Repeat([]float64{-limit}, n), Upper: slices.Repeat([]float64{limit}, n),
		Terms: []model.Term{{Law: "quadratic", Parameters: [][]float64{curvature}}, {Law: "linear", Parameters: [][]float64{slope}}},
	}
}

// onCircle adds the row lower <= x^2 + y^2 <= upper.
func onCircle(p *model.Problem, lower, upper float64, start ...float64) *model.Problem {
	p.RowLower, p.RowUpper, p.Start = []float64{lower}, []float64{upper}, start
	p.JacobianPattern = &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}
	p.Rows = func(x, values []float64) error { values[0] = x[0]*x[0] + x[1]*x[1]; return nil }
	p.Jacobian = func(x, values []float64) error { values[0], values[1] = 2*x[0], 2*x[1]; return nil }
	return p
}

func TestAHessianThatIsNeverDefinedIsNamed(t *testing.T) {
	p := plant(10, 4, 1).problem
	p.HessianProduct = func(_ []float64, _ float64, _, _, out []float64) error { out[3] = math.NaN(); return nil }
	if result := solve(t, p, nil); result.Status != model.EvaluationError || !strings.Contains(result.Message, "Hessian product, entry 3") {
		t.Errorf("%s: %s", result.Status, result.Message)
	}
}

func TestDivergenceHandsOverTheRay(t *testing.T) {
	task, err := method.NewTask(quadratic([]float64{1, 0, 0}, []float64{-6, 1, 0}, infinity), model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := Solve(task)
	if err != nil || outcome.Reason != run.Ray {
		t.Fatalf("%+v, %v", outcome, err)
	}
	floats.Scale(1/vec.NormInf(outcome.Ray), outcome.Ray)
	near(t, "the ray", outcome.Ray, []float64{0, -1, 0})
}

// Beside a big M the variable that it multiplies needs a unit of its own: z <= M y, at a cost of z^2 - 7 z + M y.
func TestBigM(t *testing.T) {
	for _, big := range []float64{1e4, 1e7, 1e10} {
		p := quadratic([]float64{1, 0}, []float64{-7, big}, infinity)
		p.Lower[1], p.Upper[1], p.RowLower, p.RowUpper = 0, 1, []float64{-infinity}, []float64{0}
		p.Linear = &model.Matrix{Pattern: model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}, Values: []float64{1, -big}}
		if result := solve(t, p, nil); result.Status != model.Optimal || math.Abs(result.X[0]-3) > 1e-6 {
			t.Errorf("M = %v: %s at %v", big, result.Status, result.X)
		}
	}
}

func TestProblemsWithoutSolution(t *testing.T) {
	undefined := &model.Problem{
		Lower: []float64{0}, Upper: []float64{1},
		Objective: func([]float64) (float64, error) { return math.NaN(), nil }, Gradient: func(_, _ []float64) error { return nil },
	}
	for status, problem := range map[model.Status]*model.Problem{
		model.Infeasible:      onCircle(quadratic([]float64{1, 1}, []float64{1, 0}, 1), 3, 4, 0.5, 0.2),
		model.Unbounded:       quadratic([]float64{1, 0}, []float64{0, 1}, infinity),
		model.EvaluationError: undefined,
	} {
		if result := solve(t, problem, nil); result.Status != status {
			t.Errorf("%s (%s), want %s", result.Status, result.Message, status)
		}
	}
}
