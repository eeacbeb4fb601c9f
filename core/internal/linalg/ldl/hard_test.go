package ldl

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
)

// flow is the KKT matrix of a connected network with every conservation row, one of them redundant.
func flow(random *rand.Rand, nodes, arcs int, decades float64) *matrix {
	m := &matrix{n: arcs + nodes}
	for arc := range arcs {
		tail := 1 + arc%(nodes-1)
		m.add(arc, arc, math.Pow(10, decades*(random.Float64()-0.5)))
		m.add(arcs+tail, arc, 1)
		m.add(arcs+max(0, tail-1-random.IntN(30)), arc, -1)
	}
	return m
}

func TestARedundantRowIsOneZero(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, nodes := range []int{2, 5, 30, 300, 3000} {
		found := 0
		for trial := range 20 {
			m := flow(random, nodes, 2*nodes, float64(trial%4))
			f, got := factor(t, m, 1e-8, linalg.Limits{})
			found += got.Zero
			if got.Positive < 2*nodes || got.Negative < nodes-1 {
				t.Errorf("inertia %v, with %d nodes", got, nodes)
			}
			b := m.times(normal(random, m.n))
			x := make([]float64, m.n)
			f.SolveRefined(x, b)
			checkSolution(t, m, x, b, 1e-8)
		}
		// Rounding grows with the size, and then may give that one eigenvalue a sign.
		if nodes <= 5 && found < 20 || nodes <= 30 && found < 18 {
			t.Errorf("%d zeros in 20 networks of %d nodes", found, nodes)
		}
	}
}

func TestSmallCases(t *testing.T) {
	for name, c := range map[string]struct {
		dense [][]float64 // the lower triangle
		want  Inertia
	}{
		"empty":          {nil, Inertia{}},
		"zero":           {[][]float64{{0}, {0, 0}}, Inertia{0, 0, 2}},
		"no diagonal":    {[][]float64{{0}, {1, 0}, {1, 1, 0}}, Inertia{1, 2, 0}},
		"rank one":       {[][]float64{{0.1}, {0.3, 0.9}, {0.7, 2.1, 4.9}}, Inertia{1, 0, 2}},
		"far from one":   {[][]float64{{1e300}, {0, -1e-300}}, Inertia{1, 1, 0}},
		"tiny coupling":  {[][]float64{{1}, {1e-40, 0}}, Inertia{1, 1, 0}},
		"huge barrier":   {[][]float64{{1e40}, {0, 1e-9}, {1, 0, 0}}, Inertia{2, 1, 0}},
		"twin equations": {[][]float64{{3}, {1, 0}, {1, 0, 0}}, Inertia{1, 1, 1}},
	} {
		m := &matrix{n: len(c.dense)}
		for i, row := range c.dense {
			for j, v := range row {
				m.add(i, j, v)
			}
		}
		if _, got := factor(t, m, 0.01, linalg.Limits{}); got != c.want {
			t.Errorf("%s: inertia %v, want %v", name, got, c.want)
		}
	}
}

func TestValuesThatAreNotFinite(t *testing.T) {
	m := saddle(rand.New(rand.NewPCG(7, 8)), 60, 30, 2)
	f, want := factor(t, m, 0.01, linalg.Limits{})
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		good := m.values[9]
		m.values[9] = bad
		if _, err := f.Factor(m.values); !errors.Is(err, ErrNotFinite) {
			t.Errorf("an entry of %v gave %v", bad, err)
		}
		m.values[9] = good
		if got, err := f.Factor(m.values); got != want || err != nil {
			t.Errorf("afterwards got %v and %v, want %v", got, err, want)
		}
		b := make([]float64, m.n)
		b[3] = bad
		if residual := f.SolveRefined(b, b); !math.IsInf(residual, 1) {
			t.Errorf("a right-hand side of %v has residual %v", bad, residual)
		}
	}
}

// arrow has tiny pivots that only a dense row could pair with.
func arrow(n int, diagonal float64) *matrix {
	m := &matrix{n: n + 1}
	for i := range n {
		m.add(i, i, diagonal)
		m.add(n, i, 1)
	}
	return m
}

// quadratic is the KKT matrix of a convex problem whose constraints have no diagonal.
func quadratic(random *rand.Rand, variables, constraints int) *matrix {
	m := &matrix{n: variables + constraints}
	for i := range variables {
		m.add(i, i, 8*math.Pow(10, 6*random.Float64()))
		for range 2 {
			m.add(i, random.IntN(variables), 0.1*random.Float64())
		}
	}
	for i := range constraints {
		for _, j := range [...]int{i, random.IntN(variables), random.IntN(variables)} {
			m.add(variables+i, j, 1+random.Float64())
		}
	}
	return m
}

