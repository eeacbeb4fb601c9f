package kkt_test

import (
	"math"
	"strings"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

var inf = math.Inf(1)

func finish(t *testing.T, problem *model.Problem, x, potentials, multipliers []float64) *model.Result {
	t.Helper()
	return claim(t, problem, run.Converged, x, potentials, multipliers)
}

// claim returns the result of a method that stops at once, for a reason, at a point.
func claim(t *testing.T, problem *model.Problem, reason run.Reason, x, potentials, multipliers []float64) *model.Result {
	t.Helper()
	return testnet.Alone(func(task *method.Task) (*run.Outcome, error) {
		outcome := task.NewOutcome()
		outcome.Reason, outcome.X = reason, x
		copy(outcome.Potentials, potentials)
		copy(outcome.Multipliers, multipliers)
		return outcome, nil
	})(t, problem, model.DefaultOptions())
}

// Two parallel arcs cost x^2 and 2x^2 and carry 3 units; a third, far too dear, stays empty.
func TestNetworkClaimsAreJudgedAlikeInAnyUnits(t *testing.T) {
	for _, flow := range []float64{1e-9, 1, 1e9} {
		for _, price := range []float64{1e-9, 1, 1e9} {
			problem := &model.Problem{
				Network: &model.Network{Tail: []int{0, 0, 0}, Head: []int{1, 1, 1}, Supply: []float64{3 * flow, -3 * flow}},
				Lower:   make([]float64, 3), Upper: []float64{inf, inf, inf},
				Terms: []model.Term{cost.Quadratic([]float64{price / flow, 2 * price / flow, 0}), cost.Linear([]float64{0, 0, 1e15 * price})},
			}
			for _, c := range []struct {
				x, y, offset float64
				want         model.Status
			}{
				{2, 1, 0, model.Optimal}, {2, 1, 7, model.Optimal}, {2 + 2e-7, 1 - 2e-7, 0, model.Acceptable},
				{2.001, 0.999, 0, model.Stalled}, {2, 1.001, 0, model.Stalled}, {3, 0, 0, model.Stalled},
				{2.5, 0.5, 1e30, model.Stalled}, {math.NaN(), 1, 0, model.Stalled},
			} {
				result := finish(t, problem, []float64{c.x * flow, c.y * flow, 0}, []float64{(c.offset + 4) * price, c.offset * price}, nil)
				if result.Status != c.want || result.Potentials[0] != 0 {
					t.Errorf("units %v and %v, case %v: %s with %+v", flow, price, c, result.Status, result.Residuals)
				}
			}
		}
	}
}

func scalar(value, slope func(float64) float64, lower, upper, start float64) *model.Problem {
	return &model.Problem{
		Lower: []float64{lower}, Upper: []float64{upper}, Start: []float64{start},
		Objective: func(x []float64) (float64, error) { return value(x[0]), nil },
		Gradient:  func(x, g []float64) error { g[0] = slope(x[0]); return nil },
	}
}

func TestWrongPointsOfGeneralProblemsAreNotOptimal(t *testing.T) {
	parabola := func(scale float64) *model.Problem {
		return scalar(func(x float64) float64 { return scale * (x - 1) * (x - 1) }, func(x float64) float64 { return 2 * scale * (x - 1) }, -inf, inf, 0)
	}
	steep := scalar(func(x float64) float64 { return 1e12 * x }, func(float64) float64 { return 1e12 }, 5e-13, 1.5e-12, 1e-12)
	for name, c := range map[string]struct {
		problem *model.Problem
		x       float64
		want    model.Status
	}{
		"a tiny objective, off its minimum":    {parabola(1e-12), 0.9, model.Stalled},
		"a tiny objective, at its minimum":     {parabola(1e-12), 1 + 1e-12, model.Optimal},
		"a huge objective, a rounding away":    {parabola(1e12), math.Nextafter(1, 2), model.Optimal},
		"a huge objective, off its minimum":    {parabola(1e12), 1 + 1e-9, model.Stalled},
		"a tiny box, inside":                   {steep, 1e-12, model.Stalled},
		"a tiny box, at its bound":             {steep, 5e-13, model.Optimal},
		"a start where the gradient is huge":   {scalar(math.Cosh, math.Sinh, -inf, inf, 60), 1, model.Stalled},
		"a slope that fades as x runs away":    {scalar(func(x float64) float64 { return -math.Log(x) }, func(x float64) float64 { return -1 / x }, 1, inf, 1), 1e12, model.Stalled},
		"a wave so far out that x cannot move": {scalar(math.Sin, math.Cos, -inf, inf, 0), 1e17, model.Stalled},
	} {
		if result := finish(t, c.problem, []float64{c.x}, nil, nil); result.Status != c.want {
			t.Errorf("%s: %s with %+v", name, result.Status, result.Residuals)
		}
	}
}

// Minimise x^2 + y^2 with x + y >= 1 stated twice.
func TestMultipliersMustHaveTheRightSignAndCannotHideAnError(t *testing.T) {
	problem := &model.Problem{
		Lower: []float64{-inf, -inf}, Upper: []float64{inf, inf}, Terms: []model.Term{cost.Quadratic([]float64{1})},
		Linear:   &model.Matrix{Pattern: model.Pattern{Rows: []int{0, 0, 1, 1}, Cols: []int{0, 1, 0, 1}}, Values: []float64{1, 1, 1, 1}},
		RowLower: []float64{1, 1},
	}
	for _, c := range []struct {
		upper          float64
		x, multipliers []float64
		want           model.Status
	}{
		{inf, []float64{0.5, 0.5}, []float64{0.25, 0.75}, model.Optimal},
		{inf, []float64{0.5, 0.5}, []float64{2, -1}, model.Stalled},
		{1, []float64{0.5, 0.5}, []float64{2, -1}, model.Optimal},
		{inf, []float64{1, 1}, []float64{1, 1}, model.Stalled},
		{inf, []float64{0, 0}, []float64{0, 0}, model.Stalled},
		{1, []float64{0.6, 0.4}, []float64{1e15, 1 - 1e15}, model.Stalled},
	} {
		problem.RowUpper = []float64{c.upper, c.upper}
		if result := finish(t, problem, c.x, nil, c.multipliers); result.Status != c.want {
			t.Errorf("%v: %s with %+v", c, result.Status, result.Residuals)
		}
	}
}

func TestAnUndefinedGradientIsNamed(t *testing.T) {
	problem := scalar(math.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) }, 0, 1, 1)
	if result := finish(t, problem, []float64{0}, nil, nil); result.Status != model.EvaluationError || !strings.Contains(result.Message, "gradient, entry 0 is +Inf") {
		t.Errorf("%s: %s", result.Status, result.Message)
	}
}

