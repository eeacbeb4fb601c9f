package laplacian

import (
	"slices"

	"nlpnet/core/internal/vec"
)

// Pipeline prepares a nearly treelike graph's solver for many factorisations, and leaves any other as it is.
// It changes the rounding of the answers. Call it before Factor.
func (s *Solver) Pipeline() {
	if sparse, ok := s.engine.(*simplicial); ok {
		s.engine = newLevelled(sparse)
	}
}

// levelled is a simplicial factor whose columns are taken level by level up the elimination tree, which keeps
// its entries. A minimum-degree order walks along chains, so that each pivot waits for the division before it.
// The columns of one level are independent, and the processor overlaps them.
type levelled struct {
	simplicial
	runs []columnRun
}

// columnRun is a number of consecutive columns of one size.
type columnRun struct{ size, count int32 }

func newLevelled(old *simplicial) *levelled {
	columns := levelOrder(old)
	firstPair := make([]int, len(columns)+1)
	for k := range columns {
		size := int(old.start[k+1] - old.start[k])
		firstPair[k+1] = firstPair[k] + size*(size-1)/2
	}
	entries := len(old.branches)
	l := &levelled{simplicial: simplicial{
		triangle: triangle{make([]branch, 0, entries+1), old.inverse}, limits: old.limits,
		order: make([]int32, len(columns)), entryOf: old.entryOf, targets: make([]int32, 0, len(old.targets)),
	}}
	moved := make([]int32, entries+1)
	moved[entries] = int32(entries)
	for at, k := range columns {
		l.order[at] = old.order[k]
		for entry := old.start[k]; entry < old.start[k+1]; entry++ {
			moved[entry], l.branches = int32(len(l.branches)), append(l.branches, old.branches[entry])
		}
		l.targets = append(l.targets, old.targets[firstPair[k]:firstPair[k+1]]...)
		if size := old.start[k+1] - old.start[k]; at == 0 || l.runs[len(l.runs)-1].size != size {
			l.runs = append(l.runs, columnRun{size: size})
		}
		l.runs[len(l.runs)-1].count++
	}
	for _, indices := range [...][]int32{l.entryOf, l.targets} {
		for k, entry := range indices {
			indices[k] = moved[entry]
		}
	}
	return l
}

// levelOrder sorts the columns by their height in the elimination tree, and then by their size up to the largest that has a loop of its own.
func levelOrder(s *simplicial) []int32 {
	const sizes = 5
	height, keys := make([]int32, len(s.order)), make([]int32, len(s.order))
	for k, v := range s.order {
		size := s.start[k+1] - s.start[k]
		keys[k] = height[v]*sizes + min(size, sizes-1)
		if size > 0 {
			parent := s.branches[s.start[k]].parent
			height[parent] = max(height[parent], height[v]+1)
		}
	}
	next := make([]int32, slices.Max(append(keys, 0))+2)
	for _, key := range keys {
		next[key+1]++
	}
	vec.Accumulate(next)
	columns := make([]int32, len(keys))
	for k, key := range keys {
		columns[next[key]] = int32(k)
		next[key]++
	}
	return columns
}

// factor is simplicial's, with the small columns written out.
func (l *levelled) factor(weights, ground []float64) error {
	const entriesPerPoll = 1 << 16
	l.load(weights, ground)
	entries := l.branches[:len(l.branches)+1]
	order, columns, targets, unpolled := l.order, entries, l.targets, 0
	for _, run := range l.runs {
		size, count := int(run.size), int(run.count)
		switch nodes := order[:count]; size {
		case 1:
			eliminateLeaves(columns[:count], l.inverse)
		case 2:
			eliminateSeries(columns, targets[:count], entries, l.inverse)
		case 3:
			eliminateTees(columns, targets[:3*count], entries, l.inverse)
		default:
			eliminateStars(nodes, size, columns, targets, entries, l.inverse)
		}
		order, columns, targets = order[count:], columns[size*count:], targets[size*(size-1)/2*count:]
		unpolled += size * count
		if unpolled >= entriesPerPoll {
			unpolled = 0
			if err := l.limits.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

// load puts each edge's weight in its branch, and each node's ground in place of its inverse pivot.
func (l *levelled) load(weights, ground []float64) {
	entries := l.branches[:len(l.branches)+1]
	for i := range entries {
		entries[i].share = 0
	}
	weights = weights[:len(l.entryOf)]
	for arc, at := range l.entryOf {
		entries[at].share += weights[arc]
	}
	clear(l.inverse[copy(l.inverse, ground):])
}

func eliminateLeaves(columns []branch, diagonal []float64) {
	for k := range columns {
		a := &columns[k]
		own := diagonal[a.node]
		inverse := reciprocal(own + a.share)
		a.share *= inverse
		diagonal[a.node] = inverse
		diagonal[a.parent] += a.share * own
	}
}

func eliminateSeries(columns []branch, targets []int32, entries []branch, diagonal []float64) {
	for k, at := range targets {
		c := (*[2]branch)(columns[2*k:])
		own, wa, wb := diagonal[c[0].node], c[0].share, c[1].share
		inverse := reciprocal(own + wa + wb)
		a, b := wa*inverse, wb*inverse
		c[0].share, c[1].share, diagonal[c[0].node] = a, b, inverse
		diagonal[c[0].parent] += a * own
		diagonal[c[1].parent] += b * own
		entries[at].share += a * wb
	}
}

func eliminateTees(columns []branch, targets []int32, entries []branch, diagonal []float64) {
	for k := 0; k < len(targets); k += 3 {
		c, at := (*[3]branch)(columns[k:]), (*[3]int32)(targets[k:])
		own, wa, wb, wc := diagonal[c[0].node], c[0].share, c[1].share, c[2].share
		inverse := reciprocal(own + wa + wb + wc)
		a, b, last := wa*inverse, wb*inverse, wc*inverse
		c[0].share, c[1].share, c[2].share, diagonal[c[0].node] = a, b, last, inverse
		diagonal[c[0].parent] += a * own
		diagonal[c[1].parent] += b * own
		diagonal[c[2].parent] += last * own
		entries[at[0]].share += a * wb
		entries[at[1]].share += a * wc
		entries[at[2]].share += b * wc
	}
}

func eliminateStars(nodes []int32, size int, columns []branch, targets []int32, entries []branch, diagonal []float64) {
	for k, v := range nodes {
		column, own := columns[k*size:(k+1)*size], diagonal[v]
		pivot := own
		for a := range column {
			pivot += column[a].share
		}
		diagonal[v] = reciprocal(pivot)
		for a := range column {
			share, later := column[a].share*diagonal[v], column[a+1:]
			column[a].share = share
			diagonal[column[a].parent] += share * own
			for b, at := range targets[:len(later)] {
				entries[at].share += share * later[b].share
			}
			targets = targets[len(later):]
		}
	}
}
