package barrier_test

import (
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// nonseparable adds a callback that is always zero, which keeps a network from the network barrier.
func nonseparable(p *model.Problem) *model.Problem {
	p.Objective = func([]float64) (float64, error) { return 0, nil }
	p.Gradient = func(_, gradient []float64) error { clear(gradient); return nil }
	if p.Hessian == nil {
		p.HessianPattern = &model.Pattern{}
		p.Hessian = func([]float64, float64, []float64, []float64) error { return nil }
	}
	return p
}

// The random networks have empty interiors, arcs forced to zero under entropy, free arcs and ties.
func TestAwkwardNetworksInAnyUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}, {"entropy"}, {"", "power", "entropy"}}).Draw(t, "laws")
		unit := rapid.SampledFrom([]float64{1e-6, 1, 1e6}).Draw(t, "unit")
		network := testnet.Random(rapid.Uint64().Draw(t, "seed"), 30, laws...).Rescaled(unit, unit)
		result := solve(t, nonseparable(network.Problem()))
		if result.Status == model.Unbounded && solve(t, network.Problem(), "method=ptn").Status == model.Unbounded {
			return
		}
		if err := network.Verify(result, 1e-6); err != nil {
			t.Fatal(err)
		}
	})
}

func TestNetworkFamiliesInFewIterations(t *testing.T) {
	for _, family := range append([]string{"side_constrained"}, testnet.Families...) {
		network := testnet.Family(family, 1600, 1)
		result := solve(t, nonseparable(network.Problem()))
		if err := network.Verify(result, 1e-6); err != nil || result.Iterations > 60 {
			t.Errorf("%s after %d iterations: %v", family, result.Iterations, err)
		}
	}
}