func TestInfeasibleNeedsAViolatedRow(t *testing.T) {
	problem := &model.Problem{
		Lower: []float64{0}, Upper: []float64{1}, RowLower: []float64{0.5}, RowUpper: []float64{inf},
		Linear: &model.Matrix{Pattern: model.Pattern{Rows: []int{0}, Cols: []int{0}}, Values: []float64{1}},
	}
	for x, want := range map[float64]model.Status{0.25: model.Infeasible, 0.75: model.Stalled} {
		if result := claim(t, problem, run.LeastViolation, []float64{x}, nil, nil); result.Status != want {
			t.Errorf("at %v: %+v", x, result)
		}
	}
}

func TestThePointDecidesTheStatusAndNotTheMethod(t *testing.T) {
	problem := scalar(func(x float64) float64 { return (x - 1) * (x - 1) / 2 }, func(x float64) float64 { return x - 1 }, -inf, inf, 0)
	for reason, want := range map[run.Reason][3]model.Status{
		run.Converged:      {model.Optimal, model.Acceptable, model.Stalled},
		run.Stalled:        {model.Optimal, model.Acceptable, model.Stalled},
		run.IterationLimit: {model.Optimal, model.IterationLimit, model.IterationLimit},
		run.Interrupted:    {model.Interrupted, model.Interrupted, model.Interrupted},
	} {
		for k, miss := range []float64{5e-9, 5e-7, 5e-6} {
			if result := claim(t, problem, reason, []float64{1 + miss}, nil, nil); result.Status != want[k] {
				t.Errorf("%s at a distance of %v is %s", reason, miss, result.Status)
			}
		}
	}
}

func TestAJobsOwnResidualsDecideItsStatus(t *testing.T) {
	for residual, want := range map[float64]model.Status{1e-9: model.Optimal, 1e-7: model.Acceptable, 1e-5: model.Stalled, inf: model.Stalled} {
		result := &model.Result{Residuals: model.Residuals{Feasibility: residual}}
		if err := kkt.Conclude(result, run.Converged, nil, 1e-8); err != nil || result.Status != want {
			t.Errorf("a residual of %v is %s (%v)", residual, result.Status, err)
		}
	}
	result := new(model.Result)
	if err := kkt.Conclude(result, run.Converged, run.ErrTimeLimit, 1e-8); err != nil || result.Status != model.TimeLimit {
		t.Errorf("after the time limit: %s (%v)", result.Status, err)
	}
}

func TestPotentialsThatAreNaNGiveAnInfiniteResidual(t *testing.T) {
	if r := (flows{list{1, -1}, list{math.NaN(), 0}, []arc{{0, 1, 1, 0, 1, 1}}}).measure(t); !math.IsInf(r.Max(), 1) {
		t.Errorf("%+v", r)
	}
}
