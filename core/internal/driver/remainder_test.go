package driver_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// fed returns a network in which a new node 0, the reference of the potentials, must send a flow at a price.
func fed(n *testnet.Network, flow, price float64) *testnet.Network {
	whole := &testnet.Network{Supply: append([]float64{flow}, n.Supply...)}
	for _, a := range n.Arcs {
		a.Tail, a.Head = a.Tail+1, a.Head+1
		whole.Arcs = append(whole.Arcs, a)
	}
	whole.Supply[1] -= flow
	whole.Arcs = append(whole.Arcs, linearArc(0, 1, unlimited, price))
	return whole
}

func TestAForcedFlowChangesNoOtherHoweverLargeOrDear(t *testing.T) {
	n := testnet.Family("grid_congested", 3000, 1)
	for i, supply := range n.Supply { // whole numbers stay exact beside 1e12
		n.Supply[i] = math.Round(supply)
	}
	n.Supply[0] -= floats.Sum(n.Supply)
	want := solveWith(t, n.Problem(), "tol=1e-11")
	for _, method := range []string{"barrier", "ptn"} {
		for _, forced := range [][2]float64{{1000, 1e12}, {1e12, 0}, {1e10, 1e10}} {
			result := solveWith(t, fed(n, forced[0], forced[1]).Problem(), "method="+method)
			if miss := floats.Distance(result.X[:len(want.X)], want.X, math.Inf(1)); result.Status != model.Optimal || result.Method != method || miss > 1e-3 {
				t.Errorf("%g at %g by %s: %s by %s, and a flow is %.1e off", forced[0], forced[1], method, result.Status, result.Method, miss)
			}
		}
	}
}
