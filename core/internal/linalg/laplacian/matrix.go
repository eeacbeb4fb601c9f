package laplacian

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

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

	// A product is shared among lanes of consecutive edges, each with its own sums.
	threads int
	x       []float64
	sums    [][]float64
	runLane func(lane, worker int) // made once, so that a product allocates nothing
}

// tileShift makes tiles of 16,384 nodes, whose part of two vectors fits the level 2 cache.
const tileShift = 14

// newMatrix sorts the edges by the tile of their lower end and then by their higher end, so
// that a product keeps one tile in the cache and streams through the rest.
func newMatrix(position, tail, head []int32, limits linalg.Limits) (*matrix, error) {
	type link struct{ low, high, arc int32 }
	nodes := len(position)
	byHigh, byTile := make([]int32, nodes+1), make([]int32, nodes>>tileShift+2)
	links, sorted := linalg.Large[link](len(tail)), linalg.Large[link](len(tail))
	for arc := range links {
		u, v := position[tail[arc]], position[head[arc]]
		links[arc] = link{min(u, v), max(u, v), int32(arc)}
		byHigh[max(u, v)+1]++
		byTile[min(u, v)>>tileShift+1]++
	}
	if err := limits.Interrupted(); err != nil {
		return nil, err
	}
	vec.Accumulate(byHigh)
	vec.Accumulate(byTile)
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
	m.edges, m.threads = linalg.Large[edge](len(tail)+1), limits.Threads
	m.planLanes()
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
	m.x, m.sums[0] = x, y[:len(x)]
	parallel.Run(m.threads, len(m.sums), m.runLane)
	for _, sum := range m.sums[1:] {
		kernel.Axpy(1, sum, y)
	}
}

func (m *matrix) applyLane(lane, _ int) {
	x := m.x
	y, lanes := m.sums[lane][:len(x)], len(m.sums)
	if lane > 0 {
		clear(y)
	} else {
		floats.MulTo(y, m.ground, x)
	}
	for _, e := range m.edges[lane*len(m.edges)/lanes : (lane+1)*len(m.edges)/lanes] {
		flow := e.weight * (x[e.u] - x[e.v])
		y[e.u] += flow
		y[e.v] -= flow
	}
}

// planLanes gives each lane enough edges to repay its own vector of sums. The lanes decide
// the order of the sums, so their number never depends on the threads.
func (m *matrix) planLanes() {
	const laneEdges, edgesPerNode, mostLanes = 1 << 13, 0.4, 4
	m.sums, m.runLane = make([][]float64, 1), m.applyLane
	for lanes := 2; lanes <= mostLanes && len(m.ends)/lanes >= max(laneEdges, int(edgesPerNode*float64(lanes*len(m.ground)))); lanes *= 2 {
		for len(m.sums) < lanes {
			m.sums = append(m.sums, linalg.Large[float64](len(m.ground)))
		}
	}
}
