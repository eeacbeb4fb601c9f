package roads

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/vec"
)

const (
	// With fewer than leastSearches commodities the ordering takes longer than it saves.
	leastSearches = 24
	// A graph without small separators has more than mostShortcuts for each edge, and keeps to plain searches.
	mostShortcuts = 12
	// The nanoseconds to price a triangle and a shortcut, and those that a search then saves on each edge.
	triangleWork, shortcutWork, savedWork = 3, 25, 8
)

// hierarchy is a customisable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016). The vertices are ranked as for
// a Cholesky factor, and a shortcut joins each pair that has an entry in it. Under any costs, some shortest route then
// climbs in rank and descends again. It does not depend on the costs.
type hierarchy struct {
	rank, vertex []int32 // each is the other's inverse
	// The shortcuts up from rank r are those from first[r] to first[r+1], in the order of their upper ends.
	first, lower, upper []int32
	// Those that end at rank r are below[firstBelow[r]:firstBelow[r+1]].
	firstBelow, below []int32
	// ofEdge is the shortcut between each edge's ends, or None for a loop.
	ofEdge []int32
	// work is the nanoseconds to price it.
	work float64
}

// Contract prepares a graph for faster searches, if it has enough commodities and small enough separators.
// earlier is nil, or a graph that has been contracted, whose work serves again if it has the same edges.
func (g *Graph) Contract(earlier *Graph, limits linalg.Limits) error {
	if earlier != nil && earlier.hierarchy != nil && g.HasEdgesOf(earlier) {
		g.hierarchy = earlier.hierarchy
		return nil
	}
	if len(g.Commodities) < leastSearches {
		return nil
	}
	analysis, err := symbolic.Analyse(g.Vertices, g.Tail, g.Head, limits)
	if err != nil {
		return err
	}
	shortcuts := analysis.Entries() - int64(g.Vertices)
	work := triangleWork*analysis.Flops()/2 + shortcutWork*float64(shortcuts)
	if shortcuts > min(mostShortcuts*int64(len(g.Tail)), math.MaxInt32) || !g.repays(work, len(g.Commodities)) {
		return nil
	}
	const bytesPerShortcut, bytesPerClassShortcut = 12, 48
	if err := limits.Reserve("the shortcuts of the network", shortcuts*int64(bytesPerShortcut+bytesPerClassShortcut*len(g.Classes))); err != nil {
		return err
	}
	g.hierarchy = newHierarchy(g, analysis.Permutation(), int(shortcuts))
	g.hierarchy.work = work
	return nil
}

func (g *Graph) repays(work float64, searches int) bool {
	return work < savedWork*float64(searches)*float64(len(g.Tail))
}

func newHierarchy(g *Graph, order []int32, shortcuts int) *hierarchy {
	h := &hierarchy{
		vertex: order, rank: make([]int32, g.Vertices), first: make([]int32, 1, g.Vertices+1), ofEdge: make([]int32, len(g.Tail)),
		lower: make([]int32, 0, shortcuts), upper: make([]int32, 0, shortcuts),
	}
	for r, v := range order {
		h.rank[v] = int32(r)
	}
	// A rank's shortcuts are its own edges, and those of its children in the elimination tree.
	children, seenBy := make([][]int32, g.Vertices), slices.Repeat([]int32{None}, g.Vertices)
	for r := range int32(g.Vertices) {
		join := func(other int32) {
			if other > r && seenBy[other] != r {
				seenBy[other], h.lower, h.upper = r, append(h.lower, r), append(h.upper, other)
			}
		}
		for _, e := range g.Into(order[r]) {
			join(h.rank[g.Tail[e]])
		}
		for _, e := range g.out[g.first[order[r]]:g.first[order[r]+1]] {
			join(h.rank[g.Head[e]])
		}
		for _, child := range children[r] {
			for _, other := range h.above(child) {
				join(other)
			}
		}
		h.first = append(h.first, int32(len(h.upper)))
		slices.Sort(h.above(r))
		if parent := h.parent(r); parent != None {
			children[parent] = append(children[parent], r)
		}
	}
	h.firstBelow, h.below = vec.GroupBy(h.upper, g.Vertices)
	for e, tail := range g.Tail {
		low, high := min(h.rank[tail], h.rank[g.Head[e]]), max(h.rank[tail], h.rank[g.Head[e]])
		h.ofEdge[e] = None
		if k, found := slices.BinarySearch(h.above(low), high); found {
			h.ofEdge[e] = h.first[low] + int32(k)
		}
	}
	return h
}

func (h *hierarchy) above(r int32) []int32 { return h.upper[h.first[r]:h.first[r+1]] }

func (h *hierarchy) parent(r int32) int32 {
	if h.first[r] == h.first[r+1] {
		return None
	}
	return h.upper[h.first[r]]
}
