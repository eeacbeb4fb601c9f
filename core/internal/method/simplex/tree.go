package simplex

import (
	"math"
	"slices"
)

const none int32 = -1

// node describes a node and the arc to its parent. The children of the root hang on
// artificial arcs, which carry the supply that the network does not carry yet.
type node struct {
	parent, arc int32   // arc is none for an artificial one
	size, last  int32   // of the subtree: its node count, and its last node on the thread
	up, down    float64 // how much more flow can go to the parent, and come from it
}

// tree is a spanning tree on the nodes and an artificial root, threaded in preorder.
// Subtree sizes do the work of depths: they find an apex as well, and they change only
// along the cycle, so a pivot can update the potentials of whichever side is smaller.
type tree struct {
	nodes      []node
	next, prev []int32
	potential  []int64 // only differences matter, so they may wrap round
	nodeID     []int32 // the caller's number of each node
	root       int32
	visits     int // steps along the thread since it was last put in memory order

	spareNodes     []node
	sparePotential []int64
}

func newTree(nodes int) tree {
	n := nodes + 1
	return tree{
		nodes: make([]node, n), next: make([]int32, n), prev: make([]int32, n),
		potential: make([]int64, n), nodeID: make([]int32, n),
	}
}

func (t *tree) link(first, second int32) { t.next[first], t.prev[second] = second, first }

// thread links the nodes in preorder, given them with parents first.
func (t *tree) thread(order []int32) {
	t.link(t.root, t.root)
	for _, i := range order {
		parent := t.nodes[i].parent
		t.link(i, t.next[parent])
		t.link(parent, i)
	}
	for i := range t.nodes {
		t.nodes[i].last = int32(i)
	}
	for i := t.prev[t.root]; i != t.root; i = t.prev[i] {
		parent := &t.nodes[t.nodes[i].parent]
		if parent.size == 1 {
			parent.last = t.nodes[i].last
		}
		parent.size += t.nodes[i].size
	}
}

// holds reports whether an arc is in the tree.
func (t *tree) holds(k int32, arcs []arc) bool {
	return t.nodes[arcs[k].from].arc == k || t.nodes[arcs[k].to].arc == k
}

// freeArtificialArcs points them all to the root with no flow, so that no flow can use them whatever they cost.
func (t *tree) freeArtificialArcs() {
	for i := range t.nodes {
		if n := &t.nodes[i]; n.arc == none {
			n.up, n.down = math.Inf(1), 0
		}
	}
}

// push sends flow up the path from a node to its ancestor.
func (t *tree) push(from, ancestor int32, flow float64) {
	for nodes := t.nodes; from != ancestor; {
		n := &nodes[from]
		n.up, n.down, from = n.up-flow, n.down+flow, n.parent
	}
}

// rehang cuts the arc above top, turns its subtree to have root as its root, and hangs
// it by the arc in edge. apex is the common ancestor of top and the new parent.
func (t *tree) rehang(top, root, apex int32, edge node) {
	nodes, moved, onto := t.nodes, t.nodes[top].size, edge.parent

	before, oldLast := t.prev[top], nodes[top].last
	after := t.next[oldLast]
	for a := nodes[top].parent; a != apex; a = nodes[a].parent {
		nodes[a].size -= moved
	}
	for a := nodes[top].parent; a != none && nodes[a].last == oldLast; a = nodes[a].parent {
		nodes[a].last = before
	}

	// Each node of the stem is followed by what its subtree has besides the stem's lower part.
	child := nodes[root]
	childPrev, childNext, end := t.prev[root], t.next[child.last], child.last
	edge.size = moved
	nodes[root] = edge
	for below := root; below != top; {
		stem := child.parent
		old, oldPrev := nodes[stem], t.prev[stem]
		t.link(end, stem)
		end = childPrev
		if old.last != child.last {
			t.link(end, childNext)
			end, childNext = old.last, t.next[old.last]
		}
		nodes[stem] = node{parent: below, arc: child.arc, size: moved - child.size, up: child.down, down: child.up}
		below, child, childPrev = stem, old, oldPrev
	}
	for stem := top; stem != onto; stem = nodes[stem].parent {
		nodes[stem].last = end
	}

	t.link(before, after)
	t.link(end, t.next[onto])
	t.link(onto, root)
	for a := onto; a != none && nodes[a].last == onto; a = nodes[a].parent {
		nodes[a].last = end
	}
	for a := onto; a != apex; a = nodes[a].parent {
		nodes[a].size += moved
	}
}

// shift raises the potentials of a subtree against those of the rest.
func (t *tree) shift(top int32, by int64) {
	next, prev, potential := t.next, t.prev, t.potential
	first, last, count := top, t.nodes[top].last, int(t.nodes[top].size)
	if 2*count > len(next) {
		first, last, count, by = next[last], prev[top], len(next)-count, -by
	}
	t.visits += count
	// Walking from both ends lets the two chains of loads overlap.
	for ; count > 1; count -= 2 {
		potential[first] += by
		potential[last] += by
		first, last = next[first], prev[last]
	}
	if count == 1 {
		potential[first] += by
	}
}

// renumberAfter is how many steps along the thread, for each arc and node, repay one renumbering.
const renumberAfter = 16

// renumber makes the thread run through memory in order, which the pivots then slowly undo.
func (t *tree) renumber(arcs []arc) {
	if t.spareNodes == nil {
		t.spareNodes, t.sparePotential = make([]node, len(t.nodes)), make([]int64, len(t.nodes))
	}
	position, count := t.prev, int32(len(t.nodes))
	for k, i := int32(0), t.root; k < count; k, i = k+1, t.next[i] {
		position[i] = k
	}
	ids := t.next
	for i, n := range t.nodes {
		n.last = position[n.last]
		if n.parent != none {
			n.parent = position[n.parent]
		}
		k := position[i]
		t.spareNodes[k], t.sparePotential[k], ids[k] = n, t.potential[i], t.nodeID[i]
	}
	for k := range arcs {
		arcs[k].from, arcs[k].to = position[arcs[k].from], position[arcs[k].to]
	}
	t.nodes, t.spareNodes, t.potential, t.sparePotential = t.spareNodes, t.nodes, t.sparePotential, t.potential
	t.nodeID, t.next, t.root, t.visits = ids, t.nodeID, 0, 0
	for i := range count {
		t.link(i, (i+1)%count)
	}
}

// walkCycle visits the entering arc's cycle in the order of its flow, saying of each
// arc whether the flow runs the way that it points.
func (t *tree) walkCycle(entering int32, arcs []arc, visit func(k int32, along bool)) {
	visit(entering, true)
	var descent []int32
	for from, to := arcs[entering].from, arcs[entering].to; from != to; {
		if t.nodes[from].size < t.nodes[to].size {
			descent, from = append(descent, from), t.nodes[from].parent
		} else {
			visit(t.nodes[to].arc, arcs[t.nodes[to].arc].from == to)
			to = t.nodes[to].parent
		}
	}
	for _, i := range slices.Backward(descent) {
		visit(t.nodes[i].arc, arcs[t.nodes[i].arc].to == i)
	}
}
