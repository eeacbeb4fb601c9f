package ptn

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
)

// tree is the basis of a network: a spanning forest, with the imbalances of a flow that it may be asked to carry.
type tree struct {
	task   *method.Task
	net    *network
	forest *graph.Forest
	key    []float64 // by arc: its priority for a place in the forest
	// grownBy and grownFrom are the priorities and the root with which growWithRoom last grew the forest.
	grownBy   []float64
	grownFrom int32

	// What measureImbalance found: supply - A x, the flow through each node, and the node with the most.
	imbalance, throughput []float64
	hub                   int32
	hubThroughput         float64

	subtree    []float64 // by node: a sum over the nodes below it
	depth      []int32
	contracted contraction
}

func newTree(task *method.Task, net *network) *tree {
	nodes := len(net.supply)
	return &tree{
		task: task, net: net, grownFrom: -1, forest: graph.NewForest(nodes, net.tail, net.head), key: make([]float64, len(net.tail)),
		imbalance: make([]float64, nodes), throughput: make([]float64, nodes), subtree: make([]float64, nodes),
	}
}

// measureImbalance sets imbalance, throughput and hub for some flows, and returns the largest imbalance.
func (b *tree) measureImbalance(x []float64) float64 {
	tails, heads, imbalance, throughput := b.net.tail[:len(x)], b.net.head[:len(x)], b.imbalance, b.throughput[:len(b.imbalance)]
	for i, supply := range b.net.supply {
		imbalance[i], throughput[i] = supply, math.Abs(supply)
	}
	for j, flow := range x {
		if tail, head := tails[j], heads[j]; tail != head {
			imbalance[tail] -= flow
			imbalance[head] += flow
			throughput[tail] += math.Abs(flow)
			throughput[head] += math.Abs(flow)
		}
	}
	b.hubThroughput = 0
	for i, through := range throughput {
		if through > b.hubThroughput {
			b.hub, b.hubThroughput = int32(i), through
		}
	}
	return vec.Largest(imbalance)
}

// rounding is the imbalance that one node of the last flow measured may keep. A root gathers the
// errors of its whole tree, which add like a random walk.
func (b *tree) rounding() float64 {
	return epsilon * b.hubThroughput * (8 + math.Sqrt(float64(len(b.imbalance))))
}

// snap is the distance from a bound, relative to the flows that meet there, that is only rounding.
const snap = 4 * epsilon

// growWithRoom puts each flow that is within rounding of a bound on it, keeps the imbalances up to
// date, and grows a forest of the heaviest arcs that have room for them.
func (b *tree) growWithRoom(x, lower, upper, weight []float64) {
	const ampleRoom = 100 // times the largest imbalance, since imbalances gather along the tree
	wanted := ampleRoom*vec.Largest(b.imbalance) + snap*b.hubThroughput
	for j, flow := range x {
		b.key[j] = weight[j]
		bound := lower[j]
		if upper[j]-flow < flow-bound {
			bound = upper[j]
		}
		room := math.Abs(flow - bound)
		if room == 0 {
			b.key[j] = 0
		} else if room < wanted {
			b.key[j] *= room / wanted
			if room < snap*b.hubThroughput {
				b.imbalance[b.net.tail[j]] += flow - bound
				b.imbalance[b.net.head[j]] -= flow - bound
				x[j], b.key[j] = bound, 0
			}
		}
	}
	if b.hub != b.grownFrom || !b.forestStillServes() {
		b.forest.Grow(b.key, b.hub)
		b.grownBy, b.grownFrom = append(b.grownBy[:0], b.key...), b.hub
	}
}

// forestStillServes reports whether the arcs of the forest have much the priorities that they had, and no other can join two of its trees.
func (b *tree) forestStillServes() bool {
	const drift = 10
	for _, node := range b.forest.Order {
		if j := b.forest.Arc[node]; drift*b.key[j] < b.grownBy[j] {
			return false
		}
	}
	for j, before := range b.grownBy {
		if before == 0 && b.key[j] > 0 && !b.closesCycle(j) {
			return false
		}
	}
	return true
}

