package driver_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func boxed(n int, lower, upper float64) *model.Problem {
	return &model.Problem{Lower: slices.Repeat([]float64{lower}, n), Upper: slices.Repeat([]float64{upper}, n)}
}

// hs071 is problem 71 of Hock and Schittkowski, with no derivatives.
func hs071(t *testing.T) *model.Problem {
	p := boxed(4, 1, 5)
	p.Start, p.RowLower, p.RowUpper = []float64{1, 5, 5, 1}, []float64{25, 40}, []float64{math.Inf(1), 40}
	inside := func(x []float64) {
		if slices.Min(x) < 1 || slices.Max(x) > 5 {
			t.Errorf("evaluated at %v", x)
		}
	}
	p.Objective = func(x []float64) (float64, error) { inside(x); return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2], nil }
	p.Rows = func(x, c []float64) error {
		inside(x)
		c[0], c[1] = x[0]*x[1]*x[2]*x[3], x[0]*x[0]+x[1]*x[1]+x[2]*x[2]+x[3]*x[3]
		return nil
	}
	return p
}

func TestNoDerivatives(t *testing.T) {
	for _, setting := range []string{"method=auto", "method=ngtn", "hessian=differences", "hessian=limited_memory"} {
		p, calls := hs071(t), 0
		objective := p.Objective
		p.Objective = func(x []float64) (float64, error) { calls++; return objective(x) }
		result := solveWith(t, p, setting)
		if result.Status != model.Optimal || math.Abs(result.Objective-17.0140173) > 1e-6 || math.Abs(result.Multipliers[0]-0.55229366) > 1e-6 {
			t.Errorf("%s: %s, objective %v, multipliers %v", setting, result.Status, result.Objective, result.Multipliers)
		}
		if math.Abs(float64(result.Evaluations-calls)) > 0.2*float64(calls) {
			t.Errorf("%s: %d evaluations are reported for %d calls", setting, result.Evaluations, calls)
		}
	}
}

func TestDifferencesOnAwkwardFunctions(t *testing.T) {
	for name, c := range map[string]struct {
		f                        func(x float64) float64
		lower, upper, start, min float64
	}{
		"tiny units":        {func(x float64) float64 { return math.Cosh(1e6*x - 3) }, -1, 1, 1e-6, 3e-6},
		"huge units":        {func(x float64) float64 { return math.Cosh(1e-6*x - 3) }, math.Inf(-1), math.Inf(1), 1e6, 3e6},
		"near a pole":       {func(x float64) float64 { return x - 1e-5*math.Log(x) }, 0, 10, 1, 1e-5},
		"a domain unstated": {func(x float64) float64 { return x - 2*math.Sqrt(x) }, math.Inf(-1), math.Inf(1), 1e-9, 1},
		"a narrow box":      {func(x float64) float64 { return -x }, 1, 1 + 1e-3, 1, 1 + 1e-3},
		"a large constant":  {func(x float64) float64 { return 1e4 + math.Cosh(x-2) }, -9, 9, 0, 2},
	} {
		p := boxed(1, c.lower, c.upper)
		p.Start, p.Objective = []float64{c.start}, func(x []float64) (float64, error) { return c.f(x[0]), nil }
		if result := solveWith(t, p); !result.Status.Success() || math.Abs(result.X[0]/c.min-1) > 1e-4 {
			t.Errorf("%s: %s at %v (%s)", name, result.Status, result.X, result.Message)
		}
	}
}

func TestRoundingThatHidesTheSlopeIsNotOptimal(t *testing.T) {
	for constant, want := range map[float64]model.Status{1e17: model.Acceptable, 1e30: model.Stalled} {
		p := boxed(1, math.Inf(-1), math.Inf(1))
		p.Objective = func(x []float64) (float64, error) { return constant + (x[0]-1)*(x[0]-1), nil }
		if result := solveWith(t, p); result.Status != want || want.Success() && math.Abs(result.X[0]-1) > 0.1 {
			t.Errorf("beside %v: %s at %v", constant, result.Status, result.X)
		}
	}
}

// Near the start the row has no curvature, and for y no entry or a constant one.
func TestEntriesThatProbingMisses(t *testing.T) {
	for _, slope := range []float64{0, 0.25} {
		p := boxed(2, 0, 10)
		p.Terms, p.RowLower, p.RowUpper = []model.Term{cost.Quadratic([]float64{1}), cost.Linear([]float64{-8, -12})}, []float64{math.Inf(-1)}, []float64{3}
		p.Rows = func(x, c []float64) error { c[0] = x[0] + slope*x[1] + math.Pow(max(0, x[1]-4), 2); return nil }
		got := solveWith(t, p)
		p.JacobianPattern = &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}
		p.Jacobian = func(x, entries []float64) error { entries[0], entries[1] = 1, slope+2*max(0, x[1]-4); return nil }
		if want := solveWith(t, p, "hessian=differences"); got.Status != model.Optimal || want.Status != model.Optimal || math.Abs(got.Objective-want.Objective) > 1e-6 {
			t.Errorf("%s at %v, but with the Jacobian %s at %v", got.Status, got.X, want.Status, want.X)
		}
	}
}

