package symbolic

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
)

func TestRotationHalvesAChainWithoutFill(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		// A ragged band with one dense row, after some columns that hang from it or stand alone.
		const leaves, n = 300, 3000
		var rows, cols []int32
		for j := range int32(leaves - 10) {
			rows, cols = append(rows, leaves+random.Int32N(n-leaves)), append(cols, j)
		}
		for j := int32(leaves); j < n-1; j++ {
			rows, cols = append(rows, j+1, min(n-1, j+random.Int32N(6)), n-1), append(cols, j, j, j)
		}
		g, err := NewGraph(n, rows, cols, linalg.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		var entries [2]int64
		var height [2]int
		for k, mayRotate := range [...]bool{false, true} {
			order := make([]int32, n)
			for j := range order {
				order[j] = int32(j)
			}
			e, err := eliminate(g, order, mayRotate, linalg.Limits{})
			if err != nil || len(slices.Compact(slices.Sorted(slices.Values(e.permutation)))) != n {
				t.Fatalf("no permutation: %v", err)
			}
			depth := make([]int, n)
			for j, p := range slices.Backward(e.parent) {
				if p != none {
					depth[j] = depth[p] + 1
				}
			}
			entries[k], height[k] = e.entries, slices.Max(depth)
		}
		if entries[1] > entries[0] || height[1] > height[0]*55/100 {
			t.Fatalf("entries %v and heights %v, before and after", entries, height)
		}
	})
}
