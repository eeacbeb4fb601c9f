package kkt_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// smooth returns a problem without bounds. It has the gradient that is given, and a constant for its objective.
func smooth(start []float64, value float64, gradient func(x []float64) []float64) *model.Problem {
	return &model.Problem{
		Lower: slices.Repeat([]float64{-inf}, len(start)), Upper: slices.Repeat([]float64{inf}, len(start)), Start: start,
		Objective: func([]float64) (float64, error) { return value, nil },
		Gradient:  func(x, g []float64) error { copy(g, gradient(x)); return nil },
	}
}

func TestVariablesAreJudgedByTheirOwnSlopes(t *testing.T) {
	mixed := smooth([]float64{0, 0}, 0, func(x []float64) []float64 { return []float64{2e-9 * (x[0] - 3), 1e12} })
	mixed.Lower[1] = 0
	stiff := func(start float64) *model.Problem {
		return smooth([]float64{start, 0}, 0, func(x []float64) []float64 { return []float64{1e10*(x[0]-x[1]) + x[0] - 3, 1e10 * (x[1] - x[0])} })
	}
	valley := smooth([]float64{0, 0}, 0, func(x []float64) []float64 { return []float64{x[0] - x[1] - 1e-3, x[1] - x[0]} })
	steep := smooth([]float64{1, 1, 1}, -1e44, func(x []float64) []float64 { return []float64{-math.Exp(x[0]), -math.Exp(x[1]), -math.Exp(x[2])} })
	steep.Upper = []float64{100, 100, 100}
	fading := smooth([]float64{0}, 0, func(x []float64) []float64 { return []float64{-math.Exp(-x[0])} })
	tiny := smooth([]float64{1e10}, 0, func(x []float64) []float64 { return []float64{1e-12 * (x[0] - 1)} })
	lying := smooth([]float64{0}, 0, func(x []float64) []float64 { return []float64{x[0] - 1} })
	lying.HessianPattern = &model.Pattern{Rows: []int{0}, Cols: []int{0}}
	lying.Hessian = func(_ []float64, _ float64, _, values []float64) error { values[0] = 1e30; return nil }
	edge := smooth([]float64{1}, 0, func(x []float64) []float64 { return []float64{x[0] - 1 + 0*math.Sqrt(1e-8-(x[0]-1)*(x[0]-1))} })
	for name, c := range map[string]struct {
		problem *model.Problem
		x       []float64
		want    float64
	}{
		"a small cost beside a penalty":       {mixed, []float64{2.997, 0}, 1e-3},
		"the same at its minimum":             {mixed, []float64{3 + 1e-9, 0}, 0},
		"along a stiff valley":                {stiff(0), []float64{2.99, 2.99}, 1e-2},
		"a rounding from that valley's floor": {stiff(0), []float64{3, math.Nextafter(3, 4)}, 0},
		"far along a valley with no end":      {valley, []float64{1e13, 1e13}, 1e-3},
		"less far along it":                   {valley, []float64{1e11, 1e11}, 1e-3},
		"a slope among far steeper ones":      {steep, []float64{100, 100, 45}, 1},
		"a slope that has faded":              {fading, []float64{35}, 0},
		"a slope that is still fading":        {fading, []float64{22}, 1e-4},
		"a tiny objective from a far start":   {tiny, []float64{1.001}, 1e-3},
		"a wrong Hessian":                     {lying, []float64{1.001}, 1e-3},
		"a narrow domain":                     {edge, []float64{1 + 1e-5}, 1e-5},
	} {
		requireResiduals(t, name, measure(t, c.problem, c.x, nil, nil), model.Residuals{Stationarity: c.want})
	}
}

// program minimises prices x over x >= 0, with dense linear rows.
func program(prices []float64, rows [][]float64, lower, upper []float64) *model.Problem {
	p := &model.Problem{
		Lower: make([]float64, len(prices)), Upper: slices.Repeat([]float64{inf}, len(prices)), Terms: []model.Term{cost.Linear(prices)},
		RowLower: lower, RowUpper: upper, Linear: &model.Matrix{},
	}
	for i, row := range rows {
		for j, entry := range row {
			p.Linear.Rows, p.Linear.Cols, p.Linear.Values = append(p.Linear.Rows, i), append(p.Linear.Cols, j), append(p.Linear.Values, entry)
		}
	}
	return p
}

// byProducts states a program's rows as a function whose Jacobian comes only as products.
func byProducts(p *model.Problem) *model.Problem {
	a, q := p.Linear, *p
	multiply := func(rows, cols []int, v, out []float64) {
		clear(out)
		for k, entry := range a.Values {
			out[rows[k]] += entry * v[cols[k]]
		}
	}
	q.Linear, q.Rows = nil, func(x, out []float64) error { multiply(a.Rows, a.Cols, x, out); return nil }
	q.JacobianProduct = func(_, v, out []float64) error { multiply(a.Rows, a.Cols, v, out); return nil }
	q.JacobianTransposeProduct = func(_, v, out []float64) error { multiply(a.Cols, a.Rows, v, out); return nil }
	return &q
}

type list = []float64

