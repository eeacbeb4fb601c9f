package order

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

var orderings = map[string]func(start, adjacent []int32, limits linalg.Limits) ([]int32, error){
	"minimum degree": MinimumDegree, "nested dissection": NestedDissection,
}

func fromEdges(n int, edges [][2]int) graph {
	lists := make([][]int32, n)
	for _, e := range edges {
		if e[0] != e[1] {
			lists[e[0]] = append(lists[e[0]], int32(e[1]))
			lists[e[1]] = append(lists[e[1]], int32(e[0]))
		}
	}
	g := graph{start: []int32{0}}
	for _, list := range lists {
		slices.Sort(list)
		g.adjacent = append(g.adjacent, slices.Compact(list)...)
		g.start = append(g.start, int32(len(g.adjacent)))
	}
	return g
}

func lattice(sides ...int) graph {
	n := 1
	for _, side := range sides {
		n *= side
	}
	var edges [][2]int
	for v := range n {
		stride := 1
		for _, side := range sides {
			if v/stride%side+1 < side {
				edges = append(edges, [2]int{v, v + stride})
			}
			stride *= side
		}
	}
	return fromEdges(n, edges)
}

func randomGraph(n, edges, hubs int, seed uint64) graph {
	random := rand.New(rand.NewPCG(seed, 0))
	var list [][2]int
	for range edges {
		list = append(list, [2]int{random.IntN(n), random.IntN(n)})
	}
	for range hubs {
		hub := random.IntN(n)
		for v := range n {
			list = append(list, [2]int{hub, v})
		}
	}
	return fromEdges(n, list)
}

// factorCost counts the entries below the diagonal of the Cholesky factor, and the sum of
// the squares of the column counts, by walking each row's subtree of the elimination tree.
func factorCost(g graph, order []int32) (entries, flops float64) {
	n := g.size()
	position, parent, seen := make([]int32, n), filled[int32](nil, n, none), make([]int, n)
	for k, v := range order {
		position[v] = int32(k)
	}
	counts := make([]float64, n)
	for k, v := range order {
		for _, u := range g.neighbours(v) {
			for j := position[u]; int(j) < k && seen[j] != k; j = parent[j] {
				seen[j] = k
				counts[j]++
				if parent[j] == none {
					parent[j] = int32(k)
				}
			}
		}
	}
	for _, count := range counts {
		entries, flops = entries+count, flops+count*count
	}
	return entries, flops
}

func isPermutation(order []int32, n int) bool {
	for k, v := range slices.Sorted(slices.Values(order)) {
		if int(v) != k {
			return false
		}
	}
	return len(order) == n
}

func TestAnyGraphGetsAPermutation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 1500).Draw(t, "vertices")
		g := randomGraph(n, rapid.IntRange(0, 5*n).Draw(t, "edges"),
			rapid.IntRange(0, 2).Draw(t, "hubs"), rapid.Uint64().Draw(t, "seed"))
		before := slices.Clone(g.adjacent)
		for name, find := range orderings {
			order, err := find(g.start, g.adjacent, linalg.Limits{})
			if err != nil || !isPermutation(order, n) || !slices.Equal(before, g.adjacent) {
				t.Fatalf("%s: order %v, error %v", name, order, err)
			}
		}
	})
}

func TestEmptyGraph(t *testing.T) {
	for name, find := range orderings {
		for _, start := range [][]int32{nil, {0}} {
			if order, err := find(start, nil, linalg.Limits{}); err != nil || len(order) != 0 {
				t.Errorf("%s: order %v, error %v", name, order, err)
			}
		}
	}
}

func TestTreeHasNoFill(t *testing.T) {
	const n = 2000
	random := rand.New(rand.NewPCG(1, 0))
	var edges [][2]int
	for v := 1; v < n; v++ {
		edges = append(edges, [2]int{v, random.IntN(v)})
	}
	g := fromEdges(n, edges)
	order, _ := MinimumDegree(g.start, g.adjacent, linalg.Limits{})
	if entries, _ := factorCost(g, order); entries != n-1 {
		t.Errorf("the factor has %v entries, want %d", entries, n-1)
	}
}

// George (1973) dissects a k by k mesh with 829/84 k^3 multiplications, twice that in flops.
func TestGridIsNoWorseThanGeorge(t *testing.T) {
	const k = 100
	g := lattice(k, k)
	for name, find := range orderings {
		order, _ := find(g.start, g.adjacent, linalg.Limits{})
		if _, flops := factorCost(g, order); flops > 2*829.0/84*k*k*k {
			t.Errorf("%s: %g flops", name, flops)
		}
	}
}

func TestLimitsAreObeyed(t *testing.T) {
	g := lattice(300, 300)
	stop := errors.New("stop")
	for name, find := range orderings {
		if _, err := find(g.start, g.adjacent, linalg.Limits{Poll: func() error { return stop }}); !errors.Is(err, stop) {
			t.Errorf("%s: interrupted with %v", name, err)
		}
		var refusal *linalg.MemoryError
		if _, err := find(g.start, g.adjacent, linalg.Limits{Memory: 1000}); !errors.As(err, &refusal) {
			t.Errorf("%s: with no memory, %v", name, err)
		}
	}
}

