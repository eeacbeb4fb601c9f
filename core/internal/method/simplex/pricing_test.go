package simplex

import (
	"testing"

	"pgregory.net/rapid"
)

func TestPricingFindsTheOnlyArcThatPays(t *testing.T) {
	const most = 700_000 // beyond the size from which the blocks are taken out of order
	list, potential := make([]arc, most), []int64{0}
	rapid.Check(t, func(t *rapid.T) {
		arcs := rapid.OneOf(rapid.IntRange(1, 1000), rapid.IntRange(600_000, most)).Draw(t, "arcs")
		p := newPricer(rapid.IntRange(1, arcs).Draw(t, "nodes"), arcs)
		for range 2 {
			k := rapid.IntRange(0, arcs-1).Draw(t, "arc")
			list[k].cost = -1
			got := p.choose(list[:arcs], potential)
			list[k].cost = 0
			if int(got) != k {
				t.Fatalf("chose arc %d, but only arc %d has a negative reduced cost", got, k)
			}
		}
	})
}
