package ldl

import (
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/parallel"
)

const (
	// laneEntries is about the least of a pass that repays moving its vectors to another core, and mostLanes enough to saturate the memory.
	laneEntries, mostLanes = 1 << 16, 8
	// Lanes are given up if more than one entry in crossingShare would be left to a single thread.
	crossingShare = 4
)

// lane is a run of consecutive fronts, which one thread takes in a pass over the matrix.
// Lanes decide the order of some sums, so they depend on the tree alone and never on the threads.
type lane struct {
	from, to   int   // its entries
	first, end int32 // its columns
	// What a pass found.
	worstStep int32
	largest   magnitudes
	_         [64]byte // keeps two lanes off one cache line
}

// sharing shares out the passes. An entry's column is in its own lane. If its row is not, the
// entry is crossing, and is left until all the lanes have ended.
type sharing struct {
	lanes    []lane
	crossing []int32

	pass    func(*Factor, *lane)
	runLane func(lane, worker int) // made once, so that a pass allocates nothing
}

func (f *Factor) planLanes(tree *symbolic.Tree) {
	f.runLane = func(lane, _ int) { f.pass(f, &f.lanes[lane]) }
	count := min(1+len(f.rows)/laneEntries, mostLanes)
	all, crossing, next := make([]lane, 0, count), []int32(nil), lane{}
	for i := range tree.Fronts {
		entries, start := tree.Entries(&tree.Fronts[i])
		next.to, next.end = start+len(entries), next.end+tree.Fronts[i].Pivots
		if next.to <= (len(all)+1)*len(f.rows)/count && i+1 < len(tree.Fronts) {
			continue
		}
		for k := next.from; k < next.to; k++ {
			if f.rows[k] >= next.end {
				crossing = append(crossing, int32(k))
			}
		}
		all = append(all, next)
		next.from, next.first = next.to, next.end
		if crossingShare*len(crossing) > len(f.rows) {
			all, crossing = []lane{{to: len(f.rows), end: int32(len(f.x))}}, nil
			break
		}
	}
	f.lanes, f.crossing = all, crossing
}

func (f *Factor) eachLane(pass func(*Factor, *lane)) {
	f.pass = pass
	parallel.Run(f.limits.Threads, len(f.lanes), f.runLane)
}

// entriesOf returns a lane's part of the matrix.
func (f *Factor) entriesOf(l *lane) (rows, cols []int32, values []float64) {
	values = f.values[l.from:l.to]
	return f.rows[l.from:][:len(values)], f.cols[l.from:][:len(values)], values
}
