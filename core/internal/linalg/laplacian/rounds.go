package laplacian

import (
	"math"
	"math/rand/v2"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A round takes one node in roundShare: fewer would pass over the edges too often, and
	// more would let the degrees go stale.
	roundShare = 3
	// Leaves and chains have a round of their own when they are one node in chainShare.
	chainShare = 16
	// degreeClasses bounds the counting sort; higher degrees share classes.
	degreeClasses = 256
	// shuffleWindow is how far a node may move from its place: enough to make the order
	// random among neighbours, which the sampling needs, and still within the cache.
	shuffleWindow = 1024
)

const unranked = math.MaxInt32

// remainder is the graph that is left to eliminate. Its methods are passed the order of the nodes ranked so far.
type remainder struct {
	// rank is a node's column, or unranked while it waits for a later round.
	rank    []int32
	ground  []float64
	waiting []int32 // the unranked nodes
	edges   []edge  // between unranked nodes
	degree  []int32

	// The edges of this round's nodes belong to the end that goes first: old ones in rows,
	// and new ones in linked lists.
	rowStart, firstFill []int32
	rows, fill          []spoke
}

func newRemainder(nodes, edges int) remainder {
	return remainder{
		rank: make([]int32, nodes), ground: make([]float64, nodes), waiting: make([]int32, nodes), degree: make([]int32, nodes),
		rowStart: make([]int32, nodes+2), firstFill: make([]int32, nodes), edges: make([]edge, edges), rows: make([]spoke, edges),
	}
}

func (g *remainder) reset(m *matrix) {
	g.edges, g.waiting = append(g.edges[:0], m.edges...), g.waiting[:len(g.rank)]
	copy(g.ground, m.ground)
	for v := range g.rank {
		g.rank[v], g.waiting[v] = unranked, int32(v)
	}
}

// chooseRound ranks the waiting nodes of least degree, and appends them to the order.
func (g *remainder) chooseRound(order []int32, random *rand.PCG) []int32 {
	for _, v := range g.waiting {
		g.degree[v] = 0
	}
	for _, e := range g.edges {
		g.degree[e.u]++
		g.degree[e.v]++
	}
	classWidth := int32(1 + 8*len(g.edges)/len(g.waiting)/degreeClasses)
	var start [degreeClasses + 1]int32
	for _, v := range g.waiting {
		g.degree[v] = min(g.degree[v]/classWidth, degreeClasses-1)
		start[g.degree[v]+1]++
	}
	vec.Accumulate(start[:])
	count := int32(len(g.waiting)/roundShare + 1)
	if chains := start[3]; classWidth == 1 && int(chains)*chainShare >= len(g.waiting) {
		count = chains
	}
	g.shuffleWaiting(random)
	first, kept := int32(len(order)), g.waiting[:0]
	order = order[:first+count]
	for _, v := range g.waiting {
		place := start[g.degree[v]]
		start[g.degree[v]]++
		if place < count {
			order[first+place], g.rank[v] = v, first+place
		} else {
			kept = append(kept, v)
		}
	}
	g.waiting = kept
	return order
}

func (g *remainder) shuffleWaiting(random *rand.PCG) {
	for i := range g.waiting {
		offset := i % shuffleWindow
		j := i - offset + int(random.Uint64()>>32*uint64(offset+1)>>32)
		g.waiting[i], g.waiting[j] = g.waiting[j], g.waiting[i]
	}
}

// sortIntoRows moves each edge that touches the round into the row of its earlier end.
func (g *remainder) sortIntoRows(order []int32, first int) {
	count := len(order) - first
	start, rank := g.rowStart[:count+2], g.rank
	clear(start)
	for _, e := range g.edges {
		if earlier := min(rank[e.u], rank[e.v]); earlier != unranked {
			start[int(earlier)-first+2]++
		}
	}
	vec.Accumulate(start)
	g.rows = slices.Grow(g.rows[:0], len(g.edges))[:len(g.edges)] // exact cliques add edges
	kept := g.edges[:0]
	for _, e := range g.edges {
		earlier := min(rank[e.u], rank[e.v])
		if earlier == unranked {
			kept = append(kept, e)
			continue
		}
		at := &start[int(earlier)-first+1]
		g.rows[*at] = spoke{to: e.u ^ e.v ^ order[earlier], weight: e.weight}
		*at++
	}
	g.edges, g.fill = kept, g.fill[:0]
	for row := range count {
		g.firstFill[row] = none
	}
}

// join adds an edge during the round whose first rank is given.
func (g *remainder) join(u, v int32, weight float64, order []int32, first int32) {
	if weight == 0 {
		return // it underflowed
	}
	earlier := min(g.rank[u], g.rank[v])
	if earlier == unranked {
		g.edges = append(g.edges, edge{u, v, weight})
		return
	}
	head := &g.firstFill[earlier-first]
	g.fill = append(g.fill, spoke{u ^ v ^ order[earlier], *head, weight})
	*head = int32(len(g.fill) - 1)
}
