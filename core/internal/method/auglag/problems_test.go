package auglag

import (
	"math"
	"math/rand/v2"

	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

var solve = testnet.Alone(Solve)

// withRows adds convex rows of every kind and of many sizes to a network whose flows are about unit,
// around a flow that is optimal for other costs. It reports false for a network without a minimum of its own.
func withRows(t testnet.Failer, n *testnet.Network, seed uint64, unit float64) bool {
	if len(n.Arcs) == 0 || solve(t, n.Problem(), testnet.Options()).Status != model.Optimal {
		return false
	}
	other, random := n.Rescaled(1, 1), rand.New(rand.NewPCG(seed, 2))
	for j := range other.Arcs {
		a := &other.Arcs[j]
		a.Law, a.A, a.B, a.Linear = "power", 1/unit, 2, random.NormFloat64()
	}
	x := solve(t, other.Problem(), testnet.Options()).X
	for range 1 + random.IntN(2+len(x)/6) {
		side := testnet.Side{Arcs: random.Perm(len(x))[:1+random.IntN(min(len(x), 6))]}
		kind, size, level := random.IntN(4), unit*math.Pow(10, float64(random.IntN(5)-2)), 0.0
		for _, j := range side.Arcs {
			linear, square := size*random.NormFloat64()/unit, 0.0
			if kind == 0 {
				square = size * random.Float64() / (unit * unit)
			}
			side.Linear, side.Square, level = append(side.Linear, linear), append(side.Square, square), level+(linear+square*x[j])*x[j]
		}
		slack := size * (0.01 + 0.1*random.Float64())
		side.Lower = level - []float64{math.Inf(1), 0, slack, slack}[kind]
		side.Upper = level + []float64{slack, 0, slack, math.Inf(1)}[kind]
		n.Sides = append(n.Sides, side)
	}
	return true
}
