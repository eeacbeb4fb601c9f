package flow

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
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
	net       []float64 // outflow - inflow, from firstNode on
	tally     tally
	listed    [blockArcs]int32
	scratch   law.Scratch
}

// tally is what a pass adds up, and the maxima that it finds. Each pass says what they mean.
type tally struct {
	sum  [4]float64
	most [4]float64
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
			lanes = append(lanes, lane{from: from, to: to, firstNode: first, net: make([]float64, count)})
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

// A pass works on the arcs in [from, to) of one lane.
type pass func(s *solver, from, to int, l *lane)

// sweep runs a pass over all the arcs, and combines the lanes' tallies.
func (s *solver) sweep(p pass) tally {
	s.pass = p
	threads := s.task.Limits.Threads
	if s.arcs < 2*laneArcs {
		threads = 1
	}
	parallel.Run(threads, len(s.lanes), s.runLane)
	var total tally
	for k := range s.lanes {
		part := &s.lanes[k].tally
		total.add(part.sum[:]...)
		total.raise(part.most[:]...)
	}
	return total
}

func (s *solver) passLane(index, _ int) {
	l := &s.lanes[index]
	l.tally = tally{}
	size := blockArcs
	if l.from >= s.arcs {
		size = 1
	}
	for from := l.from; from < l.to; from += size {
		s.pass(s, from, min(from+size, l.to), l)
	}
}

// blockOf numbers the blocks. Each slack is a block, since it has units of its own.
func (l *layout) blockOf(arc int) int {
	if arc < l.arcs {
		return arc / blockArcs
	}
	return l.arcs/blockArcs + 1 + arc - l.arcs
}

func (t *tally) add(terms ...float64) {
	for k, term := range terms {
		t.sum[k] += term
	}
}

func (t *tally) raise(values ...float64) {
	for k, value := range values {
		t.most[k] = max(t.most[k], value)
	}
}

// spread adds flows on the arcs in [from, to) to the lane's nodes.
func (s *solver) spread(flows []float64, from, to int, l *lane) {
	tail, head, net, first := s.tail[from:to], s.head[from:to], l.net, l.firstNode
	for j, flow := range flows[from:to] {
		net[tail[j]-first] += flow
		net[head[j]-first] -= flow
	}
}

// spreadAt is spread for the listed arcs.
func (s *solver) spreadAt(flows []float64, arcs []int32, l *lane) {
	tail, head, net, first := s.tail, s.head, l.net, l.firstNode
	for _, j := range arcs {
		net[tail[j]-first] += flows[j]
		net[head[j]-first] -= flows[j]
	}
}

// deduct subtracts from each node the outflow that the last sweep spread.
func (s *solver) deduct(nodes []float64) {
	for k := range s.lanes {
		l := &s.lanes[k]
		floats.Sub(nodes[l.firstNode:][:len(l.net)], l.net)
		clear(l.net)
	}
}

func clip(x, lower, upper float64) float64 { return vec.Min(vec.Max(x, lower), upper) }

// bit lets a list be built without a branch, which on a mixed network is mispredicted half the time.
func bit(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
