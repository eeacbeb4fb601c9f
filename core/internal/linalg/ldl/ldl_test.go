package ldl

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

type matrix struct {
	n          int
	rows, cols []int32
	values     []float64
}

func (m *matrix) add(i, j int, v float64) {
	m.rows, m.cols, m.values = append(m.rows, int32(i)), append(m.cols, int32(j)), append(m.values, v)
}

func (m *matrix) times(x []float64) []float64 {
	y := make([]float64, m.n)
	for k, v := range m.values {
		i, j := m.rows[k], m.cols[k]
		y[i] += v * x[j]
		if i != j {
			y[j] += v * x[i]
		}
	}
	return y
}

// inertia counts the signs of the eigenvalues, and says whether none is close to zero.
func (m *matrix) inertia() (inertia Inertia, clear bool) {
	dense := mat.NewSymDense(m.n, nil)
	for k, v := range m.values {
		i, j := int(m.rows[k]), int(m.cols[k])
		dense.SetSym(i, j, dense.At(i, j)+v)
	}
	var eigen mat.EigenSym
	clear = eigen.Factorize(dense, false)
	for _, v := range eigen.Values(nil) {
		clear = clear && math.Abs(v) > 1e-7
		if v > 0 {
			inertia.Positive++
		} else {
			inertia.Negative++
		}
	}
	return inertia, clear
}

// saddle is a random KKT matrix, indefinite and with most of its diagonal empty.
func saddle(random *rand.Rand, variables, constraints, perRow int) *matrix {
	m := &matrix{n: variables + constraints}
	for i := range variables {
		if i >= constraints || random.IntN(2) == 0 {
			m.add(i, i, random.NormFloat64())
		}
		m.add(i, random.IntN(variables), random.NormFloat64())
	}
	for i := range constraints {
		m.add(variables+i, i, 1+random.Float64())
		for range perRow {
			m.add(random.IntN(variables), variables+i, random.NormFloat64())
		}
	}
	return m
}

func normal(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

type fataler interface{ Fatalf(string, ...any) }

func factor(t fataler, m *matrix, threshold float64, limits linalg.Limits) (*Factor, Inertia) {
	f, err := New(m.n, m.rows, m.cols, limits)
	if err != nil {
		t.Fatalf("New: %v", err)
	}
	f.SetPivotThreshold(threshold)
	inertia, err := f.Factor(m.values)
	if err != nil {
		t.Fatalf("Factor: %v", err)
	}
	return f, inertia
}

func checkSolution(t fataler, m *matrix, x, b []float64, tolerance float64) {
	for i, v := range m.times(x) {
		if !(math.Abs(v-b[i]) <= tolerance) {
			t.Fatalf("row %d: A x = %v, want %v", i, v, b[i])
		}
	}
}

func TestInertiaAndSolutionOfRandomSaddles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		variables := 1 + random.IntN(150)
		m := saddle(random, variables, random.IntN(variables+1), random.IntN(5))
		want, clear := m.inertia()
		if !clear {
			t.Skip("nearly singular")
		}
		threshold := rapid.SampledFrom([]float64{1e-6, 0.01, 0.5}).Draw(t, "threshold")
		f, got := factor(t, m, threshold, linalg.Limits{})
		if got != want {
			t.Fatalf("inertia %v, want %v", got, want)
		}
		b := m.times(normal(random, m.n))
		x := append([]float64(nil), b...)
		f.Solve(x)
		checkSolution(t, m, x, b, 1e-11/threshold)
		if residual := f.SolveRefined(x, b); residual > refinedResidual {
			t.Fatalf("refined residual %v", residual)
		}
		checkSolution(t, m, x, b, 1e-9)
	})
}

// staged is the KKT matrix of a decision tree, whose fronts are all tiny.
func staged(random *rand.Rand, stages int) *matrix {
	m := &matrix{n: 3 * stages}
	for i := 0; i < m.n; i += 3 {
		m.add(i, i, math.Pow(10, -8*random.Float64()))
		m.add(i+1, i+1, 1e6*random.Float64())
		m.add(i+2, i, 2+random.Float64())
		m.add(i+2, i+1, 1)
		m.add(i+2, 3*random.IntN(i/3+1), random.Float64())
	}
	return m
}

func TestThreadsChangeNoBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, m := range map[string]*matrix{"large fronts": saddle(random, 1800, 1100, 2), "lanes": staged(random, 40000)} {
		b := m.times(normal(rand.New(rand.NewPCG(3, 4)), m.n))
		var want []float64
		for _, threads := range []int{1, 2, 5} {
			f, _ := factor(t, m, 0.1, linalg.Limits{Threads: threads})
			if name == "lanes" && (len(f.lanes) < 2 || len(f.crossing) == 0) {
				t.Fatalf("%d lanes, with %d entries crossing", len(f.lanes), len(f.crossing))
			}
			x := make([]float64, m.n)
			if residual := f.SolveRefined(x, b); residual > refinedResidual {
				t.Errorf("%s: residual %v", name, residual)
			}
			checkSolution(t, m, x, b, 1e-7)
			if want == nil {
				want = x
			}
			if !slices.Equal(x, want) {
				t.Fatalf("%s: %d threads gave other bits than one", name, threads)
			}
		}
	}
}
