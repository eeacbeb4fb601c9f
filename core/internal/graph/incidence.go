package graph

// Incidence lists the arcs at each node, in increasing order. Self-loops are left out.
type Incidence struct {
	start, arcs []int32
}

// NewIncidence indexes the arcs by both of their ends.
func NewIncidence(nodes int, tail, head []int32) *Incidence {
	start := make([]int32, nodes+2)
	for j, from := range tail {
		if from != head[j] {
			start[from+2]++
			start[head[j]+2]++
		}
	}
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	arcs := make([]int32, start[nodes+1])
	for j, from := range tail {
		if to := head[j]; from != to {
			arcs[start[from+1]], arcs[start[to+1]] = int32(j), int32(j)
			start[from+1]++
			start[to+1]++
		}
	}
	return &Incidence{start[:nodes+1], arcs}
}

// At returns the arcs that leave or enter a node. The far end of arc j is tail[j]^head[j]^node.
func (g *Incidence) At(node int32) []int32 { return g.arcs[g.start[node]:g.start[node+1]] }

// Narrow converts node or arc numbers to the 32 bits that the solvers index with.
func Narrow(indices []int) []int32 {
	narrow := make([]int32, len(indices))
	for k, index := range indices {
		narrow[k] = int32(index)
	}
	return narrow
}
