package laplacian

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

var forms = map[string]Form{"direct": Direct, "iterative": Iterative}

type network struct {
	nodes      int
	tail, head []int32
}

func (n *network) add(u, v int) { n.tail, n.head = append(n.tail, int32(u)), append(n.head, int32(v)) }

func expander(nodes, arcs int, random *rand.Rand) *network {
	n := &network{nodes: nodes}
	for range arcs {
		n.add(random.IntN(nodes), random.IntN(nodes))
	}
	return n
}

func grid(side int) *network {
	n := &network{nodes: side * side}
	for v := range n.nodes {
		if v%side > 0 {
			n.add(v-1, v)
		}
		if v >= side {
			n.add(v-side, v)
		}
	}
	return n
}

func (n *network) solver(t rapid.TB, form Form) *Solver {
	s, err := NewForm(n.nodes, n.tail, n.head, form, linalg.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (n *network) multiply(weights, ground, x []float64) []float64 {
	y := make([]float64, n.nodes)
	for v, g := range ground {
		y[v] = g * x[v]
	}
	for arc, w := range weights {
		flow := w * (x[n.tail[arc]] - x[n.head[arc]])
		y[n.tail[arc]] += flow
		y[n.head[arc]] -= flow
	}
	return y
}

// spread returns values whose logarithms are uniform over some decades either side of one.
func spread(count int, decades float64, random *rand.Rand) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = math.Pow(10, decades*(2*random.Float64()-1))
	}
	return values
}

// checkSolve solves for a known x, and compares in the energy norm, which ignores the pins.
func (n *network) checkSolve(t rapid.TB, s *Solver, weights, ground []float64, random *rand.Rand) (steps int) {
	want := spread(n.nodes, 0.3, random)
	b := n.multiply(weights, ground, want)
	if err := s.Factor(weights, ground); err != nil {
		t.Fatal(err)
	}
	x := slices.Clone(b)
	steps, err := s.Solve(x, x, 1e-11)
	if err != nil {
		t.Fatal(err)
	}
	floats.Sub(x, want)
	if miss := floats.Dot(x, n.multiply(weights, ground, x)); !(miss <= 1e-14*floats.Dot(want, b)) {
		t.Fatalf("the error has energy %g, the solution %g", miss, floats.Dot(want, b))
	}
	return steps
}

func TestAnyGraphAndWeights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		nodes := rapid.IntRange(1, 400).Draw(t, "nodes")
		n := expander(nodes, rapid.IntRange(0, 6*nodes).Draw(t, "arcs"), random)
		solvers := []*Solver{n.solver(t, Direct), n.solver(t, Iterative), n.solver(t, Iterative)}
		solvers[2].engine.(*iterative).rest = math.MaxInt // so it always uses the sampled factor
		for range 3 {
			weights := spread(len(n.tail), rapid.Float64Range(0, 4).Draw(t, "decades"), random)
			for range rapid.IntRange(0, len(weights)).Draw(t, "removed") {
				weights[random.IntN(len(weights))] = 0
			}
			var ground []float64
			if rapid.Bool().Draw(t, "grounded") {
				ground = make([]float64, nodes)
				for range 1 + random.IntN(nodes) {
					ground[random.IntN(nodes)] = random.Float64()
				}
			}
			for _, s := range solvers {
				n.checkSolve(t, s, weights, ground, random)
			}
		}
	})
}

// The forest solves such a graph at once, so the later steps see nothing but rounding.
func TestManyFloatingTrees(t *testing.T) {
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := expander(170, 80, random)
		n.checkSolve(t, n.solver(t, Iterative), spread(len(n.tail), 4, random), nil, random)
	}
}

func TestPinnedNodeTakesTheImbalance(t *testing.T) {
	n := &network{nodes: 5, tail: []int32{0, 1, 3, 2}, head: []int32{1, 0, 4, 2}}
	for name, form := range forms {
		s, x := n.solver(t, form), []float64{3, 3, 7, 4, 0}
		if err := s.Factor([]float64{1, 2, 2, 9}, []float64{0, 0, 0, 0, 1}); err != nil {
			t.Fatal(err)
		}
		_, err := s.Solve(x, x, 1e-14)
		slices.Sort(x[:2])
		if err != nil || !floats.EqualApprox(x, []float64{0, 1, 0, 6, 4}, 1e-13) {
			t.Errorf("%s: x = %v, error %v", name, x, err)
		}
	}
}

