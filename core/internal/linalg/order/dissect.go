package order

import (
	"math/rand/v2"
	"sync/atomic"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/parallel"
)

const (
	// A part of up to smallLeaf vertices is left to minimum degree. So is one of up to
	// largeLeaf, if the cut that made it had less than leafPayoff.
	smallLeaf, largeLeaf, leafPayoff = 256, 4096, 40
	// multilevelPayoff is where the flops that a better cut saves, over a dozen
	// factorisations, repay one multilevel search.
	multilevelPayoff = 200
	// batchSize is the largest part that one task orders to the end.
	batchSize = 1 << 13
	// A part is not cut if that would leave less than one vertex in leastShare on a side.
	leastShare = 16
)

// NestedDissection returns an order that numbers small vertex separators last, recursively.
// It depends on the graph alone, not on the number of threads.
func NestedDissection(start, adjacent []int32, limits linalg.Limits) ([]int32, error) {
	const bytesPerVertex, bytesPerNeighbour = 120, 40
	bytes := bytesPerVertex*int64(len(start)) + bytesPerNeighbour*int64(len(adjacent))
	if err := limits.Reserve("the nested dissection ordering", bytes); err != nil {
		return nil, err
	}
	return orderCore(graph{start, adjacent}, limits, func(g graph, order []int32) error {
		if g.size() > smallLeaf {
			if done, err := dissectLattice(g, order, limits); done || err != nil {
				return err
			}
		}
		for v := range order {
			order[v] = int32(v)
		}
		return dissect(part{graph: g, vertices: order}, limits)
	})
}

// part is a subgraph that is still to be ordered.
type part struct {
	graph
	// vertices is its stretch of the final order, and names its vertices in the whole graph.
	vertices []int32
	// rim lists the vertices next to the separator that made it.
	rim []int32
	// regular says that coarsening did not beat a level cut of an enclosing part.
	regular bool
}

// payoff compares the flops that a cut governs with the work of looking for one.
func (p *part) payoff(c *cut) float64 {
	width := float64(c.weight[separator])
	return width * width * width / float64(len(p.adjacent)+1)
}

// dissector is one thread's workspace.
type dissector struct {
	whole  graph
	limits linalg.Limits // its Poll fails once any thread should stop
	random rand.PCG

	searcher
	refiner
	coarsener
	leaf          quotient
	leafGraph     graph
	local         []int32 // a vertex's number in the leaf plus one, or zero
	names, places []int32
}

// dissect cuts the large parts a generation at a time, each on any thread.
func dissect(root part, limits linalg.Limits) error {
	if root.size() <= smallLeaf {
		return new(quotient).order(root.graph, root.vertices, limits)
	}
	var failure atomic.Pointer[error]
	workers := make([]dissector, max(limits.Threads, 1))
	for w := range workers {
		workers[w].whole = root.graph
		workers[w].limits.Poll = func() error {
			if w == 0 && failure.Load() == nil {
				if err := limits.Interrupted(); err != nil {
					failure.Store(&err)
				}
			}
			if err := failure.Load(); err != nil {
				return *err
			}
			return nil
		}
	}
	for parts := []part{root}; len(parts) > 0; {
		children := make([][]part, len(parts))
		parallel.RunWatched(len(workers), len(parts), func(task, worker int) {
			children[task], parts[task] = workers[worker].advance(parts[task]), part{}
		}, func() { workers[0].stopped() })
		if err := failure.Load(); err != nil {
			return *err
		}
		parts = parts[:0]
		for _, pair := range children {
			parts = append(parts, pair...)
		}
	}
	return nil
}

// stopped reports an interruption. The work then unwinds, and dissect discards it.
func (d *dissector) stopped() bool { return d.limits.Interrupted() != nil }

// advance cuts a large part once and returns the halves, or orders a small one entirely.
func (d *dissector) advance(p part) []part {
	if d.stopped() {
		return nil
	}
	if p.size() > batchSize {
		return d.divide(p, nil)
	}
	for stack := []part{p}; len(stack) > 0; {
		stack = d.divide(stack[len(stack)-1], stack[:len(stack)-1])
	}
	return nil
}

// divide appends the halves of p to parts, or orders p as a leaf.
func (d *dissector) divide(p part, parts []part) []part {
	if p.size() > smallLeaf {
		d.random.Seed(uint64(p.size()), uint64(p.vertices[0]))
		c := d.bisect(&p)
		if min(c.weight[left], c.weight[right]) >= int32(p.size())/leastShare && !d.stopped() {
			return d.split(p, c, parts)
		}
	}
	d.orderLeaf(p.vertices)
	return parts
}

// bisect takes a level of a breadth-first search, which is cheap and suits regular meshes.
// It goes on to multilevel cuts for as long as the factorisation would repay them.
func (d *dissector) bisect(p *part) *cut {
	g := weighted{graph: p.graph}
	best := d.levelCut(g, p.rim, d.stopped)
	if !d.stopped() {
		d.refine(g, best)
	}
	const mostTries, worthwhile = 4, 0.97
	for try := 1; try <= mostTries && !p.regular; try++ {
		if p.payoff(best) < multilevelPayoff*float64(try*try) || d.stopped() {
			break
		}
		c := d.multilevelCut(g)
		p.regular = try == 1 && c.cost() > best.cost()/worthwhile
		if c.cost() < best.cost() {
			best = c
		}
	}
	return best
}

// split renumbers p as left, right, separator, and appends its two sides to parts.
func (d *dissector) split(p part, c *cut, parts []part) []part {
	d.names = append(d.names[:0], p.vertices...)
	d.places = resize(d.places, p.size())
	var count, entries [3]int32
	offset := [3]int32{0, c.weight[left], c.weight[left] + c.weight[right]}
	for v, side := range c.side {
		d.places[v] = count[side]
		p.vertices[offset[side]+count[side]] = d.names[v]
		count[side]++
		entries[side] += p.start[v+1] - p.start[v]
	}
	for side := range uint8(separator) {
		half := part{vertices: p.vertices[offset[side]:offset[side+1]], regular: p.regular}
		if count[side] <= smallLeaf || count[side] <= largeLeaf && p.payoff(c) < leafPayoff {
			parts = append(parts, half) // a leaf needs no graph
			continue
		}
		half.graph = graph{make([]int32, 1, count[side]+1), linalg.Large[int32](int(entries[side]))[:0]}
		for v := range int32(p.size()) {
			if c.side[v] != side {
				continue
			}
			neighbours, before := p.neighbours(v), len(half.adjacent)
			for _, u := range neighbours {
				if c.side[u] == side {
					half.adjacent = append(half.adjacent, d.places[u])
				}
			}
			if len(half.adjacent)-before < len(neighbours) {
				half.rim = append(half.rim, d.places[v])
			}
			half.start = append(half.start, int32(len(half.adjacent)))
		}
		parts = append(parts, half)
	}
	return parts
}