// chain minimises the sum of (x[j] - 2)^2 + (x[j] x[0] - 1)^2, whose Hessian is an arrowhead,
// with x[j] x[j+1] <= 1. It counts the calls of its gradient and of its rows.
func chain(n int, gradients, rows *int) *model.Problem {
	p := boxed(n, 0, 3)
	p.Start, p.RowLower, p.RowUpper = slices.Repeat([]float64{0.5}, n), slices.Repeat([]float64{math.Inf(-1)}, n-1), slices.Repeat([]float64{1}, n-1)
	p.Objective = func(x []float64) (total float64, _ error) {
		for _, own := range x {
			total += (own-2)*(own-2) + (own*x[0]-1)*(own*x[0]-1)
		}
		return total, nil
	}
	p.Gradient = func(x, g []float64) error {
		*gradients++
		clear(g)
		for j, own := range x {
			g[j] += 2*(own-2) + 2*(own*x[0]-1)*x[0]
			g[0] += 2 * (own*x[0] - 1) * own
		}
		return nil
	}
	p.Rows = func(x, c []float64) error {
		*rows++
		for i := range c {
			c[i] = x[i] * x[i+1]
		}
		return nil
	}
	return p
}

func withChainProducts(p *model.Problem) *model.Problem {
	p.JacobianProduct = func(x, v, out []float64) error {
		for i := range out {
			out[i] = x[i]*v[i+1] + x[i+1]*v[i]
		}
		return nil
	}
	p.JacobianTransposeProduct = func(x, v, out []float64) error {
		clear(out)
		for i, weight := range v {
			out[i] += weight * x[i+1]
			out[i+1] += weight * x[i]
		}
		return nil
	}
	return p
}

func TestColouringNeedsFewerEvaluationsThanVariables(t *testing.T) {
	const n = 4000
	var gradients, rows int
	differenced := solveWith(t, chain(n, &gradients, &rows))
	if differenced.Status != model.Optimal || rows > n {
		t.Errorf("%s after %d evaluations of the rows", differenced.Status, rows)
	}
	gradients = 0
	exact := solveWith(t, withChainProducts(chain(n, &gradients, &rows)), "hessian=differences")
	if exact.Status != model.Optimal || gradients > n/2 || math.Abs(exact.Objective/differenced.Objective-1) > 1e-4 {
		t.Errorf("%s at %v after %d gradients, against %v", exact.Status, exact.Objective, gradients, differenced.Objective)
	}
}

// quartic is x^4 + x y + y^2 with the row x y^2, and every derivative.
func quartic() *model.Problem {
	p := boxed(2, -3, 3)
	p.RowLower, p.RowUpper = []float64{1}, []float64{2}
	p.Objective = func(x []float64) (float64, error) { return math.Pow(x[0], 4) + x[0]*x[1] + x[1]*x[1], nil }
	p.Gradient = func(x, g []float64) error { g[0], g[1] = 4*x[0]*x[0]*x[0]+x[1], x[0]+2*x[1]; return nil }
	p.Rows = func(x, c []float64) error { c[0] = x[0] * x[1] * x[1]; return nil }
	p.JacobianPattern, p.HessianPattern = &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}, &model.Pattern{Rows: []int{0, 0, 1}, Cols: []int{0, 1, 1}}
	p.Jacobian = func(x, a []float64) error { a[0], a[1] = x[1]*x[1], 2*x[0]*x[1]; return nil }
	p.Hessian = func(x []float64, w float64, y, h []float64) error {
		h[0], h[1], h[2] = 12*w*x[0]*x[0], w+2*y[0]*x[1], 2*w+2*y[0]*x[0]
		return nil
	}
	return p
}

func TestCheckerNamesTheWrongEntry(t *testing.T) {
	var calls int
	right, options := quartic(), testnet.Options("check_derivatives=yes")
	for _, p := range []*model.Problem{right, hs071(t), withChainProducts(chain(300, &calls, &calls))} {
		if _, err := core.Solve(p, options); err != nil {
			t.Error(err)
		}
	}
	for want, spoil := range map[string]func(p *model.Problem){
		"entry 1 of the gradient": func(p *model.Problem) {
			p.Gradient = func(x, g []float64) error { defer func() { g[1] *= 1.001 }(); return right.Gradient(x, g) }
		},
		"entry (0, 1) of the Jacobian is 0,": func(p *model.Problem) {
			p.JacobianPattern = &model.Pattern{Rows: []int{0}, Cols: []int{0}}
			p.Jacobian = func(x, a []float64) error { a[0] = x[1] * x[1]; return nil }
		},
		"entry (1, 0) of the objective's Hessian": func(p *model.Problem) {
			p.Hessian = func(x []float64, w float64, y, h []float64) error {
				defer func() { h[1] += w }()
				return right.Hessian(x, w, y, h)
			}
		},
		"of the constraints' Hessians": func(p *model.Problem) {
			p.Hessian = func(x []float64, w float64, y, h []float64) error { return right.Hessian(x, w, []float64{-y[0]}, h) }
		},
		"the product with the transpose": func(p *model.Problem) {
			*p = *withChainProducts(chain(5, &calls, &calls))
			p.JacobianTransposeProduct = func(_, _, out []float64) error { clear(out); return nil }
		},
		"the slope of arc 1": func(p *model.Problem) {
			p.Terms = []model.Term{cost.Separable(func(x, value, slope, _ []float64) error {
				value[0], value[1], slope[0], slope[1] = x[0], x[1]*x[1], 1, x[1]
				return nil
			}, false)}
		},
	} {
		p := quartic()
		spoil(p)
		if _, err := core.Solve(p, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestProbingCanBeInterrupted(t *testing.T) {
	var calls int
	for _, setting := range []string{"method=auto", "check_derivatives=yes"} {
		if result := solveWith(t, chain(1000, &calls, &calls), "time_limit=0", setting); result.Status != model.TimeLimit || calls > 10 {
			t.Errorf("%s after %d calls", result.Status, calls)
		}
	}
}
