package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// epsilon is the spacing of float64 numbers at one.
const epsilon = 0x1p-52

// network is the feasible set, with the passes over its arcs and along its basis.
type network struct {
	tail, head           []int32
	supply, lower, upper []float64
	limits               linalg.Limits

	component []int32 // the lowest node that each is joined to

	basis *graph.Forest
	key   []float64 // by arc: its claim to a place in the basis

	// What tally found: supply - A x, the flow through each node, and the busiest node.
	shortage, throughput []float64
	hub                  int32
	busiest              float64
	carried              []float64
}

func newNetwork(p *model.Problem, limits linalg.Limits) *network {
	nodes := len(p.Network.Supply)
	n := &network{
		tail: graph.Narrow(p.Network.Tail), head: graph.Narrow(p.Network.Head), limits: limits,
		supply: slices.Clone(p.Network.Supply), lower: p.Lower, upper: p.Upper, key: make([]float64, len(p.Lower)),
		shortage: make([]float64, nodes), throughput: make([]float64, nodes), carried: make([]float64, nodes),
	}
	n.component = graph.Components(p.Network)
	n.basis = graph.NewForest(nodes, n.tail, n.head)
	return n
}

// tally sets shortage, throughput and hub for some flows, and returns the largest shortage.
func (n *network) tally(x []float64) float64 {
	for i, supply := range n.supply {
		n.shortage[i], n.throughput[i] = supply, math.Abs(supply)
	}
	tails, heads, shortage, throughput := n.tail[:len(x)], n.head[:len(x)], n.shortage, n.throughput[:len(n.shortage)]
	for j, flow := range x {
		if tail, head := tails[j], heads[j]; tail != head {
			shortage[tail] -= flow
			shortage[head] += flow
			throughput[tail] += math.Abs(flow)
			throughput[head] += math.Abs(flow)
		}
	}
	n.busiest = 0
	for i, through := range n.throughput {
		if through > n.busiest {
			n.hub, n.busiest = int32(i), through
		}
	}
	return vec.Largest(n.shortage)
}

// rounding is the shortage that one node of the last tally may keep. A root gathers the
// errors of its whole tree, which add like a random walk.
func (n *network) rounding() float64 {
	return epsilon * n.busiest * (8 + math.Sqrt(float64(len(n.supply))))
}

// snap is the distance from a bound, relative to the flows that meet there, that is only rounding.
const snap = 4 * epsilon

// settle puts each flow that is within rounding of a bound on it, keeps the last tally up to date,
// and grows a basis of the most compliant arcs that have room for the shortages.
func (n *network) settle(x, lower, upper, compliance []float64) {
	const ampleRoom = 100 // times the largest shortage, since shortages gather along the tree
	wanted := ampleRoom*vec.Largest(n.shortage) + snap*n.busiest
	for j, flow := range x {
		n.key[j] = compliance[j]
		bound := lower[j]
		if upper[j]-flow < flow-bound {
			bound = upper[j]
		}
		room := math.Abs(flow - bound)
		if room == 0 {
			n.key[j] = 0
		} else if room < wanted {
			n.key[j] *= room / wanted
			if tail, head := n.tail[j], n.head[j]; room < snap*n.busiest {
				n.shortage[tail] += flow - bound
				n.shortage[head] -= flow - bound
				x[j], n.key[j] = bound, 0
			}
		}
	}
	n.basis.Grow(n.key, n.hub)
}

// balance sends the shortages of the last tally along the basis, as far as the bounds allow,
// and reports whether only rounding is left. A flow within rounding of a bound lands on it.
func (n *network) balance(x, lower, upper []float64) bool {
	allowed, left, through := n.rounding(), n.carried, n.throughput
	copy(left, n.shortage)
	for _, node := range n.basis.Order {
		j, parent, sign := n.basis.Arc[node], n.basis.Parent[node], 1.0
		if n.tail[j] != node {
			sign = -1
		}
		flow, near := x[j]+sign*left[node], snap*through[node]
		switch {
		case flow < lower[j]+near:
			flow = lower[j]
		case flow > upper[j]-near:
			flow = upper[j]
		case math.Abs(flow) < near:
			flow = 0
		}
		if through[node] > through[parent] {
			through[parent] = through[node]
		}
		sent := sign * (flow - x[j])
		x[j] = flow
		left[node] -= sent
		left[parent] += sent
	}
	return vec.Largest(left) <= allowed
}

// circulate changes p on the basis so that A p = 0.
func (n *network) circulate(p []float64) {
	left := n.carried
	n.divergence(p, left)
	for _, node := range n.basis.Order {
		if j := n.basis.Arc[node]; n.tail[j] == node {
			p[j] -= left[node]
		} else {
			p[j] += left[node]
		}
		left[n.basis.Parent[node]] += left[node]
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

// price sets the potentials whose tension equals cost on the basis, with zero at each root.
func (n *network) price(cost, potentials []float64) {
	clear(potentials)
	for _, node := range slices.Backward(n.basis.Order) {
		if j := n.basis.Arc[node]; n.tail[j] == node {
			potentials[node] = potentials[n.head[j]] + cost[j]
		} else {
			potentials[node] = potentials[n.tail[j]] - cost[j]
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