func TestDissectionBeatsMinimumDegreeOnMeshes(t *testing.T) {
	for _, g := range []graph{lattice(250, 250), lattice(24, 24, 24)} {
		greedy, _ := MinimumDegree(g.start, g.adjacent, linalg.Limits{})
		dissected, _ := NestedDissection(g.start, g.adjacent, linalg.Limits{})
		_, before := factorCost(g, greedy)
		if _, after := factorCost(g, dissected); after > 0.7*before {
			t.Errorf("%d vertices: %g flops against %g", g.size(), after, before)
		}
	}
}

// Two expanders share a few vertices, which no breadth-first level finds.
func TestMultilevelFindsAPlantedSeparator(t *testing.T) {
	const half, shared = 3000, 60
	random := rand.New(rand.NewPCG(1, 0))
	var edges [][2]int
	for k := range 12 * half {
		offset := k % 2 * (half - shared)
		edges = append(edges, [2]int{offset + random.IntN(half), offset + random.IntN(half)})
	}
	p := part{graph: fromEdges(2*half-shared, edges)}
	c := new(dissector).bisect(&p)
	for _, e := range edges {
		if c.side[e[0]]^c.side[e[1]] == left^right {
			t.Fatalf("edge %v crosses the cut", e)
		}
	}
	if c.weight[separator] > shared || len(c.members) != int(c.weight[separator]) {
		t.Errorf("weights %v with %d members; %d would do", c.weight, len(c.members), shared)
	}
}

func TestThreadsDoNotChangeTheOrder(t *testing.T) {
	for _, g := range []graph{lattice(200, 200), randomGraph(30000, 40000, 1, 1)} {
		one, _ := NestedDissection(g.start, g.adjacent, linalg.Limits{})
		many, _ := NestedDissection(g.start, g.adjacent, linalg.Limits{Threads: 4})
		if !slices.Equal(one, many) || !isPermutation(one, g.size()) {
			t.Errorf("%d vertices: the orders differ", g.size())
		}
	}
}

// Minimum degree itself sweeps an open band, and in a slightly better order.
func TestBandsAreSwept(t *testing.T) {
	const rows = 2000
	for _, wrap := range []int{rows, 2 * rows} {
		var edges [][2]int
		for row := range rows {
			for _, offset := range []int{0, 1, 3, 7, 12, 20, 30} {
				edges = append(edges, [2]int{row, rows + min((row+offset)%wrap, rows-1)})
			}
		}
		g := fromEdges(2*rows, edges)
		swept := Band(g.start, g.adjacent)
		if !isPermutation(swept, g.size()) {
			t.Fatalf("wrapping at %d: order %v", wrap, swept)
		}
		greedy, _ := MinimumDegree(g.start, g.adjacent, linalg.Limits{})
		_, before := factorCost(g, greedy)
		if _, after := factorCost(g, swept); after > 1.3*before {
			t.Errorf("wrapping at %d: %g flops against %g", wrap, after, before)
		}
	}
	for _, g := range []graph{lattice(40, 400), randomGraph(2000, 8000, 0, 1), fromEdges(100, nil), {}} {
		if Band(g.start, g.adjacent) != nil {
			t.Errorf("%d vertices were taken for a band", g.size())
		}
	}
}

// scrambled renumbers the vertices at random, and drops a share of the edges.
func scrambled(g graph, dropped float64, random *rand.Rand) graph {
	names := random.Perm(g.size())
	var edges [][2]int
	for v := range int32(g.size()) {
		for _, u := range g.neighbours(v) {
			if u < v && random.Float64() >= dropped {
				edges = append(edges, [2]int{names[u], names[v]})
			}
		}
	}
	return fromEdges(g.size(), edges)
}

func TestLandmarksOrderALatticeAsWellAsSearches(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for name, c := range map[string]struct {
		graph
		regular bool
	}{
		"square":    {lattice(120, 120), true},
		"oblong":    {scrambled(lattice(50, 400), 0, random), true},
		"few holes": {scrambled(lattice(120, 130), 0.005, random), true},
		"ragged":    {scrambled(lattice(120, 120), 0.3, random), false},
		"solid":     {lattice(20, 20, 20), false},
		"expander":  {randomGraph(2000, 12000, 0, 1), false},
	} {
		order := make([]int32, c.size())
		done, err := dissectLattice(c.graph, order, linalg.Limits{Threads: 2})
		if err != nil || done != c.regular || done && !isPermutation(order, c.size()) {
			t.Fatalf("%s: done is %v, with error %v", name, done, err)
		}
		if !done {
			continue
		}
		_, flops := factorCost(c.graph, order)
		slices.Sort(order)
		if err := dissect(part{graph: c.graph, vertices: order}, linalg.Limits{}); err != nil {
			t.Fatal(err)
		}
		if _, searched := factorCost(c.graph, order); flops > 1.1*searched {
			t.Errorf("%s: %g flops against %g", name, flops, searched)
		}
	}
}
