package eval

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

type failer interface{ Fatal(...any) }

func must(t failer, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// sample has f = x^2 + y^2 + x^2 y and the row 3x + xy, on [1, 2]^2.
func sample(t failer, withHessian bool) *Functions {
	p := &model.Problem{
		Lower: []float64{1, 1}, Upper: []float64{2, 2}, RowLower: []float64{0}, RowUpper: []float64{0},
		Terms:     []model.Term{cost.Quadratic([]float64{1})},
		Objective: func(x []float64) (float64, error) { return x[0] * x[0] * x[1], nil },
		Gradient: func(x, g []float64) error {
			if floats.Min(x) < 1 || floats.Max(x) > 2 {
				t.Fatal("evaluated outside the bounds, at", x)
			}
			g[0], g[1] = 2*x[0]*x[1], x[0]*x[0]
			return nil
		},
		Linear:          &model.Matrix{Pattern: model.Pattern{Rows: []int{0}, Cols: []int{0}}, Values: []float64{3}},
		Rows:            func(x, c []float64) error { c[0] = x[0] * x[1]; return nil },
		JacobianPattern: &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}},
		Jacobian:        func(x, values []float64) error { values[0], values[1] = x[1], x[0]; return nil },
	}
	if withHessian {
		p.HessianPattern = &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}
		p.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
			values[0], values[1] = 2*weight*x[1], 2*weight*x[0]+rowWeights[0]
			return nil
		}
	}
	sum, err := law.Compile(p.Terms, p.Lower, p.Upper)
	must(t, err)
	return New(p, sum)
}

func TestProductsMatchTheFormulasAndStayInBounds(t *testing.T) {
	exact, differenced := sample(t, true), sample(t, false)
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 1.5, 2}), 2, 2).Draw(t, "x")
		v := rapid.SliceOfN(rapid.SampledFrom([]float64{-3, 0, 0.5}), 2, 2).Draw(t, "v")
		w, y := rapid.SampledFrom([]float64{0, 2}).Draw(t, "w"), rapid.SampledFrom([]float64{-1, 4}).Draw(t, "y")
		mixed, out := 2*w*x[0]+y, make([]float64, 2)
		want := []float64{w*(2+2*x[1])*v[0] + mixed*v[1], mixed*v[0] + 2*w*v[1]}
		for _, f := range []*Functions{exact, differenced} {
			must(t, f.HessianProduct(x, w, []float64{y}, v, out))
			if !floats.EqualApprox(out, want, 1e-5) {
				t.Fatalf("H v is %v, want %v", out, want)
			}
		}
		must(t, exact.JacobianProduct(x, v, out[:1]))
		if out[0] != (3+x[1])*v[0]+x[0]*v[1] {
			t.Fatalf("J v is %v", out[0])
		}
		must(t, exact.JacobianTransposeProduct(x, []float64{y}, out))
		if !floats.Equal(out, []float64{(3 + x[1]) * y, x[0] * y}) {
			t.Fatalf("J' y is %v", out)
		}
	})
}

func TestEachPointIsCountedOnce(t *testing.T) {
	f, gradient := sample(t, true), make([]float64, 2)
	for _, x := range [][]float64{{1, 1}, {1, 1}, {2, 1}} {
		value, err := f.Objective(x)
		must(t, err)
		must(t, f.Gradient(x, gradient))
		if value != 2*x[0]*x[0]+1 || gradient[0] != 4*x[0] {
			t.Errorf("at %v: %v and %v", x, value, gradient)
		}
	}
	if f.Evaluations != 2 {
		t.Errorf("%d evaluations", f.Evaluations)
	}
}

func TestSumKeepsSmallTerms(t *testing.T) {
	if got := vec.Sum([]float64{1, 1e100, math.Pi, -1e100}); got != 1+math.Pi {
		t.Error(got)
	}
}
