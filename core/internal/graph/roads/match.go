package roads

import "slices"

// HasEdgesOf reports whether two graphs have the same edges, under the same numbers.
func (g *Graph) HasEdgesOf(other *Graph) bool {
	return g.Vertices == other.Vertices && g.Arcs == other.Arcs && slices.Equal(g.Tail, other.Tail) && slices.Equal(g.Head, other.Head)
}

// Match returns this graph's edge for each of an earlier graph's, or None. It is given that for the arcs.
// The nodes that trips begin and end at have the same numbers in both.
func (g *Graph) Match(earlier *Graph, arcs []int32) (edges []int32) {
	vertices := slices.Repeat([]int32{None}, earlier.Vertices)
	for node := range min(len(g.sinks), len(earlier.sinks)) {
		vertices[earlier.sinks[node]], vertices[node] = g.sinks[node], int32(node)
	}
	for old, arc := range arcs {
		if arc != None {
			vertices[earlier.Tail[old]], vertices[earlier.Head[old]] = g.Tail[arc], g.Head[arc]
		}
	}
	edges = slices.Clone(arcs)
	for old := earlier.Arcs; old < len(earlier.Tail); old++ {
		edges = append(edges, g.connector(vertices[earlier.Tail[old]], vertices[earlier.Head[old]]))
	}
	return edges
}

func (g *Graph) connector(tail, head int32) int32 {
	if head == None {
		return None
	}
	for _, e := range g.Into(head) {
		if int(e) >= g.Arcs && g.Tail[e] == tail {
			return e
		}
	}
	return None
}