func TestRowsAreJudgedByTheirOwnTerms(t *testing.T) {
	equal := func(limit float64, row ...float64) *model.Problem {
		return program(make(list, len(row)), [][]float64{row}, list{limit}, list{limit})
	}
	above := program(list{1}, [][]float64{{1}}, list{1}, list{inf})
	ranged := program(list{-1, -1}, [][]float64{{1, 0}}, list{-5}, list{1})
	ranged.Upper[1] = 1e9
	fixed := program(list{1}, [][]float64{{1}}, list{-3}, list{5})
	fixed.Upper[0] = 0
	twice := program(list{1, 2}, [][]float64{{1, 1}, {1, 1}}, list{1, 1}, list{1, 1})
	dear := program(list{1, 2, 1e12}, [][]float64{{1, 1}, {1, 1}}, list{1, 1}, list{1, 1})
	dear.Lower[2] = 1
	for name, c := range map[string]struct {
		problem        *model.Problem
		x, multipliers list
		want           model.Residuals
		products       bool // whether the estimates from products must agree
	}{
		"a tiny limit":                  {equal(1e-14, 1), list{0}, list{0}, model.Residuals{Feasibility: 1}, true},
		"a limit that is only rounding": {equal(1e-16, 1, 0), list{0, 1}, list{0}, model.Residuals{}, false},
		"a limit just above that":       {equal(1e-14, 1, 0), list{0, 1}, list{0}, model.Residuals{Feasibility: 1}, true},
		"a huge limit":                  {equal(1e14, 1), list{1e14 + 1e10}, list{0}, model.Residuals{Feasibility: 1e-4}, true},
		"terms that cancel":             {equal(1, 1, -1), list{1e8 + 2, 1e8}, list{0}, model.Residuals{Feasibility: 5e-5}, false},
		"terms that vanish":             {program(list{0, 0}, [][]float64{{1, 0}}, list{0}, list{0}), list{1e-10, 1}, list{0}, model.Residuals{}, true},
		"a big M":                       {program(list{0, 0}, [][]float64{{1, -1e9}}, list{-inf}, list{0}), list{1e-3, 1e-20}, list{0}, model.Residuals{Feasibility: 1e-3}, false},
		"a row in tiny units":           {equal(0, 1e-12, 0), list{1e-3, 1}, list{0}, model.Residuals{Feasibility: 1e-3}, true},
		"a tiny limit sets the lengths": {program(list{0, 0, 0}, [][]float64{{0.5, 0.5, 0}, {1, -1, 0}}, list{1e-7, 0}, list{1e-7, 0}), list{0.998e-7, 1.002e-7, 1}, list{0, 0}, model.Residuals{Feasibility: 1e-3}, false},
		"a small limit among large terms": {
			program(list{0, 0, 0}, [][]float64{{1, -1, 1}, {0, 0, 1}}, list{1e-6, 0}, list{1e-6, 0}), list{1e4, 1e4, 1e-6}, list{0, 0}, model.Residuals{Feasibility: 1e-6}, false,
		},
		"the rounding of multipliers that are paid for": {
			program(list{1, 1e11, 0}, [][]float64{{1, 1, 0}, {1, 0, 1}}, list{2, 1}, list{2, 1}), list{1, 1, 0}, list{1e11, 1 - 1e11 + 1e-4}, model.Residuals{}, false,
		},
		"a slack row of fixed variables": {fixed, list{0}, list{1e3}, model.Residuals{Complementarity: 1}, false},
		"an active row":                  {above, list{1}, list{1}, model.Residuals{}, true},
		"a multiplier with slack":        {above, list{1.001}, list{1}, model.Residuals{Complementarity: 1e-3}, true},
		"slack beside a large objective": {ranged, list{0.999, 1e9}, list{-1}, model.Residuals{Complementarity: 1e-3}, true},
		"a small multiplier on no limit": {program(list{1, 0}, [][]float64{{0, 1}}, list{1}, list{inf}), list{0, 1}, list{-1e-4}, model.Residuals{Stationarity: 1e-4, Complementarity: 1e-4}, true},
		"a multiplier on no limit":       {program(list{-1}, [][]float64{{1}}, list{1}, list{inf}), list{1}, list{-1}, model.Residuals{Complementarity: 1}, true},
		"a trace of a multiplier":        {program(list{1, 0}, [][]float64{{0, 1}}, list{-inf}, list{1e9}), list{0, 1}, list{-1e-10}, model.Residuals{}, false},
		"a variable with no cost":        {program(list{1e-6, 1e9, 0}, [][]float64{{0, 0, 1}}, list{1}, list{1}), list{0, 0, 1}, list{1e-9}, model.Residuals{Stationarity: 1e-3}, false},
		"large multipliers that cancel":  {twice, list{0.5, 0.5}, list{1e9, 1 - 1e9}, model.Residuals{Stationarity: 5e-3}, false},
		"the same beside a paid penalty": {dear, list{0.5, 0.5, 1}, list{1e15, 1 - 1e15}, model.Residuals{Stationarity: 5e-3}, false},
		"huge multipliers that cancel":   {twice, list{0.5, 0.5}, list{1e15, 1 - 1e15}, model.Residuals{Stationarity: 5e-3}, false},
		"a tiny violation at a huge price": {
			program(list{1, 1e9}, [][]float64{{1, 0}, {0, 1}}, list{1, 0}, list{1, 0}), list{1, 1e-12}, list{1, 1e9}, model.Residuals{Complementarity: 1e-3}, true,
		},
	} {
		requireResiduals(t, name, measure(t, c.problem, c.x, nil, c.multipliers), c.want)
		if c.products {
			requireResiduals(t, name+", by products", measure(t, byProducts(c.problem), c.x, nil, c.multipliers), c.want)
		}
	}
}

