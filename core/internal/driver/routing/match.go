package routing

import (
	"slices"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// arcName tells an arc of the plain network from one run to the next: by the ends of the caller's arc, and then by its piece of that.
type arcName struct{ tail, head, piece int32 }

func nameArcs(network *model.Network, plain *reform.Plain) []arcName {
	names, pieces := make([]arcName, len(plain.Owners())), make([]int32, len(network.Tail))
	for arc, j := range plain.Owners() {
		names[arc] = arcName{int32(network.Tail[j]), int32(network.Head[j]), pieces[j]}
		pieces[j]++
	}
	return names
}

// matchArcs returns the arc that each earlier one has become, or None. Parallel arcs are matched in their order.
func matchArcs(earlier, names []arcName) []int32 {
	arcs, tails, nodes := make([]int32, len(earlier)), make([]int32, len(names)), int32(0)
	for arc, name := range names {
		tails[arc], nodes = name.tail, max(nodes, name.tail+1)
	}
	first, unmatched := vec.GroupBy(tails, int(nodes))
	next := slices.Clone(first)
	for old, name := range earlier {
		arcs[old] = roads.None
		if name.tail >= nodes {
			continue
		}
		left := unmatched[next[name.tail]:first[name.tail+1]]
		if k := slices.IndexFunc(left, func(arc int32) bool { return names[arc] == name }); k >= 0 {
			arcs[old] = left[k]
			copy(left[1:], left[:k])
			next[name.tail]++
		}
	}
	return arcs
}