func TestDelaysDoNotSwampTheWork(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for name, c := range map[string]struct {
		*matrix
		negative, zero int
		hard           bool
	}{
		"small diagonal": {arrow(20000, 1e-5), 1, 0, false},
		"tiny diagonal":  {arrow(20000, 1e-13), 1, 0, true},
		"no diagonal":    {arrow(20000, 0), 1, 19999, true},
		"quadratic":      {quadratic(random, 3000, 2400), 2400, 0, true},
	} {
		f, got := factor(t, c.matrix, 1e-8, linalg.Limits{})
		if want := (Inertia{c.n - c.negative - c.zero, c.negative, c.zero}); got != want || f.hard != c.hard {
			t.Errorf("%s: inertia %v and hard %v, want %v and %v", name, got, f.hard, want, c.hard)
		}
		if f.tally.Entries > 2*f.plannedEntries {
			t.Errorf("%s: %d entries, of which %d were planned", name, f.tally.Entries, f.plannedEntries)
		}
		b := c.times(normal(random, c.n))
		x := make([]float64, c.n)
		f.SolveRefined(x, b)
		checkSolution(t, c.matrix, x, b, 1e-5)
	}
}

// The matching is the diagonal of J, beside which an entry four times as large asks for a
// scaling that grows from each stage to the next.
func TestAMatchingsScalingIsBounded(t *testing.T) {
	const stages = 40
	m := &matrix{n: 2 * stages}
	for i := range stages {
		m.add(stages+i, i, 1)
		if i > 0 {
			m.add(stages+i, i-1, 4)
		}
	}
	f, _ := factor(t, m, 0.01, linalg.Limits{})
	before := slices.Clone(f.scale)
	if err := f.scaleByMatching(); err != nil {
		t.Fatal(err)
	}
	widest := 0.0
	for i, scale := range f.scale {
		widest = max(widest, math.Abs(math.Log2(scale/before[i])))
	}
	if widest != widestExponent {
		t.Errorf("the widest step is 2^%v", widest)
	}
}

func TestGrowthFromDelaysIsRefused(t *testing.T) {
	m := saddle(rand.New(rand.NewPCG(13, 14)), 600, 500, 2)
	limits := linalg.Limits{Memory: 1}
	f, err := New(m.n, m.rows, m.cols, limits)
	for short := new(linalg.MemoryError); errors.As(err, &short); {
		limits.Memory = short.Needed
		f, err = New(m.n, m.rows, m.cols, limits)
	}
	if err != nil {
		t.Fatal(err)
	}
	_, err = f.Factor(m.values)
	if _, refused := errors.AsType[*linalg.MemoryError](err); !refused {
		t.Fatalf("got %v, want a memory error", err)
	}
}

// The duals prove a matching the best: no reduced cost is negative, and the matched ones are zero.
func TestMatchingIsOptimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n := 1 + random.IntN(40)
		m := &matrix{n: n}
		for i := range 4 * n {
			j := n - 1 - i
			if i >= n {
				j = random.IntN(n)
			}
			m.add(i%n, j, math.Ldexp(1, random.IntN(60)-30))
		}
		match := newMatching(n, m.rows, m.cols)
		if err := match.solve(m.values, linalg.Limits{}); err != nil {
			t.Fatal(err)
		}
		tight := map[int32]bool{}
		for k, v := range m.values {
			for _, at := range [...][2]int32{{m.rows[k], m.cols[k]}, {m.cols[k], m.rows[k]}} {
				scaled := math.Ldexp(v, int(match.rowDual[at[0]]+match.colDual[at[1]]))
				if scaled > 1 {
					t.Fatalf("entry %v is scaled to %v", at, scaled)
				}
				if scaled == 1 && match.rowOf[at[1]] == at[0] {
					tight[at[0]] = true
				}
			}
		}
		if len(tight) != n {
			t.Fatalf("%d of %d rows are matched at a scaled size of 1", len(tight), n)
		}
	})
}

func TestRefactoringAllocatesNothing(t *testing.T) {
	m := saddle(rand.New(rand.NewPCG(11, 12)), 300, 200, 2)
	f, _ := factor(t, m, 0.1, linalg.Limits{})
	x := normal(rand.New(rand.NewPCG(1, 1)), m.n)
	if count := testing.AllocsPerRun(2, func() {
		if _, err := f.Factor(m.values); err != nil {
			t.Fatal(err)
		}
		f.SolveRefined(x, x)
	}); count != 0 || f.tally.Delays == 0 {
		t.Errorf("%v allocations, with %d delays", count, f.tally.Delays)
	}
}
