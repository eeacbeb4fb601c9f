package driver_test

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func TestSideRowsThatCannotBeMetAreNamedByEveryMethod(t *testing.T) {
	unlimited := math.Inf(1)
	on := func(arc int, linear, square, lower, upper float64) testnet.Side {
		return testnet.Side{Arcs: []int{arc}, Linear: []float64{linear}, Square: []float64{square}, Lower: lower, Upper: upper}
	}
	// Six units go by three parallel arcs, of which the last takes at most one.
	for name, c := range map[string]struct {
		sides     []testnet.Side
		rows      []int
		shortfall float64
	}{
		"more than the supply":  {[]testnet.Side{on(0, 1, 0, 0, 9), on(1, 1, 0, 7, 9)}, []int{1}, 1},
		"two rows in conflict":  {[]testnet.Side{on(0, 1, 0, -unlimited, 1), on(2, 1, 0, 0, 1), on(0, 1, 0, 3, 3)}, []int{0, 2}, 1},
		"two budgets too small": {[]testnet.Side{on(0, 0, 1, -unlimited, 4), on(1, 0, 1, -unlimited, 4)}, []int{0, 1}, 2.25},
	} {
		n := &testnet.Network{Supply: []float64{6, -6}, Sides: c.sides}
		for _, upper := range []float64{unlimited, unlimited, 1} {
			n.Arcs = append(n.Arcs, testnet.Arc{Head: 1, Upper: upper, Law: "power", A: 1, B: 2})
		}
		for _, method := range []string{"auto", "barrier", "auglag", "ngtn"} {
			options := model.DefaultOptions()
			options.Method = method
			result, err := core.Solve(n.Problem(), options)
			if err != nil || result.Status != model.Infeasible {
				t.Fatalf("%s by %s: %+v, %v", name, method, result, err)
			}
			found, sent := result.Infeasibility, result.X[0]+result.X[1]+result.X[2]
			if !slices.Equal(found.Rows, c.rows) || math.Abs(found.Shortfall-c.shortfall) > 1e-6 || math.Abs(sent-6) > 1e-9 {
				t.Errorf("%s by %s: %+v at %v", name, method, found, result.X)
			}
		}
	}
}

func TestANetworkThatCannotBeMetIsBlamedBeforeItsRows(t *testing.T) {
	n := testnet.Family("side_constrained", 1600, 1).Unbalance(1000)
	result, err := core.Solve(n.Problem(), nil)
	if err != nil || result.Status != model.Infeasible {
		t.Fatal(result, err)
	}
	if err := n.Verify(result, 1e-6); err != nil {
		t.Error(err)
	}
}

// The failed run nearly balances the nodes, so the elastic problem is tried first.
func TestACutThatIsBarelyShortIsBlamedBeforeRowsInConflict(t *testing.T) {
	n := &testnet.Network{Supply: []float64{6, -6}}
	for range 3 {
		n.Arcs = append(n.Arcs, testnet.Arc{Head: 1, Upper: 2 - 1e-4, Law: "power", A: 1, B: 2})
	}
	for _, level := range []float64{1, 5} {
		n.Sides = append(n.Sides, testnet.Side{Arcs: []int{0}, Linear: []float64{1}, Square: []float64{0}, Lower: level, Upper: level})
	}
	problem := n.Problem()
	result, err := core.Solve(problem, nil)
	if err != nil || result.Status != model.Infeasible || problem.Rows != nil {
		t.Fatal(result, err)
	}
	if found := result.Infeasibility; len(found.Nodes) != 1 || len(found.Rows) > 0 || math.Abs(found.Shortfall-3e-4) > 1e-9 {
		t.Errorf("%+v", found)
	}
}
