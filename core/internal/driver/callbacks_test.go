package driver_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

var networkMethods = []string{"auto", "ptn", "auglag", "barrier", "ngtn"}

// ownLaw makes a term of a function that returns an arc's value, slope and curvature.
func ownLaw(f func(arc int, x float64) (value, slope, curvature float64)) model.Term {
	return cost.Separable(func(x, value, slope, curvature []float64) error {
		for k := range x {
			value[k], slope[k], curvature[k] = f(k, x[k])
		}
		return nil
	}, true)
}

func TestALawsWrongCurvatureChangesNoAnswer(t *testing.T) {
	for _, wrong := range []float64{1e18, 1e3, 0, -5, math.Inf(1), math.NaN()} {
		p := parallelArcs(2, 10, unlimited, ownLaw(func(arc int, x float64) (float64, float64, float64) {
			q := []float64{9, 1}[arc]
			return q * x * x, 2 * q * x, wrong
		}))
		for _, method := range networkMethods {
			if result := solveWith(t, p, "method="+method); result.Status != model.Optimal || !floats.EqualApprox(result.X, []float64{1, 9}, 1e-6) {
				t.Errorf("%v by %s: %s at %v", wrong, method, result.Status, result.X)
			}
		}
		if _, err := core.Solve(p, testnet.Options("check_derivatives=true")); wrong == 1e3 && (err == nil || !strings.Contains(err.Error(), "curvature of arc")) {
			t.Errorf("check_derivatives says %v", err)
		}
	}
}

func TestAnInfiniteCurvatureAtZeroIsNoError(t *testing.T) {
	power := func(_ int, x float64) (float64, float64, float64) {
		return x * math.Sqrt(x), 1.5 * math.Sqrt(x), 0.75 / math.Sqrt(x)
	}
	for _, form := range []string{"law", "entries", "products"} {
		p := boxed(3, 0, unlimited)
		p.Network, p.Start = &model.Network{Tail: []int{0, 0, 1}, Head: []int{1, 1, 2}, Supply: []float64{3, -3, 0}}, []float64{3, 0, 0}
		p.Objective = func(x []float64) (sum float64, _ error) {
			for _, flow := range x {
				sum += flow * math.Sqrt(flow)
			}
			return sum, nil
		}
		p.Gradient = func(x, gradient []float64) error {
			for j, flow := range x {
				_, gradient[j], _ = power(j, flow)
			}
			return nil
		}
		product := func(x []float64, weight float64, _, v, out []float64) error {
			for j, flow := range x {
				out[j] = weight * 0.75 / math.Sqrt(flow) * v[j]
			}
			return nil
		}
		switch form {
		case "law":
			p.Objective, p.Gradient, p.Terms = nil, nil, []model.Term{ownLaw(power)}
		case "entries":
			p.HessianPattern = &model.Pattern{Rows: []int{0, 1, 2}, Cols: []int{0, 1, 2}}
			p.Hessian = func(x []float64, weight float64, _, values []float64) error {
				return product(x, weight, nil, []float64{1, 1, 1}, values)
			}
		default:
			p.HessianProduct = product
		}
		for _, method := range networkMethods {
			if result := solveWith(t, p, "method="+method); !result.Status.Success() || !floats.EqualApprox(result.X, []float64{1.5, 1.5, 0}, 1e-6) {
				t.Errorf("%s by %s: %s at %v", form, method, result.Message, result.X)
			}
		}
	}
}

func TestAFailedRunNamesTheArcsWithKinks(t *testing.T) {
	p := parallelArcs(4, 10, unlimited, ownLaw(func(arc int, x float64) (float64, float64, float64) {
		if arc%2 == 0 {
			return x * x, 2 * x, 2
		}
		return 9 * math.Abs(x-math.E), math.Copysign(9, x-math.E), 0
	}))
	for _, method := range networkMethods {
		if result := solveWith(t, p, "method="+method, "max_iter=300"); result.Status.Success() || !strings.Contains(result.Message, "jumps at arcs 1, 3, as at a kink") {
			t.Errorf("%s: %s at %v", method, result.Message, result.X)
		}
	}
}

func TestAFailedRunTellsAKinkFromAWrongGradientAndFromNeither(t *testing.T) {
	smooth := polynomialProgram{size: 3, lower: -9, upper: 9, objective: polynomial{
		times(1, 0, 0), times(1, 1, 1), times(1, 2, 2), times(1, 0, 2), times(-1, 0), times(-3, 1), times(-2, 2),
	}}
	kinked, wrong, exact := smooth.problem(1), smooth.problem(1), smooth.problem(1)
	kinked.Objective = func(x []float64) (float64, error) { return smooth.objective.at(x) + 5*math.Abs(x[1]-math.E*x[2]), nil }
	kinked.Gradient = func(x, gradient []float64) error {
		err := exact.Gradient(x, gradient)
		floats.AddScaled(gradient, math.Copysign(5, x[1]-math.E*x[2]), []float64{0, 1, -math.E})
		return err
	}
	wrong.Gradient = func(x, gradient []float64) error {
		err := exact.Gradient(x, gradient)
		floats.Scale(-1, gradient)
		return err
	}
	for _, method := range []string{"method=barrier", "method=ngtn"} {
		for want, p := range map[string]*model.Problem{"jumps at variables 1, 2,": kinked, "check_derivatives": wrong} {
			if result := solveWith(t, p, method, "max_iter=300"); !strings.Contains(result.Message, want) {
				t.Errorf("%s: %s at %v", method, result.Message, result.X)
			}
		}
		if result := solveWith(t, hs071(t), method, "tol=1e-30", "max_iter=100"); result.Status == model.Optimal || strings.Contains(result.Message, "jumps") ||
			strings.Contains(result.Message, "check_derivatives") {
			t.Errorf("%s: %s", method, result.Message)
		}
	}
}
