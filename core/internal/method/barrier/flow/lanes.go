package flow

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/law"
)

const (
	// blockArcs is how many arcs keep their arrays in cache between the loops of one pass.
	blockArcs = law.Span
	// laneArcs is the least work that repays waking another thread.
	laneArcs = 8192
	// mostLanes bounds the scratch space, and is more than memory can feed.
	mostLanes = 64
)

// A lane is a run of arcs that one thread passes over. It sums into its own copy of the
// nodes that it touches. Lanes depend on the graph alone, so the thread count changes no bit.
type lane struct {
	from, to  int
	firstNode int32
	outflow   []float64 // net of inflow, from firstNode on

	// Scratch space, which lasts for one block of one pass.
	listed  [blockArcs]int32
	scratch [2][blockArcs]float64
	laws    law.Scratch
}

// A block is the arcs in [from, to) of one lane. Each slack is a block, since it has units of its own.
type block struct {
	from, to int
	lane     *lane
}

// of returns the block's part of an array by arc.
func (b block) of(values []float64) []float64 { return values[b.from:b.to] }

// scratch returns two arrays of the block's length.
func (b block) scratch() (one, other []float64) {
	return b.lane.scratch[0][:b.to-b.from], b.lane.scratch[1][:b.to-b.from]
}

// newLanes cuts the network's arcs as finely as the lanes' node copies allow, and gives the slacks a lane.
func newLanes(tail, head []int32, arcs int) []lane {
	span := func(from, to int) (first, count int32) {
		first = min(slices.Min(tail[from:to]), slices.Min(head[from:to]))
		return first, max(slices.Max(tail[from:to]), slices.Max(head[from:to])) - first + 1
	}
	var lanes []lane
	add := func(from, to int) {
		if from < to {
			first, count := span(from, to)
			lanes = append(lanes, lane{from: from, to: to, firstNode: first, outflow: make([]float64, count)})
		}
	}
	border := func(k, count int) int { return min(arcs, (k*arcs/count+blockArcs-1)/blockArcs*blockArcs) }
	count := 1
	for ; 2*count <= min(mostLanes, arcs/laneArcs); count *= 2 {
		copies := 0
		for k := range 2 * count {
			_, nodes := span(border(k, 2*count), border(k+1, 2*count))
			copies += int(nodes)
		}
		if 2*copies > 3*arcs && count > 1 {
			break
		}
	}
	for k := range count {
		add(border(k, count), border(k+1, count))
	}
	add(arcs, len(tail))
	return lanes
}

// blockOf numbers the blocks, given an arc of one.
func (l *layout) blockOf(arc int) int {
	if arc < l.arcs {
		return arc / blockArcs
	}
	return l.arcs/blockArcs + 1 + arc - l.arcs
}

// drops sets the fall of the potentials along each arc of a block.
func (l *layout) drops(b block, drop, potential []float64) {
	tail, head := l.tail[b.from:][:len(drop)], l.head[b.from:][:len(drop)]
	if l.gain != nil {
		for j, gain := range l.gain[b.from:][:len(drop)] {
			drop[j] = potential[tail[j]] - gain*potential[head[j]]
		}
		return
	}
	for j := range drop {
		drop[j] = potential[tail[j]] - potential[head[j]]
	}
}

// spread adds the flows on a block's arcs to its lane's outflows.
func (l *layout) spread(b block, flows []float64) {
	tail, head, outflow, first := l.tail[b.from:b.to], l.head[b.from:b.to], b.lane.outflow, b.lane.firstNode
	if l.gain != nil {
		gain := b.of(l.gain)
		for j, flow := range b.of(flows) {
			outflow[tail[j]-first] += flow
			outflow[head[j]-first] -= gain[j] * flow
		}
		return
	}
	for j, flow := range b.of(flows) {
		outflow[tail[j]-first] += flow
		outflow[head[j]-first] -= flow
	}
}

// spreadAt is spread for the listed arcs of a block. flows starts at the block's first arc.
func (l *layout) spreadAt(b block, arcs []int32, flows []float64) {
	tail, head, outflow, first := l.tail, l.head, b.lane.outflow, b.lane.firstNode
	for _, j := range arcs {
		flow := flows[int(j)-b.from]
		outflow[tail[j]-first] += flow
		outflow[head[j]-first] -= l.gainOf(int(j)) * flow
	}
}

// subtractOutflows subtracts from each node the outflow that has been spread, and clears the lanes.
func (l *layout) subtractOutflows(nodes []float64) {
	for k := range l.lanes {
		lane := &l.lanes[k]
		floats.Sub(nodes[lane.firstNode:][:len(lane.outflow)], lane.outflow)
		clear(lane.outflow)
	}
}

func (l *layout) discardOutflows() {
	for k := range l.lanes {
		clear(l.lanes[k].outflow)
	}
}

// bit lets a list be built without a branch, which on a mixed network is mispredicted half the time.
func bit(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
