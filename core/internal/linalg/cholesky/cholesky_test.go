package cholesky

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

// network is a grounded Laplacian. Its triplets include the diagonal, as repeats.
type network struct {
	rows, cols     []int32
	values, ground []float64
}

func (g *network) entry(i, j int, v float64) {
	g.rows, g.cols, g.values = append(g.rows, int32(i)), append(g.cols, int32(j)), append(g.values, v)
}

func (g *network) join(i, j int, weight float64) {
	if i != j {
		g.entry(i, j, -weight)
		g.entry(i, i, weight)
		g.entry(j, j, weight)
	}
}

func (g *network) earth(i int, weight float64) {
	g.ground[i] += weight
	g.entry(i, i, weight)
}

func (g *network) weights() []float64 {
	return floats.ScaleTo(make([]float64, len(g.values)), -1, g.values)
}

func grid(side int) *network {
	random := rand.New(rand.NewPCG(1, 2))
	g := &network{ground: make([]float64, side*side)}
	for i := range side * side {
		if i%side > 0 {
			g.join(i, i-1, 0.1+random.Float64())
		}
		if i >= side {
			g.join(i-side, i, 0.1+random.Float64())
		}
	}
	g.earth(0, 1)
	return g
}

type fataler interface{ Fatalf(string, ...any) }

func must(t fataler, err error) {
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func (g *network) newFactor(t fataler, limits linalg.Limits) *Factor {
	analysis, err := symbolic.Analyse(len(g.ground), g.rows, g.cols, limits)
	must(t, err)
	f, err := New(analysis, limits)
	must(t, err)
	return f
}

// solveKnown solves for a known x, checks the answer and returns it.
func (g *network) solveKnown(t fataler, f *Factor) []float64 {
	x := make([]float64, len(g.ground))
	for k, v := range g.values {
		i, j := g.rows[k], g.cols[k]
		x[i] += v * math.Sin(float64(j))
		if i != j {
			x[j] += v * math.Sin(float64(i))
		}
	}
	f.Solve(x)
	for i, v := range x {
		if want := math.Sin(float64(i)); !(math.Abs(v-want) < 1e-8) {
			t.Fatalf("x[%d] = %v, want %v", i, v, want)
		}
	}
	return x
}

func TestRandomNetworks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n := random.IntN(400)
		g := &network{ground: make([]float64, n)}
		for range random.IntN(5*n + 1) {
			g.join(random.IntN(n), random.IntN(n), random.Float64())
		}
		for i := range n {
			g.earth(i, 0.01+random.Float64())
		}
		f := g.newFactor(t, linalg.Limits{})
		must(t, f.Factor(g.values))
		g.solveKnown(t, f)
		must(t, f.FactorLaplacian(g.weights(), g.ground))
		g.solveKnown(t, f)
	})
}

func TestThreadsChangeNoBit(t *testing.T) {
	g := grid(220)
	f := g.newFactor(t, linalg.Limits{})
	must(t, f.FactorLaplacian(g.weights(), g.ground))
	want := g.solveKnown(t, f)
	for _, threads := range []int{2, 3, 16} {
		f.SetLimits(linalg.Limits{Threads: threads})
		must(t, f.FactorLaplacian(g.weights(), g.ground))
		for i, v := range g.solveKnown(t, f) {
			if v != want[i] {
				t.Fatalf("%d threads: x[%d] = %v, but %v with one", threads, i, v, want[i])
			}
		}
	}
}

// On a chain grounded at one end, a unit current raises each node by the resistance behind it.
// Forming pivots by subtraction loses every digit of that.
func TestWeightsOfAnySize(t *testing.T) {
	const n = 500
	random := rand.New(rand.NewPCG(3, 4))
	g, want := &network{ground: make([]float64, n)}, make([]float64, n)
	g.earth(0, 1e20)
	want[0] = 1e-20
	for i := 1; i < n; i++ {
		weight := math.Pow(10, 40*random.Float64()-20)
		g.join(i-1, i, weight)
		want[i] = want[i-1] + 1/weight
	}
	f, x := g.newFactor(t, linalg.Limits{}), make([]float64, n)
	must(t, f.FactorLaplacian(g.weights(), g.ground))
	x[n-1] = 1
	f.Solve(x)
	for i := range x {
		if !(math.Abs(x[i]/want[i]-1) < 1e-13) {
			t.Fatalf("x[%d] = %v, want %v", i, x[i], want[i])
		}
	}
}

func TestFloatingComponentsArePinned(t *testing.T) {
	g := &network{ground: make([]float64, 6)}
	g.join(0, 1, 2)
	g.join(1, 2, 4)
	g.join(2, 3, 0) // the pattern joins what the weights do not
	g.join(3, 4, 1)
	f := g.newFactor(t, linalg.Limits{})
	for _, ground := range [][]float64{nil, g.ground} {
		must(t, f.FactorLaplacian(g.weights(), ground))
		x := []float64{4, 0, -4, 1, -1, 0}
		f.Solve(x)
		if x[0]-x[1] != 2 || x[1]-x[2] != 1 || x[3]-x[4] != 1 || x[0]*x[1]*x[2] != 0 || x[3]*x[4] != 0 || x[5] != 0 {
			t.Errorf("x = %v", x)
		}
	}
}

func TestBadValuesAreRefusedAndForgotten(t *testing.T) {
	g := grid(70)
	f := g.newFactor(t, linalg.Limits{Threads: 2})
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e6} {
		good := g.values[0]
		g.values[0] = bad
		for _, err := range []error{f.Factor(g.values), f.FactorLaplacian(g.weights(), g.ground)} {
			if !errors.Is(err, ErrNotPositive) {
				t.Errorf("an entry of %v gave %v", bad, err)
			}
		}
		g.values[0] = good
		must(t, f.Factor(g.values))
		g.solveKnown(t, f)
	}
}

func TestMemoryIsRefusedBeforeItIsTaken(t *testing.T) {
	g := grid(100)
	analysis, err := symbolic.Analyse(len(g.ground), g.rows, g.cols, linalg.Limits{})
	must(t, err)
	_, err = New(analysis, linalg.Limits{Memory: 8 * analysis.Entries()})
	if _, refused := errors.AsType[*linalg.MemoryError](err); !refused {
		t.Fatalf("got %v, want a memory error", err)
	}
	_, err = New(analysis, linalg.Limits{Memory: 32 * analysis.Entries()})
	must(t, err)
}

func TestOneLargeFrontCanBeInterrupted(t *testing.T) {
	const n = 1000
	g := &network{ground: make([]float64, n)}
	for i := range n {
		for j := range i {
			g.entry(i, j, -1)
		}
	}
	f, stop := g.newFactor(t, linalg.Limits{}), errors.New("stop")
	polls := 0
	f.SetLimits(linalg.Limits{Poll: func() error {
		polls++
		if polls == 3 {
			return stop
		}
		return nil
	}})
	if err := f.FactorLaplacian(g.weights(), nil); !errors.Is(err, stop) || polls != 3 {
		t.Fatalf("got %v after %d polls", err, polls)
	}
}

func TestRefactoringAllocatesNothing(t *testing.T) {
	g := grid(130)
	f, x, weights := g.newFactor(t, linalg.Limits{}), make([]float64, len(g.ground)), g.weights()
	if count := testing.AllocsPerRun(2, func() {
		must(t, f.FactorLaplacian(weights, g.ground))
		f.Solve(x)
	}); count != 0 {
		t.Errorf("%v allocations", count)
	}
}