// With weights over forty decades the iterative form must still find the direct one's
// energy b'x, which the lightest cuts dominate.
func TestInteriorPointWeights(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, n := range []*network{grid(40), expander(1000, 8000, random)} {
		for _, decades := range []float64{0, 2, 6, 12, 20} {
			weights, ground := spread(len(n.tail), decades, random), make([]float64, n.nodes)
			ground[0] = 1
			b := spread(n.nodes, 1, random)
			energy := map[Form]float64{}
			for _, form := range forms {
				s, x := n.solver(t, form), make([]float64, n.nodes)
				if err := s.Factor(weights, ground); err != nil {
					t.Fatal(err)
				}
				if steps, err := s.Solve(x, b, 1e-8); err != nil || steps > forestSteps+40 {
					t.Fatalf("%d nodes, %v decades: %d steps, error %v", n.nodes, decades, steps, err)
				}
				energy[form] = floats.Dot(x, b)
			}
			if math.Abs(energy[Iterative]/energy[Direct]-1) > 1e-6 {
				t.Errorf("%d nodes, %v decades: energies %v", n.nodes, decades, energy)
			}
		}
	}
}

func TestSampledFactorTakesOverOnAMesh(t *testing.T) {
	random, n := rand.New(rand.NewPCG(1, 0)), grid(150)
	s, weights := n.solver(t, Iterative), spread(len(n.tail), 0.5, random)
	n.checkSolve(t, s, weights, nil, random)
	if steps := n.checkSolve(t, s, weights, nil, random); !s.engine.(*iterative).useSampled || steps > 60 {
		t.Errorf("%d steps; sampled: %v", steps, s.engine.(*iterative).useSampled)
	}
}

// Near the end of a linear program the heavy arcs are a forest with some cycles, and the rest weigh next to nothing.
func TestSampledFactorIsSmallAndCloseLateInABarrierRun(t *testing.T) {
	random, n := rand.New(rand.NewPCG(1, 0)), grid(150)
	weights := spread(len(n.tail), 1, random)
	for arc := range weights {
		if random.Float64() < 0.45 {
			weights[arc] *= 1e-7
		}
	}
	s := n.solver(t, Iterative)
	engine := s.engine.(*iterative)
	engine.rest = 1
	if steps := n.checkSolve(t, s, weights, nil, random); steps > 28 || len(engine.sampled.branches) > 7*n.nodes/2 {
		t.Errorf("%d steps, with %d entries", steps, len(engine.sampled.branches))
	}
}

