package flow

import (
	"math"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// cachedNodes is the most nodes whose arrays stay in the second-level cache in any order.
	cachedNodes = 1 << 15
	// scatteredShare is the part of the arcs that may miss the cache before renumbering pays.
	scatteredShare = 0.1
)

// layout is the network in our own numbering, cut into lanes.
//
// Side row i is an extra node, nodes+i, whose potential is its multiplier. Its slack is an
// extra arc, arcs+i, that enters it from one last node, the ground, whose potential is zero.
type layout struct {
	arcs, nodes, rows int
	tail, head        []int32
	// gain is what each arc brings to its head for each unit that it takes. Each solve sets it. It is nil without gains.
	gain []float64
	// order lists the caller's number of each arc, and position gives our number of each of
	// the caller's nodes. Both are nil if the caller's numbering is kept.
	order, position []int32
	lanes           []lane
	blocks          int // in all the lanes
	// rowUnit is our measure of one unit of each of the caller's side rows.
	rowUnit []float64
	// revision counts the solves, each of which may bring other gains.
	revision int
	outlets  outlets
}

// newLayout takes the side rows' Jacobian, which is nil if there are none.
func newLayout(network *model.Network, side *jacobian, poll func() error) (*layout, error) {
	l := &layout{
		arcs: len(network.Tail), nodes: len(network.Supply),
		tail: graph.Narrow(network.Tail), head: graph.Narrow(network.Head),
	}
	if side != nil {
		l.rows, l.rowUnit = len(side.unit), side.unit
	} else if isScattered(network) {
		if err := l.renumber(poll); err != nil {
			return nil, err
		}
	}
	for i := range l.rows {
		l.tail, l.head = append(l.tail, int32(l.nodes+l.rows)), append(l.head, int32(l.nodes+i))
	}
	if network.Gain != nil {
		l.gain = l.arcArray()
		vec.Fill(l.gain[l.arcs:], 1)
	}
	l.cutIntoLanes(side)
	return l, nil
}

// isPure reports a network without gains or side rows, on which a spanning tree can balance the nodes.
func (l *layout) isPure() bool { return l.gain == nil && l.rows == 0 }

func (l *layout) gainOf(j int) float64 {
	if l.gain == nil {
		return 1
	}
	return l.gain[j]
}

// drop is the fall of the potentials along an arc.
func (l *layout) drop(potential []float64, j int32) float64 {
	return potential[l.tail[j]] - l.gainOf(int(j))*potential[l.head[j]]
}

// arcArray returns a new array for the arcs and the slacks.
func (l *layout) arcArray() []float64 { return linalg.Large[float64](l.arcs + l.rows) }

// nodeArray returns a new array for the nodes, the rows and the ground.
func (l *layout) nodeArray() []float64 { return linalg.Large[float64](l.nodes + l.rows + 1) }

// isScattered reports whether a pass over the arcs, as the caller numbered them, jumps about in memory.
func isScattered(network *model.Network) bool {
	if len(network.Supply) <= cachedNodes {
		return false
	}
	far := func(one, other int) bool { return math.Abs(float64(one-other)) > cachedNodes/8 }
	jumps := 0
	for j := 1; j < len(network.Tail); j++ {
		if far(network.Tail[j], network.Tail[j-1]) || far(network.Head[j], network.Head[j-1]) {
			jumps++
		}
	}
	return float64(jumps) > scatteredShare*float64(len(network.Tail))
}

// renumber puts the nodes in breadth-first order, and the arcs in the order of their lower ends.
func (l *layout) renumber(poll func() error) error {
	const unseen, pollNodes = -1, 1 << 12
	incidence := graph.NewIncidence(l.nodes, l.tail, l.head)
	position, queue, order := make([]int32, l.nodes), make([]int32, 0, l.nodes), make([]int32, 0, l.arcs)
	tail, head := make([]int32, 0, l.arcs), make([]int32, 0, l.arcs)
	for i := range position {
		position[i] = unseen
	}
	reach := func(node int32) int32 {
		if position[node] == unseen {
			position[node], queue = int32(len(queue)), append(queue, node)
		}
		return position[node]
	}
	add := func(j int32) {
		order, tail, head = append(order, j), append(tail, position[l.tail[j]]), append(head, position[l.head[j]])
	}
	for next, seed := 0, int32(0); next < l.nodes; next++ {
		for ; next == len(queue); seed++ {
			reach(seed)
		}
		node := queue[next]
		for _, j := range incidence.At(node) {
			if int(reach(l.tail[j]^l.head[j]^node)) > next {
				add(j)
			}
		}
		if next%pollNodes == 0 {
			if err := poll(); err != nil {
				return err
			}
		}
	}
	for j, from := range l.tail {
		if from == l.head[j] {
			add(int32(j))
		}
	}
	l.tail, l.head, l.order, l.position = tail, head, order, position
	return nil
}

// gather sets ours[k] = theirs[index[k]], and scatter undoes it. A nil index is the identity.
func gather(ours, theirs []float64, index []int32) {
	if index == nil {
		copy(ours, theirs)
	}
	for k, j := range index {
		ours[k] = theirs[j]
	}
}

func scatter(theirs, ours []float64, index []int32) {
	if index == nil {
		copy(theirs, ours)
	}
	for k, j := range index {
		theirs[j] = ours[k]
	}
}
