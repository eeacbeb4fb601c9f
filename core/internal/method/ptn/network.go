package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

// epsilon is the spacing of float64 numbers at one.
const epsilon = 0x1p-52

// network is the feasible set.
type network struct {
	tail, head           []int32
	supply, lower, upper []float64
	component            []int32 // the lowest node that each is joined to
}

func newNetwork(p *model.Problem) *network {
	return &network{
		tail: graph.Narrow(p.Network.Tail), head: graph.Narrow(p.Network.Head),
		supply: slices.Clone(p.Network.Supply), lower: p.Lower, upper: p.Upper, component: graph.Components(p.Network),
	}
}

// evenSupplies takes what each component's supplies sum to from the largest of them.
func (n *network) evenSupplies() {
	nodes := len(n.supply)
	sum, largest := make([]float64, nodes), make([]int32, nodes)
	lost := make([]float64, nodes) // by Knuth's error-free sum, since the total is all that is left after cancelling
	for i, lowest := range n.component {
		next := sum[lowest] + n.supply[i]
		part := next - sum[lowest]
		lost[lowest] += (sum[lowest] - (next - part)) + (n.supply[i] - part)
		sum[lowest] = next
		if int32(i) == lowest || math.Abs(n.supply[i]) > math.Abs(n.supply[largest[lowest]]) {
			largest[lowest] = int32(i)
		}
	}
	floats.Add(sum, lost)
	for lowest, total := range sum {
		n.supply[largest[lowest]] -= total
	}
}

// normalise makes the potential of each component's lowest node zero, as the caller will get it.
func (n *network) normalise(potentials []float64) {
	for i, lowest := range slices.Backward(n.component) {
		potentials[i] -= potentials[lowest]
	}
}

// tension is one entry of A'π.
func (n *network) tension(j int, potentials []float64) float64 {
	return potentials[n.tail[j]] - potentials[n.head[j]]
}

// tensions sets out = A'π.
func (n *network) tensions(potentials, out []float64) {
	heads, out := n.head[:len(n.tail)], out[:len(n.tail)]
	for j, tail := range n.tail {
		out[j] = potentials[tail] - potentials[heads[j]]
	}
}

// divergence sets out = A p.
func (n *network) divergence(p, out []float64) {
	clear(out)
	for j, flow := range p {
		if tail, head := n.tail[j], n.head[j]; tail != head {
			out[tail] += flow
			out[head] -= flow
		}
	}
}

// reduce sets out = cost - A' potentials; out may be cost.
func (n *network) reduce(cost, potentials, out []float64) {
	tails, heads, out := n.tail[:len(cost)], n.head[:len(cost)], out[:len(cost)]
	for j, c := range cost {
		out[j] = c - (potentials[tails[j]] - potentials[heads[j]])
	}
}

// longestStep is the ratio test: the largest t with x + t p inside the bounds.
func longestStep(x, p, lower, upper []float64) float64 {
	longest := math.Inf(1)
	for j, move := range p {
		if move > 0 && longest*move > upper[j]-x[j] {
			longest = (upper[j] - x[j]) / move
		} else if move < 0 && longest*move < lower[j]-x[j] {
			longest = (lower[j] - x[j]) / move
		}
	}
	return longest
}

// advance sets y = x + t p, and puts on its bound each flow that passes it or misses it by rounding.
func advance(y, x []float64, t float64, p, lower, upper []float64) {
	for j, move := range p {
		flow, near := x[j]+t*move, 4*epsilon*(math.Abs(x[j])+math.Abs(t*move))
		if move < 0 && flow < lower[j]+near {
			flow = lower[j]
		} else if move > 0 && flow > upper[j]-near {
			flow = upper[j]
		}
		y[j] = flow
	}
}
