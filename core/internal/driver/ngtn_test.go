package driver_test

import (
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func TestNgtnSolvesEveryFamilyOfNetworks(t *testing.T) {
	for _, family := range testnet.Families {
		network := testnet.Family(family, 200, 1)
		if err := network.Verify(solveWith(t, network.Problem(), "method=ngtn"), 1e-6); err != nil {
			t.Errorf("%s: %v", family, err)
		}
	}
}

// Networks with no room inside their bounds may stall, but few do, and every claim is true.
func TestNgtnOnAwkwardNetworks(t *testing.T) {
	tried, undecided := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}}).Draw(t, "laws")
		unit := rapid.SampledFrom([]float64{1, 1e-3, 1e4}).Draw(t, "unit")
		network := testnet.Random(rapid.Uint64().Draw(t, "seed"), 12, laws...).Rescaled(unit, unit)
		result := solveWith(t, network.Problem(), "method=ngtn", "max_iter=300")
		if result.Status == model.Unbounded { // a general method names no cycle
			result = solveWith(t, network.Problem())
			if result.Status != model.Unbounded {
				t.Fatalf("unbounded, but auto finds it %s", result.Status)
			}
		}
		tried++
		if result.Status == model.Stalled || result.Status == model.IterationLimit || result.Status == model.Acceptable {
			undecided++
		} else if err := network.Verify(result, 1e-6); err != nil {
			t.Fatal(err)
		}
	})
	if 10*undecided > tried {
		t.Errorf("%d of %d runs were undecided", undecided, tried)
	}
}
