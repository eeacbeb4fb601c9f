package roads

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

func bellmanFord(g *Graph, costs []float64, origin int32) []float64 {
	distance := slices.Repeat([]float64{math.Inf(1)}, g.Vertices)
	distance[origin] = 0
	for range g.Vertices {
		for e, cost := range costs {
			distance[g.Head[e]] = min(distance[g.Head[e]], distance[g.Tail[e]]+cost)
		}
	}
	return distance
}

// The costs include closed edges, circles that cost nothing, and some that are lost in rounding.
func TestBothSearchesFindTreesOfShortestRoutes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes, arcs := rapid.IntRange(1, 25).Draw(t, "nodes"), rapid.IntRange(1, 90).Draw(t, "arcs")
		ends := rapid.SliceOfN(rapid.IntRange(0, nodes-1), arcs, arcs)
		network := &model.Network{Tail: ends.Draw(t, "tails"), Head: ends.Draw(t, "heads"), Supply: make([]float64, nodes)}
		g := New(&model.Problem{Network: network, Upper: make([]float64, arcs)}, &model.Demand{})
		kinds := rapid.OneOf(rapid.Float64Range(0, 3), rapid.SampledFrom([]float64{0, 1e-17, 0.1, 0.2, 0.3, 1e9, math.Inf(1)}))
		fixed := rapid.SliceOfN(kinds, arcs, arcs).Draw(t, "costs")
		order := make([]int32, nodes)
		for v := range order {
			order[v], g.Commodities = int32(v), append(g.Commodities, Commodity{Zone: v})
		}
		g.hierarchy = newHierarchy(g, rapid.Permutation(order).Draw(t, "order"), 0)
		search, costs, along := NewSearch(g), make([]Costs, 1), make([]float64, nodes)
		for searches := range 2 { // none would not repay the shortcuts
			costs[0].Set(g, make([]float64, arcs), fixed, 1, searches)
			for origin := range int32(nodes) {
				search.Of(int(origin), costs)
				search.Sum(func(edge int32) float64 { return fixed[edge] }, along)
				for v, want := range bellmanFord(g, fixed, origin) {
					for _, got := range []float64{search.Distance[v], along[v]} {
						if got != want && !(math.Abs(got/want-1) < 1e-11) {
							t.Fatalf("from %d to %d: %v, want %v", origin, v, got, want)
						}
					}
				}
			}
		}
	})
}
