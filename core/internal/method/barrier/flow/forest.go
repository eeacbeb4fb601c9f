package flow

import (
	"math"

	"nlpnet/core/internal/graph"
)

const (
	none = -1
	// strandedShare is the imbalance of a group of nodes, in typical flows, that is put down to rounding.
	strandedShare = 1e-13
)

// groups is the working space for the sets of nodes that the free arcs join. Each group's
// entries are at its lowest node.
type groups struct {
	sets   graph.Sets
	held   []int32 // the held arcs that may join two groups
	count  []int32
	amount []float64 // the imbalance
	// link is the best arc out of the group, and score its reduced cost.
	link  []int32
	score []float64
}

func newGroups(nodes, arcs int) groups {
	return groups{
		sets: graph.NewSets(nodes), held: make([]int32, 0, arcs), count: make([]int32, nodes),
		amount: make([]float64, nodes), link: make([]int32, nodes), score: make([]float64, nodes),
	}
}

// reconnect frees held arcs until each group of nodes that the free arcs join can be
// balanced. A group out of balance moves its potentials until an arc starts to help, so
// it takes the arc of least reduced cost: the dual simplex rule, for all groups at once.
func (s *solver) reconnect() {
	if s.groups.sets == nil {
		s.groups = newGroups(s.nodes, s.arcs)
	}
	g := &s.groups
	g.sets.Reset()
	for _, arcs := range s.free[:s.blockOf(s.arcs)] {
		for _, j := range arcs {
			g.sets.Join(s.tail[j], s.head[j])
		}
	}
	for round, freed := 0, true; freed && s.findStranded(); round++ {
		if round == 0 {
			s.listHeld()
		}
		s.offerArcs()
		freed = false
		for _, j := range g.link {
			if j != none && g.sets.Join(s.tail[j], s.head[j]) {
				s.release(j)
				freed = true
			}
		}
	}
}

// listHeld lists the arcs between groups.
func (s *solver) listHeld() {
	g, count := &s.groups, 0
	held, sets, head := g.held[:s.arcs], g.sets, s.head[:s.arcs]
	for j, tail := range s.tail[:s.arcs] {
		held[count] = int32(j)
		count += bit(sets[tail] != sets[head[j]])
	}
	g.held = held[:count]
}

// findStranded leaves each group's imbalance at its lowest node, and reports whether there
// is any. The largest group waits for the others to reach it.
func (s *solver) findStranded() (found bool) {
	g := &s.groups
	clear(g.amount)
	clear(g.count)
	largest := int32(0)
	for i, parent := range g.sets {
		root := g.sets[parent]
		g.sets[i] = root
		g.amount[root] += s.imbalance[i]
		if g.count[root]++; g.count[root] > g.count[largest] {
			largest = root
		}
	}
	for i, amount := range g.amount {
		if g.link[i] = none; i == int(largest) || math.Abs(amount) <= strandedShare*s.length*float64(g.count[i]) {
			g.amount[i] = 0
		} else {
			found = true
		}
	}
	return found
}

// offerArcs finds each stranded group's best arc, and keeps the held arcs that still join two groups.
func (s *solver) offerArcs() {
	g, between := &s.groups, s.groups.held[:0]
	for _, j := range g.held {
		source, sink := g.sets[s.tail[j]], g.sets[s.head[j]]
		if source == sink || s.lower[j] == s.upper[j] {
			continue
		}
		if between = append(between, j); s.x[j] == s.upper[j] {
			source, sink = sink, source
		}
		if g.amount[source] > 0 {
			g.offer(source, j, math.Abs(s.reduced(int(j))))
		}
		if g.amount[sink] < 0 {
			g.offer(sink, j, math.Abs(s.reduced(int(j))))
		}
	}
	g.held = between
}

func (g *groups) offer(group, arc int32, score float64) {
	if g.link[group] == none || score < g.score[group] {
		g.link[group], g.score[group] = arc, score
	}
}

// balanceOnTree sends what imbalance is left along a spanning tree of the heaviest free arcs,
// whose slopes it disturbs least.
func (s *solver) balanceOnTree() {
	if s.tree == nil {
		s.tree = graph.NewForest(s.nodes, s.tail[:s.arcs], s.head[:s.arcs])
	}
	s.tree.Grow(s.weight[:s.arcs], s.largest)
	for _, node := range s.tree.Order {
		j, amount := s.tree.Arc[node], s.imbalance[node]
		if s.imbalance[s.tree.Parent[node]] += amount; node == s.head[j] {
			amount = -amount
		}
		s.x[j] = clip(s.x[j]+amount, s.lower[j], s.upper[j])
	}
}
