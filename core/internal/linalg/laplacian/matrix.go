package laplacian

import "nlpnet/core/internal/linalg"

// edge joins two distinct nodes.
type edge struct {
	u, v   int32
	weight float64
}

// matrix is the Laplacian as a list of edges, with parallel arcs merged.
type matrix struct {
	edges  []edge // those of positive weight
	ground []float64

	ends   [][2]int32 // of every edge
	edgeOf []int32    // of each arc; loops share a spare edge after the last
}

// tileShift makes tiles of 16,384 nodes, whose part of two vectors fits the level 2 cache.
const tileShift = 14

// newMatrix sorts the edges by the tile of their lower end and then by their higher end, so
// that a product keeps one tile in the cache and streams through the rest.
func newMatrix(position, tail, head []int32, limits linalg.Limits) (*matrix, error) {
	type link struct{ low, high, arc int32 }
	nodes := len(position)
	byHigh, byTile := make([]int32, nodes+1), make([]int32, nodes>>tileShift+2)
	links, sorted := make([]link, len(tail)), make([]link, len(tail))
	for arc := range links {
		u, v := position[tail[arc]], position[head[arc]]
		links[arc] = link{min(u, v), max(u, v), int32(arc)}
		byHigh[max(u, v)+1]++
		byTile[min(u, v)>>tileShift+1]++
	}
	if err := limits.Interrupted(); err != nil {
		return nil, err
	}
	accumulate(byHigh)
	accumulate(byTile)
	for _, l := range links {
		sorted[byHigh[l.high]] = l
		byHigh[l.high]++
	}
	if err := limits.Interrupted(); err != nil {
		return nil, err
	}
	for _, l := range sorted {
		links[byTile[l.low>>tileShift]] = l
		byTile[l.low>>tileShift]++
	}

	m := &matrix{ground: make([]float64, nodes), ends: make([][2]int32, 0, len(tail)), edgeOf: make([]int32, len(tail))}
	type visit struct{ high, edge int32 }
	latest := make([]visit, nodes) // no edge has the higher end 0
	for _, l := range links {
		if l.low == l.high {
			m.edgeOf[l.arc] = int32(len(tail))
			continue
		}
		if latest[l.low].high != l.high {
			latest[l.low] = visit{l.high, int32(len(m.ends))}
			m.ends = append(m.ends, [2]int32{l.low, l.high})
		}
		m.edgeOf[l.arc] = latest[l.low].edge
	}
	m.edges = make([]edge, len(tail)+1)
	return m, nil
}

func (m *matrix) setWeights(weights []float64) {
	edges := m.edges[:cap(m.edges)]
	clear(edges)
	for arc, e := range m.edgeOf {
		edges[e].weight += weights[arc]
	}
	kept := 0
	for e, ends := range m.ends {
		weight := edges[e].weight
		edges[kept] = edge{ends[0], ends[1], weight}
		if weight > 0 {
			kept++
		}
	}
	m.edges = edges[:kept]
}

// Apply multiplies by differences along the edges. A stored diagonal would cancel against
// a heavy edge and lose the light ones beside it.
func (m *matrix) Apply(y, x []float64) {
	y = y[:len(x)]
	for v, ground := range m.ground[:len(x)] {
		y[v] = ground * x[v]
	}
	for _, e := range m.edges {
		flow := e.weight * (x[e.u] - x[e.v])
		y[e.u] += flow
		y[e.v] -= flow
	}
}