func TestManySmallGapsAddUp(t *testing.T) {
	const n = 10_000
	p := program(slices.Repeat(list{1}, n), nil, nil, nil)
	p.Lower[0] = 1
	x := slices.Repeat(list{1e-9}, n)
	x[0] = 1
	requireResiduals(t, "a wide program", measure(t, p, x, nil, nil), model.Residuals{Complementarity: n * 1e-9})
}

// The objective's size counts where its slopes vanish, but not a constant far above what they could change.
func TestTheGapIsRelativeToTheObjectivesTerms(t *testing.T) {
	const n = 1000
	for value, want := range map[float64]float64{0: 1e-6, 100: 1e-8, 1e12: 1e-9} {
		p := smooth(make(list, n), value, func([]float64) []float64 { return slices.Repeat(list{1}, n) })
		clear(p.Lower)
		x := slices.Repeat(list{1e-9}, n)
		x[0], p.Lower[0] = 1, 1
		requireResiduals(t, fmt.Sprint("an objective of ", value), measure(t, p, x, nil, nil), model.Residuals{Complementarity: want})
	}
}

// On the circle the multiplier is 5e11, so the last bit of x moves J'y by 1e-4.
func TestTheRoundingOfACurvedRowIsForgiven(t *testing.T) {
	p := smooth(list{1, 0}, 0, func([]float64) []float64 { return list{0, 1e12} })
	p.RowLower, p.RowUpper, p.JacobianPattern = list{1}, list{1}, &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}
	p.Rows = func(x, values []float64) error { values[0] = (x[0]-1)*(x[0]-1) + x[1]*x[1]; return nil }
	p.Jacobian = func(x, values []float64) error { values[0], values[1] = 2*(x[0]-1), 2*x[1]; return nil }
	p.Terms = []model.Term{cost.Linear(list{1e-3, 0})}
	requireResiduals(t, "a bit away", measure(t, p, list{1 - 1e-15, -1}, nil, list{-5e11}), model.Residuals{})
	requireResiduals(t, "further", measure(t, p, list{1 - 1e-12, -1}, nil, list{-5e11}), model.Residuals{Stationarity: 1})
}

// The row x^2 <= 0 has no slope where it is met, so its size comes from its values nearby.
func TestARowWithNoSlopeHasASize(t *testing.T) {
	p := smooth(list{1}, 0, func([]float64) []float64 { return list{0} })
	p.RowLower, p.RowUpper, p.JacobianPattern = list{-inf}, list{0}, &model.Pattern{Rows: []int{0}, Cols: []int{0}}
	p.Rows = func(x, values []float64) error { values[0] = x[0] * x[0]; return nil }
	p.Jacobian = func(x, values []float64) error { values[0] = 2 * x[0]; return nil }
	requireResiduals(t, "near", measure(t, p, list{1e-6}, nil, list{0}), model.Residuals{})
	requireResiduals(t, "far", measure(t, p, list{1e-3}, nil, list{0}), model.Residuals{Feasibility: 1e-4})
}

func TestIteratesAreSampledOnlyNearTheEndAndInsideTheBounds(t *testing.T) {
	calls := 0
	p := smooth(list{50}, 0, func(x []float64) []float64 {
		if calls++; x[0] < 1 || x[0] > 50 {
			t.Errorf("evaluated at %v", x)
		}
		return list{1e-12 * math.Sinh(x[0]-2)}
	})
	p.Lower[0], p.Upper[0] = 1, 50
	p.Objective = func(x []float64) (float64, error) { return 1e-12 * math.Cosh(x[0]-2), nil }
	task, err := method.NewTask(p, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	const valuesOnly = 1 // the point that screens for noise
	for _, step := range []struct {
		x     float64
		calls int
		want  float64
	}{{40, 2, 1}, {30, 2, 0.5}, {2.5, 4, 0.2}, {2.4, 4, 0.2}, {2.4, 6, 0.2}, {2.4, 6, 0.2}, {2, 8, 0}} {
		residuals, err := task.Checker.Measure(&kkt.Point{X: list{step.x}, Gradient: list{1e-12 * math.Sinh(step.x-2)}})
		if err != nil || calls != step.calls || task.Functions.Evaluations != calls+valuesOnly || residuals.Max() < step.want/3 || residuals.Max() > 3*step.want {
			t.Errorf("at %v: %+v after %d calls (%v)", step.x, residuals, calls, err)
		}
	}
}