// route sends the imbalances along the forest, as far as the bounds allow, and returns the
// largest that is left. A flow within rounding of a bound lands on it.
func (b *tree) route(x, lower, upper []float64) float64 {
	left, through, forest, tails := b.subtree, b.throughput, b.forest, b.net.tail
	copy(left, b.imbalance)
	for _, node := range forest.Order {
		j, parent, sign := forest.Arc[node], forest.Parent[node], 1.0
		if tails[j] != node {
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
	return vec.Largest(left)
}

// rebalance removes the rounding that a step has added to the balances of x, by the arcs of least curvature.
func (b *tree) rebalance(x []float64, within box, metric []float64) {
	b.measureImbalance(x)
	for j, entry := range metric {
		b.key[j] = 1 / entry
	}
	b.growWithRoom(x, within.low, within.high, b.key)
	b.route(x, within.low, within.high)
}

func (b *tree) absorb(y []float64, arcs *clipped) (balanced bool, gap float64, _ error) {
	// Large imbalances may have cancelled the very flows whose rounding would allow for the rest.
	large := vec.Largest(b.imbalance) > 0.1*b.hubThroughput
	b.growWithRoom(y, arcs.low, arcs.high, arcs.invMetric)
	if left := b.route(y, arcs.low, arcs.high); !(left <= b.rounding()) || (large && !b.measure(y).holdTo(1)) {
		return false, 0, nil
	}
	for _, node := range b.forest.Order {
		gap += arcs.squaredDistance(int(b.forest.Arc[node]), y)
	}
	return true, gap, nil
}

// circulate changes p on the forest so that A p = 0.
func (b *tree) circulate(p []float64) {
	left, forest, tails := b.subtree, b.forest, b.net.tail
	b.net.divergence(p, left)
	for _, node := range forest.Order {
		if j := forest.Arc[node]; tails[j] == node {
			p[j] -= left[node]
		} else {
			p[j] += left[node]
		}
		left[forest.Parent[node]] += left[node]
	}
}

// price sets the potentials whose tension equals cost on the forest, with zero at each root.
func (b *tree) price(cost, potentials []float64) {
	tails, heads := b.net.tail, b.net.head
	clear(potentials)
	for _, node := range slices.Backward(b.forest.Order) {
		if j := b.forest.Arc[node]; tails[j] == node {
			potentials[node] = potentials[heads[j]] + cost[j]
		} else {
			potentials[node] = potentials[tails[j]] - cost[j]
		}
	}
}

func (b *tree) tension(j int, potentials []float64) float64 { return b.net.tension(j, potentials) }
func (b *tree) reduce(cost, potentials, out []float64)      { b.net.reduce(cost, potentials, out) }
func (b *tree) tensions(potentials, out []float64)          { b.net.tensions(potentials, out) }
func (b *tree) divergence(p, out []float64)                 { b.net.divergence(p, out) }
func (b *tree) normalise(potentials []float64)              { b.net.normalise(potentials) }
func (b *tree) isBasic(j int) bool                          { return b.forest.Holds(j) }

func (b *tree) addColumn(j int, multiple float64, out []float64) {
	if tail, head := b.net.tail[j], b.net.head[j]; tail != head {
		out[tail] += multiple
		out[head] -= multiple
	}
}

func (b *tree) grow(weight []float64) error {
	b.forest.Grow(weight, b.hub)
	b.grownFrom = -1
	return nil
}

func (b *tree) measure(x []float64) balances {
	worst := b.measureImbalance(x)
	return balances{worst: worst, rounding: b.rounding(), largest: b.hubThroughput, imbalance: b.imbalance}
}

func (b *tree) sumCycles(diagonal []float64, wanted func(j int) bool, sums []float64) error {
	const pollMask = 1<<10 - 1
	if b.depth == nil {
		b.depth = make([]int32, len(b.subtree))
	}
	forest, depth := b.forest, b.depth
	findDepths(forest, depth)
	for j, sum := range diagonal {
		if !wanted(j) {
			continue
		}
		for one, other := b.net.tail[j], b.net.head[j]; one != other; one = forest.Parent[one] {
			if depth[one] < depth[other] {
				one, other = other, one
			}
			if depth[one] == 0 {
				break
			}
			sum += diagonal[forest.Arc[one]]
		}
		sums[j] = sum
		if j&pollMask == pollMask && b.task.Limits.Interrupted() != nil {
			break
		}
	}
	return b.task.Limits.Interrupted()
}

// trees returns the roots of the trees that hold an arc's two ends.
func (b *tree) trees(j int) (tail, head int32) {
	return b.forest.Tree(b.net.tail[j]), b.forest.Tree(b.net.head[j])
}

// closesCycle reports whether an arc's ends are in one tree.
func (b *tree) closesCycle(j int) bool {
	tail, head := b.trees(j)
	return tail == head
}

// findDepths writes each node's distance from its root in a forest.
func findDepths(forest *graph.Forest, depth []int32) {
	clear(depth)
	for _, node := range slices.Backward(forest.Order) {
		depth[node] = depth[forest.Parent[node]] + 1
	}
}