// The residual is at first all on the few heavy arcs, and says nothing of the rest.
func TestALooseSolveIsCloseInEnergy(t *testing.T) {
	random, n := rand.New(rand.NewPCG(3, 0)), grid(100)
	weights, want := spread(len(n.tail), 0.5, random), make([]float64, n.nodes)
	weights[0] = 1e9
	for v := range want {
		want[v] = float64(v/100) + 1e-4*random.Float64()
	}
	s, b, x := n.solver(t, Iterative), n.multiply(weights, nil, want), make([]float64, n.nodes)
	if err := s.Factor(weights, nil); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Solve(x, b, 1e-4); err != nil {
		t.Fatal(err)
	}
	floats.Sub(x, want)
	if miss := math.Sqrt(floats.Dot(x, n.multiply(weights, nil, x)) / floats.Dot(want, b)); !(miss < 1e-2) {
		t.Errorf("the relative error is %g", miss)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for _, n := range []*network{grid(150), expander(4000, 50000, random)} {
		weights, b := spread(len(n.tail), 3, random), spread(n.nodes, 1, random)
		var want []float64
		for _, threads := range []int{1, 2, 7} {
			s, err := New(n.nodes, n.tail, n.head, linalg.Limits{Threads: threads})
			if err != nil {
				t.Fatal(err)
			}
			n.checkSolve(t, s, weights, nil, random)
			x := make([]float64, n.nodes)
			if _, err := s.Solve(x, b, 1e-6); err != nil {
				t.Fatal(err)
			}
			if want == nil {
				want = x
			}
			if !slices.Equal(x, want) {
				t.Errorf("%d nodes: %d threads gave other bits than one", n.nodes, threads)
			}
		}
	}
}

func TestRefactoringDoesNotAllocate(t *testing.T) {
	random, n := rand.New(rand.NewPCG(1, 0)), grid(30)
	weights, x := spread(len(n.tail), 2, random), make([]float64, n.nodes)
	b := spread(n.nodes, 1, random)
	for name, form := range forms {
		s := n.solver(t, form)
		if form == Iterative {
			s.engine.(*iterative).rest = math.MaxInt
		}
		allocations := testing.AllocsPerRun(3, func() {
			err := s.Factor(weights, nil)
			if _, failure := s.Solve(x, b, 1e-8); err != nil || failure != nil {
				t.Fatal(err, failure)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations", name, allocations)
		}
	}
}

func TestBadWeightsAreNamed(t *testing.T) {
	s := grid(2).solver(t, Automatic)
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		if err := s.Factor([]float64{1, 1, bad, 1}, nil); err == nil || !strings.Contains(err.Error(), "weight 2") {
			t.Errorf("weight %v: error %v", bad, err)
		}
	}
}

func TestLimitsAreObeyed(t *testing.T) {
	random, n := rand.New(rand.NewPCG(1, 0)), grid(200)
	stop := errors.New("stop")
	for name, form := range forms {
		var refusal *linalg.MemoryError
		if _, err := NewForm(n.nodes, n.tail, n.head, form, linalg.Limits{Memory: 1e5}); !errors.As(err, &refusal) {
			t.Errorf("%s: with no memory, %v", name, err)
		}
		s, x := n.solver(t, form), spread(n.nodes, 1, random)
		s.SetLimits(linalg.Limits{Poll: func() error { return stop }})
		err := s.Factor(spread(len(n.tail), 1, random), nil)
		if err == nil {
			_, err = s.Solve(x, x, 1e-10)
		}
		if !errors.Is(err, stop) {
			t.Errorf("%s: interrupted with %v", name, err)
		}
	}
}

func TestChoiceOfForm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	fed, tree := grid(150), &network{nodes: 20000}
	fed.nodes++
	for range 2000 {
		fed.add(fed.nodes-1, random.IntN(fed.nodes))
	}
	for v := 1; v < tree.nodes; v++ {
		tree.add(v, v/2)
	}
	for name, c := range map[string]struct {
		*network
		direct bool
	}{
		"a mesh": {grid(150), true}, "a mesh with one common source": {fed, true}, "a bushy tree": {tree, true},
		"a small expander": {expander(100, 800, random), true}, "an expander": {expander(3000, 24000, random), false},
	} {
		if got := c.solver(t, Automatic).Direct(); got != c.direct {
			t.Errorf("%s: direct is %v", name, got)
		}
	}
}

func TestAnyPollCanEndTheWork(t *testing.T) {
	random, stop := rand.New(rand.NewPCG(4, 0)), errors.New("stop")
	holed := grid(70)
	for arc := range holed.tail {
		if random.IntN(5) == 0 {
			holed.head[arc] = holed.tail[arc]
		}
	}
	for _, n := range []*network{grid(100), holed, expander(3000, 24000, random)} {
		weights, x := spread(len(n.tail), 2, random), spread(n.nodes, 1, random)
		for last, polls := 1, 1; polls >= last; last++ {
			polls = 0
			s, err := New(n.nodes, n.tail, n.head, linalg.Limits{Threads: 2, Poll: func() error {
				polls++
				if polls == last {
					return stop
				}
				return nil
			}})
			if err == nil {
				err = s.Factor(weights, nil)
			}
			if err == nil {
				_, err = s.Solve(x, x, 1e-8)
			}
			if errors.Is(err, stop) != (polls >= last) {
				t.Fatalf("%d nodes: stopping at poll %d of %d gave %v", n.nodes, last, polls, err)
			}
			if err != nil {
				polls++
			}
		}
	}
}
