package driver_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/cost"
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

// The nearest root of the optimality conditions is a maximum or a saddle, and Newton's method would go back to it.
func TestNgtnLeavesRootsThatAreNotMinima(t *testing.T) {
	for name, c := range map[string]struct {
		curvature, slope, start []float64
		upper, optimum          float64
	}{
		"the top of a circle":         {[]float64{0, 0}, []float64{0, 1}, []float64{0, 1}, 1, -1},
		"near the top":                {[]float64{0, 0}, []float64{0, 1}, []float64{0.1, 1}, 1, -1},
		"the far point of an ellipse": {[]float64{1, 3}, []float64{0, 0}, []float64{0, 2}, math.Inf(1), 1},
		"the most violated point":     {[]float64{1, 3}, []float64{0, 0}, []float64{0, 0}, 1, 1},
	} {
		p := boxed(2, math.Inf(-1), math.Inf(1))
		p.Terms, p.Start = []model.Term{cost.Quadratic(c.curvature), cost.Linear(c.slope)}, c.start
		p.RowLower, p.RowUpper, p.JacobianPattern = []float64{1}, []float64{c.upper}, &model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}
		p.Rows = func(x, values []float64) error { values[0] = x[0]*x[0] + x[1]*x[1]; return nil }
		p.Jacobian = func(x, values []float64) error { values[0], values[1] = 2*x[0], 2*x[1]; return nil }
		if result := solveWith(t, p, "method=ngtn"); result.Status != model.Optimal || math.Abs(result.Objective-c.optimum) > 1e-6 {
			t.Errorf("from %s: %s with objective %v, want %v", name, result.Status, result.Objective, c.optimum)
		}
	}
}
