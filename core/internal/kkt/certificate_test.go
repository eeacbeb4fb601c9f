package kkt_test

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// submit returns the result of an outcome that no driver has examined. A nil X is the start.
func submit(t *testing.T, p *model.Problem, claimed run.Outcome) *model.Result {
	t.Helper()
	task, err := method.NewTask(p, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	x := claimed.X
	claimed.Point = task.NewOutcome().Point
	copy(claimed.X, x)
	if err := task.Checker.Judge(&claimed, task.Options.Tol); err != nil {
		t.Fatal(err)
	}
	return task.Checker.Report(&claimed, &task.Run)
}

// arcsOf takes each arc as its tail, head, capacity and price.
func arcsOf(supply []float64, arcs ...[4]float64) *model.Problem {
	p, prices := &model.Problem{Network: &model.Network{Supply: supply}, Lower: make([]float64, len(arcs))}, []float64{}
	for _, a := range arcs {
		p.Network.Tail, p.Network.Head = append(p.Network.Tail, int(a[0])), append(p.Network.Head, int(a[1]))
		p.Upper, prices = append(p.Upper, a[2]), append(prices, a[3])
	}
	p.Terms = []model.Term{cost.Linear(prices)}
	return p
}

func TestACutIsVerifiedByItsOwnTermsFromEitherSide(t *testing.T) {
	tenth := 0.1
	beside := arcsOf([]float64{1e12 + 1, -1, -1e12, 0}, [4]float64{0, 1, 1 - 0x1p-12}, [4]float64{0, 2, inf})
	for name, c := range map[string]struct {
		problem      *model.Problem
		named, nodes []int
		shortfall    float64
	}{
		"the small side":   {beside, []int{1}, []int{1}, 0x1p-12},
		"the huge side":    {beside, []int{0, 2}, []int{1}, 0x1p-12},
		"a surplus":        {arcsOf([]float64{3, -3}, [4]float64{0, 1, 1}), []int{0}, []int{0}, 2},
		"the wrong nodes":  {beside, []int{2}, nil, 0},
		"a full cut":       {arcsOf([]float64{3, -3}, [4]float64{0, 1, 3}), []int{0}, nil, 0},
		"rounded tenths":   {arcsOf([]float64{3 * tenth, -3 * tenth}, [4]float64{0, 1, 0.3}), []int{0}, nil, 0},
		"all of a network": {beside, []int{0, 1, 2, 3}, nil, 0},
	} {
		result := submit(t, c.problem, run.Outcome{Reason: run.LeastViolation, Infeasibility: &model.Infeasibility{Nodes: c.named, Shortfall: 7}})
		found := result.Infeasibility
		if c.nodes == nil {
			if result.Status != model.Stalled || found != nil {
				t.Errorf("%s: %s with %+v", name, result.Status, found)
			}
		} else if result.Status != model.Infeasible || result.Unproven || !slices.Equal(found.Nodes, c.nodes) || !slices.Equal(found.Arcs, []int{0}) || found.Shortfall != c.shortfall {
			t.Errorf("%s: %s with %+v", name, result.Status, found)
		}
	}
}

// withRow gives a problem of one variable the row lower <= f(x) <= upper.
func withRow(p *model.Problem, lower, upper float64, f, slope func(float64) float64) *model.Problem {
	p.RowLower, p.RowUpper, p.JacobianPattern = []float64{lower}, []float64{upper}, &model.Pattern{Rows: []int{0}, Cols: []int{0}}
	p.Rows = func(x, values []float64) error { values[0] = f(x[0]); return nil }
	p.Jacobian = func(x, values []float64) error { values[0] = slope(x[0]); return nil }
	return p
}

func fallingLine() *model.Problem {
	return &model.Problem{Lower: []float64{0}, Upper: []float64{inf}, Terms: []model.Term{cost.Linear([]float64{-1})}}
}

func squareRow(lower, upper float64) *model.Problem {
	return withRow(fallingLine(), lower, upper, func(x float64) float64 { return x * x }, func(x float64) float64 { return 2 * x })
}

func TestNoFarkasVectorRestsOnANonlinearRow(t *testing.T) {
	unlisted := squareRow(1, 1)
	unlisted.JacobianPattern, unlisted.Jacobian = &model.Pattern{}, func(_, _ []float64) error { return nil }
	for _, p := range []*model.Problem{squareRow(1, 1), unlisted} {
		forged := run.Outcome{Reason: run.LeastViolation, Evidence: run.Proof, Infeasibility: &model.Infeasibility{Multipliers: []float64{1}}}
		if result := submit(t, p, forged); result.Status != model.Stalled {
			t.Error(result.Status)
		}
	}
}

func TestALocalMinimumNeedsAViolatedNonlinearRow(t *testing.T) {
	straight := fallingLine()
	straight.RowLower, straight.RowUpper, straight.Linear = []float64{1}, []float64{1}, &model.Matrix{Pattern: model.Pattern{Rows: []int{0}, Cols: []int{0}}, Values: []float64{1}}
	for p, want := range map[*model.Problem]model.Status{squareRow(-2, -1): model.Infeasible, squareRow(0, 1): model.Stalled, straight: model.Stalled} {
		result := submit(t, p, run.Outcome{Reason: run.LeastViolation, Evidence: run.LocalMinimum, Infeasibility: &model.Infeasibility{Rows: []int{0}}})
		if result.Status != want || result.Unproven != (want == model.Infeasible) {
			t.Errorf("limits from %v: %s, %s", p.RowLower, result.Status, result.Message)
		}
	}
}

// elasticEnd returns a task and its start, with the multipliers that an elastic problem might end with.
func elasticEnd(t *testing.T, p *model.Problem, multipliers, potentials []float64) (*method.Task, *run.Outcome) {
	task, err := method.NewTask(p, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	o := task.NewOutcome()
	o.Multipliers, o.Potentials = multipliers, potentials
	return task, o
}

func TestAFaintSlopeIsNoLocalMinimumUnlessABoundEndsIt(t *testing.T) {
	for _, upper := range []float64{inf, 1} {
		p := withRow(fallingLine(), 1, inf, func(x float64) float64 { return 1e-12 * x }, func(float64) float64 { return 1e-12 })
		p.Upper[0] = upper
		task, o := elasticEnd(t, p, []float64{1}, nil)
		if found, err := task.Checker.ConfirmLocalMinimum(o, task.Options.Tol, task.Limits); err != nil || (found != nil) != (upper == 1) {
			t.Errorf("up to %v: %+v, %v", upper, found, err)
		}
	}
}

func TestAHugeSupplyIsLeftOutOfAFarkasVector(t *testing.T) {
	p := arcsOf([]float64{-1, 1e15 + 1, -1e15}, [4]float64{1, 0, inf}, [4]float64{1, 2, inf})
	p.RowLower, p.RowUpper, p.Start = []float64{-inf}, []float64{0.999}, []float64{1, 1e15}
	p.Linear = &model.Matrix{Pattern: model.Pattern{Rows: []int{0}, Cols: []int{0}}, Values: []float64{1}}
	task, o := elasticEnd(t, p, []float64{-1}, []float64{0, 1, 1})
	found, err := task.Checker.ProveInfeasible(o, task.Options.Tol, task.Limits)
	if err != nil || found == nil || found.Evidence != run.Proof || !slices.Equal(found.Infeasibility.Potentials, []float64{-1, 0, 0}) {
		t.Errorf("%+v, %v", found, err)
	}
}

func TestACycleIsARayFromAFeasibleFlow(t *testing.T) {
	ring := func(supply, capacity, price float64) *model.Problem {
		return arcsOf([]float64{supply, -supply, 0}, [4]float64{0, 1, inf, 0.1}, [4]float64{1, 2, capacity, 0.2}, [4]float64{2, 0, inf, price})
	}
	curved := ring(0, inf, -1)
	curved.Terms = append(curved.Terms, cost.Quadratic([]float64{0, 1e-40, 0}))
	for name, c := range map[string]struct {
		problem *model.Problem
		cycle   []int
		x       float64
		want    model.Status
	}{
		"a cycle that gains":        {ring(0, inf, -1), []int{0, 1, 2}, 0, model.Unbounded},
		"the same, named backwards": {ring(0, inf, -1), []int{2, 1, 0}, 0, model.Unbounded},
		"a path":                    {ring(0, inf, -1), []int{1, 2}, 0, model.Stalled},
		"no cycle":                  {ring(0, inf, -1), nil, 0, model.Stalled},
		"a gain that is rounding":   {ring(0, inf, math.Nextafter(-0.3, -1)), []int{0, 1, 2}, 0, model.Stalled},
		"a capacity of 1e20":        {ring(0, 1e20, -1), []int{0, 1, 2}, 0, model.Stalled},
		"a faint curve":             {curved, []int{0, 1, 2}, 0, model.Stalled},
		"an unmet supply":           {ring(1, inf, -1), []int{0, 1, 2}, 0, model.Stalled},
		"one that huge flows hide":  {ring(1, inf, -1), []int{0, 1, 2}, 1e20, model.Stalled},
	} {
		result := submit(t, c.problem, run.Outcome{Reason: run.Ray, Cycle: c.cycle, Point: run.Point{X: []float64{c.x, c.x, c.x}}})
		if result.Status != c.want || result.Unproven || slices.Equal(result.Ray, []float64{1, 1, 1}) != (c.want == model.Unbounded) {
			t.Errorf("%s: %s along %v", name, result.Status, result.Ray)
		}
	}
}

// ofValues states a function of two free variables. The gradient serves only to size the terms, so it is differenced roughly.
func ofValues(f func(x []float64) float64) *model.Problem {
	return &model.Problem{
		Lower: []float64{-inf, -inf}, Upper: []float64{inf, inf},
		Objective: func(x []float64) (float64, error) { return f(x), nil },
		Gradient: func(x, g []float64) error {
			for j := range x {
				moved, step := slices.Clone(x), 1e-8*(1+math.Abs(x[j]))
				moved[j] += step
				g[j] = (f(moved) - f(x)) / step
			}
			return nil
		},
	}
}

func TestARayIsSampledOutToOverflow(t *testing.T) {
	of := func(f func(float64) float64) *model.Problem {
		return ofValues(func(x []float64) float64 { return f(x[0]) })
	}
	valley := func(x []float64) float64 { return 0.49*x[0]*x[0] - 1.4*x[0]*x[1] + x[1]*x[1] + 1e-16*x[0]*x[0] - x[0] }
	for name, c := range map[string]struct {
		problem   *model.Problem
		unbounded bool
	}{
		"a line":                       {of(func(x float64) float64 { return -x }), true},
		"a logarithm":                  {of(func(x float64) float64 { return -math.Log(1 + x) }), true},
		"an exponential":               {of(func(x float64) float64 { return -math.Exp(x) }), true},
		"a hill first":                 {of(func(x float64) float64 { return x - 1e-20*x*x }), true},
		"a power that overflows":       {of(func(x float64) float64 { return 0*math.Pow(x, 4) - x }), true},
		"a valley, but for rounding":   {ofValues(valley), true},
		"a row that stays met":         {squareRow(0, inf), true},
		"a minimum at 1e100":           {of(func(x float64) float64 { return 1e-100*x*x - x }), false},
		"a floor at 1e60":              {of(func(x float64) float64 { return -min(x, 1e60) }), false},
		"a slow approach to a limit":   {of(func(x float64) float64 { return math.Pow(1+x, -0.1) }), false},
		"a domain that ends":           {of(func(x float64) float64 { return 0*math.Sqrt(1e30-x) - x }), false},
		"a wall":                       {of(func(x float64) float64 { return math.Exp(x-1e13) - x }), false},
		"a wall just before a sample":  {of(func(x float64) float64 { return 1e15*max(0, x-1e16+1e3) - x }), false},
		"a ridge that ends just after": {of(func(x float64) float64 { return 1e15*max(0, min(x-1e13, 1e16+1e3-x)) - min(x, 1e17) }), false},
		"a row with a gap":             {withRow(fallingLine(), 1, inf, func(x float64) float64 { return math.Abs(math.Log10(1+x) - 8) }, math.Sin), false},
		"a fall that stays above":      {of(func(x float64) float64 { return 1e3*min(x, 1) - math.Log(1+x) }), false},
		"a single late drop":           {of(func(x float64) float64 { return -max(0, min(x-1e149, 1)) }), false},
		"a slope that is rounding":     {ofValues(func(x []float64) float64 { return 0.7*x[0] - (1+1e-15)*x[1] }), false},
		"a row that ends it at 1e100":  {squareRow(0, 1e200), false},
		"a row that is not yet met":    {squareRow(1, inf), false},
	} {
		result := submit(t, c.problem, run.Outcome{Reason: run.Ray, Ray: []float64{1, 0.7}[:len(c.problem.Lower)]})
		if (result.Status == model.Unbounded) != c.unbounded || result.Unproven != c.unbounded {
			t.Errorf("%s: %s, %s", name, result.Status, result.Message)
		}
	}
}

func TestDivergenceNeedsNonlinearRowsAndAPointBeyondAllTheData(t *testing.T) {
	boxed, shallow, level := squareRow(0, inf), squareRow(0, inf), ofValues(func(x []float64) float64 { return x[0] - (1+1e-15)*x[1] })
	boxed.Upper[0], shallow.Terms = 1e40, []model.Term{cost.Linear([]float64{-1e-30})}
	withRow(level, 0, inf, math.Abs, func(float64) float64 { return 1 })
	for name, c := range map[string]struct {
		problem *model.Problem
		x       float64
		want    bool
	}{
		"far out":                  {squareRow(0, inf), 1e20, true},
		"not so far":               {squareRow(0, inf), 1e12, false},
		"within a large limit":     {squareRow(0, 1e60), 1e20, false},
		"within a large bound":     {boxed, 1e20, false},
		"outside the row":          {squareRow(0, 1), 1e20, false},
		"hardly any lower":         {shallow, 1e20, false},
		"lower only by a rounding": {level, 1e30, false},
		"without nonlinear rows":   {fallingLine(), 1e20, false},
	} {
		result := submit(t, c.problem, run.Outcome{Reason: run.Ray, Evidence: run.Divergence, Point: run.Point{X: []float64{c.x, c.x}}})
		if (result.Status == model.Unbounded) != c.want || result.Unproven != c.want {
			t.Errorf("%s: %s, %s", name, result.Status, result.Message)
		}
	}
}
