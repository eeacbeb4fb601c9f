package squares_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

// linearFit has a few constraints, which zero meets, and then its residuals. Each variable and the residuals have random units.
func linearFit(random *rand.Rand, n, constraints int) (p *model.Problem, units []float64, unit float64) {
	m := constraints + n + 1 + random.IntN(n)
	p = &model.Problem{Linear: &model.Matrix{}, Fit: &model.Fit{Residuals: m - constraints, Loss: "linear", Scale: 1, GainTol: 1e-8, StepTol: 1e-8}}
	unit = math.Pow(10, float64(random.IntN(13)-6))
	for range n {
		size := math.Pow(10, float64(random.IntN(9)-4))
		units, p.Start = append(units, size), append(p.Start, size*random.NormFloat64())
		p.Lower, p.Upper = append(p.Lower, []float64{math.Inf(-1), -size, 0}[random.IntN(3)]), append(p.Upper, []float64{math.Inf(1), size}[random.IntN(2)])
	}
	for i := range m {
		rowUnit, lower, upper := 1.0, []float64{math.Inf(-1), 0}[random.IntN(2)], 0.0
		if i >= constraints {
			rowUnit, lower = unit, 3*unit*random.NormFloat64()
			upper = lower
		}
		p.RowLower, p.RowUpper = append(p.RowLower, lower), append(p.RowUpper, upper)
		for _, j := range []int{i % n, random.IntN(n), random.IntN(n)} {
			a := p.Linear
			a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, rowUnit*random.NormFloat64()/units[j])
		}
	}
	return p, units, unit
}

// The problem is convex, so its optimality conditions, found here from the data alone, prove the answer.
func TestLinearFitsMeetTheOptimalityConditions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const slack = 1e-5
		n, constraints := rapid.SampledFrom([]int{1, 2, 3, 5, 8, 20, 110}).Draw(t, "n"), rapid.IntRange(0, 2).Draw(t, "constraints")
		p, units, unit := linearFit(rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), n, constraints)
		result, err := core.Solve(p, nil)
		if err != nil || !result.Status.Success() {
			t.Fatalf("got %+v and %v", result, err)
		}
		rows, weights, slopes := make([]float64, len(p.RowLower)), slices.Clone(result.Multipliers), make([]float64, n)
		for k, entry := range p.Linear.Values {
			rows[p.Linear.Rows[k]] += entry * result.X[p.Linear.Cols[k]]
		}
		for i, value := range rows {
			if y := weights[i] / unit / unit; i >= constraints {
				weights[i] = p.RowLower[i] - value
			} else if value > slack || value < p.RowLower[i]-slack || p.RowLower[i] < 0 && (y > slack || y*value > slack) {
				t.Fatalf("row %d is %g, with the multiplier %g", i, value, y)
			}
		}
		for k, entry := range p.Linear.Values {
			slopes[p.Linear.Cols[k]] -= entry * weights[p.Linear.Rows[k]]
		}
		for j, x := range result.X {
			move := slopes[j] * units[j] / unit / unit * units[j]
			if left := math.Abs(min(max(x-move, p.Lower[j]), p.Upper[j])-x) / units[j]; left > slack*max(1, math.Abs(x)/units[j]) {
				t.Fatalf("variable %d could move by %g of its unit", j, left)
			}
		}
	})
}

func TestMalformedFitsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*model.Problem){
		"another objective":    func(p *model.Problem) { p.Quadratic = &model.Matrix{} },
		"has 99 residuals":     func(p *model.Problem) { p.Fit.Residuals = 99 },
		"limits must be equal": func(p *model.Problem) { p.RowUpper[1]++ },
		"x_scale has 1":        func(p *model.Problem) { p.Fit.Sizes = []float64{1} },
	} {
		p, _, _ := linearFit(rand.New(rand.NewPCG(1, 0)), 2, 0)
		spoil(p)
		if _, err := core.Solve(p, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
