package flow

import (
	"math"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
)

const (
	none = -1
	// negligibleImbalance, in typical flows for each node, is put down to rounding.
	negligibleImbalance = 1e-13
)

// components is the sets of nodes that the free arcs join. Each one's entries are at its lowest node.
type components struct {
	sets      graph.Sets
	size      []int32
	imbalance []float64
	// entering is the best held arc for balancing the component, and cost the size of its reduced cost.
	entering []int32
	cost     []float64

	between []int32 // the held arcs that may join two components
	chosen  []int32
	// With gains, a cycle can make or absorb flow, so a component that has one can be balanced as it is.
	// The sum of a tree's imbalances then ignores the gains, but has the right sign once a step has left it all on one side.
	onCycles []int32
}

func newComponents(net *layout) *components {
	return &components{
		sets: graph.NewSets(net.nodes), size: make([]int32, net.nodes), imbalance: make([]float64, net.nodes),
		entering: make([]int32, net.nodes), cost: make([]float64, net.nodes),
		between: make([]int32, 0, net.arcs), chosen: make([]int32, 0, net.nodes),
	}
}

// connect returns held arcs that, with the free ones, let each component be balanced. A component out of
// balance moves its potentials until an arc starts to help, so it takes the arc of least reduced cost:
// the dual simplex rule, for all components at once. The list lasts until the next call.
func (c *components) connect(p *problem, at *point, free [][]int32) []int32 {
	tail, head := p.net.tail, p.net.head
	c.sets.Reset()
	c.onCycles = c.onCycles[:0]
	for _, arcs := range free {
		for _, j := range arcs {
			if !c.sets.Join(tail[j], head[j]) && p.net.gain != nil {
				c.onCycles = append(c.onCycles, tail[j])
			}
		}
	}
	c.chosen = c.chosen[:0]
	for unbalanced := c.sumImbalances(at); unbalanced > 0; unbalanced = c.sumImbalances(at) {
		before := len(c.chosen)
		if before == 0 {
			c.listBetween(p.net)
		}
		c.chooseEntering(p, at)
		for _, j := range c.entering {
			if j != none && c.sets.Join(tail[j], head[j]) {
				c.chosen = append(c.chosen, j)
			}
		}
		if len(c.chosen) == before {
			break
		}
	}
	return c.chosen
}

func (c *components) listBetween(net *layout) {
	between, sets, head, count := c.between[:net.arcs], c.sets, net.head[:net.arcs], 0
	for j, tail := range net.tail[:net.arcs] {
		between[count] = int32(j)
		count += vec.Bit(sets[tail] != sets[head[j]])
	}
	c.between = between[:count]
}

// sumImbalances points each node straight at its component, sums the components' imbalances, and
// counts those that have one. The largest component is left for the others to reach.
func (c *components) sumImbalances(at *point) (unbalanced int) {
	clear(c.imbalance)
	clear(c.size)
	largest := int32(0)
	for i, parent := range c.sets {
		root := c.sets[parent]
		c.sets[i] = root
		c.imbalance[root] += at.imbalance[i]
		c.size[root]++
		if c.size[root] > c.size[largest] {
			largest = root
		}
	}
	for _, node := range c.onCycles {
		c.imbalance[c.sets[node]] = 0
	}
	for i, imbalance := range c.imbalance {
		c.entering[i] = none
		if i == int(largest) || math.Abs(imbalance) <= negligibleImbalance*at.scale.flow*float64(c.size[i]) {
			c.imbalance[i] = 0
		} else {
			unbalanced++
		}
	}
	return unbalanced
}

// chooseEntering finds each unbalanced component's best arc, and drops from between the arcs that no longer join two.
func (c *components) chooseEntering(p *problem, at *point) {
	between := c.between[:0]
	for _, j := range c.between {
		source, sink := c.sets[p.net.tail[j]], c.sets[p.net.head[j]]
		if source == sink || p.lower[j] == p.upper[j] {
			continue
		}
		between = append(between, j)
		if at.x[j] == p.upper[j] {
			source, sink = sink, source
		}
		if c.imbalance[source] > 0 {
			c.offer(source, j, math.Abs(at.reducedCost(p.net, j)))
		}
		if c.imbalance[sink] < 0 {
			c.offer(sink, j, math.Abs(at.reducedCost(p.net, j)))
		}
	}
	c.between = between
}

func (c *components) offer(component, arc int32, cost float64) {
	if c.entering[component] == none || cost < c.cost[component] {
		c.entering[component], c.cost[component] = arc, cost
	}
}
