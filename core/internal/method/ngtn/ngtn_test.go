package ngtn

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testenv"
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
	task, err := method.NewTask(problem, options)
	if err != nil {
		t.Fatal(err)
	}
	result, err := Solve(task)
	if err == nil {
		result, err = task.Finish(result)
	}
	if err != nil {
		t.Fatal(err)
	}
	return result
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
		if s.tilt[j] = 0.5 + random.Float64(); j < m || j%3 != 0 {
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
		if p.RowLower[i], p.RowUpper[i] = level, level; i%3 != 0 {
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
	overSquares := func(out []float64, add func(i, j int)) error {
		clear(out)
		for k, i := range squared.Rows {
			add(i, squared.Cols[k])
		}
		return nil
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
	p.Rows = func(x, out []float64) error { return overSquares(out, func(i, j int) { out[i] += x[j] * x[j] }) }
	p.JacobianProduct = func(x, v, out []float64) error {
		return overSquares(out, func(i, j int) { out[i] += 2 * x[j] * v[j] })
	}
	p.JacobianTransposeProduct = func(x, v, out []float64) error {
		return overSquares(out, func(i, j int) { out[j] += 2 * x[j] * v[i] })
	}
	p.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
		err := overSquares(out, func(i, j int) { out[j] += 2 * rowWeights[i] * v[j] })
		for j, x := range x {
			out[j] += weight * (1 + 3*x*x) * v[j]
		}
		return err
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
	s := plant(700, 400, 2)
	var residuals []float64
	s.verify(t, solve(t, s.problem, func(options *model.Options) {
		options.Tol = 1e-12
		options.Callback = func(iterate *model.Iterate) error {
			residuals = append(residuals, iterate.Residuals.Max())
			return nil
		}
	}))
	t.Logf("%.1e", residuals)
	tail := residuals[slices.IndexFunc(residuals, func(r float64) bool { return r < 1e-2 }):]
	if len(tail) < 3 {
		t.Fatalf("the tail %.1e is too short to show a rate", tail)
	}
	for k, next := range tail[1:] {
		if next > max(30*tail[k]*tail[k], 1e-13) {
			t.Errorf("the residual goes from %.1e to %.1e", tail[k], next)
		}
	}
}

func TestWarmStartNeedsNoIteration(t *testing.T) {
	s := plant(70, 40, 3)
	first := solve(t, s.problem, nil)
	again := solve(t, s.problem, func(options *model.Options) { options.WarmStart = first })
	if s.verify(t, again); again.Iterations != 0 {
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

func TestLeavesRootsThatAreNotMinima(t *testing.T) {
	flat, atBound := []float64{0, 0}, quadratic([]float64{-1}, []float64{0}, 1)
	atBound.Lower[0] = 0
	for name, c := range map[string]struct {
		problem *model.Problem
		optimum float64
	}{
		"a saddle":                    {quadratic([]float64{1, -1}, flat, 2), -4},
		"a maximum on a bound":        {atBound, -1},
		"the top of a circle":         {onCircle(quadratic(flat, []float64{0, 1}, infinity), 1, 1, 0, 1), -1},
		"the far point of an ellipse": {onCircle(quadratic([]float64{1, 3}, flat, infinity), 1, infinity, 0, 2), 1},
		"the most violated point":     {onCircle(quadratic([]float64{1, 3}, flat, infinity), 1, 1, 0, 0), 1},
	} {
		if result := solve(t, c.problem, nil); result.Status != model.Optimal || math.Abs(result.Objective-c.optimum) > 1e-6 {
			t.Errorf("from %s: %s with objective %v, want %v", name, result.Status, result.Objective, c.optimum)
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
