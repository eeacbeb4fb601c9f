package flow

import (
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method/barrier/flow/loops"
)

const (
	// blockArcs is how many arcs keep their arrays in cache between the loops of one pass.
	blockArcs = law.Span
	// laneArcs is the least work that repays waking another thread.
	laneArcs = 8192
	// mostLanes bounds the scratch space, and is more than memory can feed.
	mostLanes = 64
	// An arc's entries in denseRowsPerArc dense rows take as long as the rest of it.
	denseRowsPerArc = 8
)

// A lane is a run of arcs that one thread passes over. It sums into its own copy of the
// nodes that it touches. Lanes depend on the graph alone, so the thread count changes no bit.
type lane struct {
	blocks    []block
	firstNode int32
	outflow   []float64 // net of inflow, from firstNode on
	rows      rowSums

	// Scratch space, which lasts for one block of one pass.
	listed  [blockArcs]int32
	scratch [2][blockArcs]float64
	target  [blockArcs]float64
	laws    law.Scratch
}

// A block is the arcs in [from, to) of one lane. The slack of a curved row is a block, since it has units of its own.
type block struct {
	from, to, number int
	lane             *lane
}

// of returns the block's part of an array by arc.
func (b block) of(values []float64) []float64 { return values[b.from:b.to] }

// scratch returns two arrays of the block's length.
func (b block) scratch() (one, other []float64) {
	return b.lane.scratch[0][:b.to-b.from], b.lane.scratch[1][:b.to-b.from]
}

// cutIntoLanes cuts the network's arcs as finely as the lanes' node copies allow, and then the slacks. rows may be nil.
func (l *layout) cutIntoLanes(rows *jacobian) {
	least := laneArcs
	if rows != nil {
		least = max(blockArcs, laneArcs/(1+len(rows.dense.rows)/denseRowsPerArc))
	}
	count := 1
	for ; 2*count <= min(mostLanes, l.arcs/least); count *= 2 {
		copies := 0
		for k := range 2 * count {
			_, nodes := l.span(l.border(k, 2*count), l.border(k+1, 2*count))
			copies += int(nodes)
		}
		if 2*copies > 3*l.arcs && count > 1 && least == laneArcs {
			break
		}
	}
	for k := range count {
		l.addLane(l.border(k, count), l.border(k+1, count), func(int) bool { return false })
	}
	for from := l.arcs; from < len(l.tail); from += 2 * laneArcs {
		l.addLane(from, min(from+2*laneArcs, len(l.tail)), func(j int) bool { return !rows.isLinear[j-l.arcs] })
	}
	for k := range l.lanes {
		own := &l.lanes[k]
		for b := range own.blocks {
			own.blocks[b].lane = own
		}
	}
	if rows != nil {
		rows.shareAmong(l.lanes, l.arcs)
	}
}

// border is the first arc of lane k of so many.
func (l *layout) border(k, count int) int {
	return min(l.arcs, (k*l.arcs/count+blockArcs-1)/blockArcs*blockArcs)
}

// span returns the range of nodes that some arcs touch, or of rows that some slacks do.
func (l *layout) span(from, to int) (first, count int32) {
	first, last := l.head[from], l.head[to-1]
	for j := from; j < min(to, l.arcs); j++ {
		first, last = min(first, l.tail[j], l.head[j]), max(last, l.tail[j], l.head[j])
	}
	return first, last - first + 1
}

func (l *layout) addLane(from, to int, isAlone func(j int) bool) {
	if from == to {
		return
	}
	first, count := l.span(from, to)
	var blocks []block
	for end := from + 1; from < to; end++ {
		if end == to || end == from+blockArcs || isAlone(from) || isAlone(end) {
			blocks = append(blocks, block{from: from, to: end, number: l.blocks})
			from, l.blocks = end, l.blocks+1
		}
	}
	l.lanes = append(l.lanes, lane{blocks: blocks, firstNode: first, outflow: make([]float64, count)})
}

// drops sets the fall of the potentials along each arc of a block.
func (l *layout) drops(b block, drop, potential []float64) {
	if b.from >= l.arcs {
		loops.ScaleTo(-1, drop, potential[l.head[b.from]:][:len(drop)])
		return
	}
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
	if b.from >= l.arcs {
		kernel.Axpy(-1, b.of(flows), outflow[head[0]-first:])
		return
	}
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

// spreadAt is spread for the listed arcs of a block, which are not slacks. flows starts at the block's first arc.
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
		kernel.Axpy(-1, lane.outflow, nodes[lane.firstNode:])
		clear(lane.outflow)
	}
}

func (l *layout) discardOutflows() {
	for k := range l.lanes {
		clear(l.lanes[k].outflow)
		clear(l.lanes[k].rows.sums)
	}
}
