package quasinewton

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

type approximation interface {
	Update(step, change []float64)
	Multiply(v, out []float64)
	Reset()
}

func matrixOf(b approximation, n int) *mat.SymDense {
	entries := make([]float64, n*n)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		b.Multiply(unit, entries[j*n:][:n])
	}
	return mat.NewSymDense(n, entries)
}

// isPositive applies Sylvester's criterion.
func isPositive(a *mat.SymDense) bool {
	for k := range a.SymmetricDim() {
		if !(mat.Det(a.SliceSym(0, k+1)) > 0) {
			return false
		}
	}
	return true
}

func normal(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for k := range values {
		values[k] = random.NormFloat64()
	}
	return values
}

// The changes are random, so about half of them show negative curvature and must be damped.
func TestUpdatesMeetTheSecantEquationAndStayPositive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, random := rapid.IntRange(1, 8).Draw(t, "n"), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for _, b := range []approximation{NewDense(n), NewLimited(n, 3)} {
			for range 5 {
				step, change, product := normal(random, n), normal(random, n), make([]float64, n)
				b.Update(step, change)
				b.Multiply(step, product)
				if floats.Distance(product, change, 2) > 1e-6*floats.Norm(change, 2) || !isPositive(matrixOf(b, n)) {
					t.Fatalf("%T maps the step to %v, not %v, or is not positive", b, product, change)
				}
			}
		}
	})
}

func TestPowellsDampingKeepsAFifthOfTheCurvature(t *testing.T) {
	for _, b := range []approximation{NewDense(2), NewLimited(2, 3)} {
		b.Update([]float64{1, 0}, []float64{-7, 0})
		if got := matrixOf(b, 2).At(0, 0); math.Abs(got-0.2) > 1e-14 {
			t.Errorf("%T has a curvature of %v", b, got)
		}
	}
}

func TestConjugateStepsRecoverAQuadratic(t *testing.T) {
	want := mat.NewSymDense(2, []float64{3, 1, 1, 3})
	for _, b := range []approximation{NewDense(2), NewLimited(2, 2)} {
		b.Update([]float64{1, 1}, []float64{4, 4})
		b.Update([]float64{1, -1}, []float64{2, -2})
		if got := matrixOf(b, 2); !mat.EqualApprox(got, want, 1e-12) {
			t.Errorf("%T is %v", b, got.RawSymmetric().Data)
		}
	}
}

func TestUselessPairsAndResetLeaveTheIdentity(t *testing.T) {
	for _, b := range []approximation{NewDense(2), NewLimited(2, 2)} {
		b.Update([]float64{1, 2}, []float64{5, 3})
		b.Reset()
		b.Update([]float64{0, 0}, []float64{1, 1})
		b.Update([]float64{1, 1}, []float64{math.NaN(), 1})
		if got := matrixOf(b, 2).RawSymmetric().Data; !slices.Equal(got, []float64{1, 0, 0, 1}) {
			t.Errorf("%T is %v", b, got)
		}
	}
}
