package symbolic

import "nlpnet/core/internal/linalg"

// none marks a root's parent, or the end of a list.
const none = -1

// elimination is an elimination tree, with its columns numbered in postorder.
type elimination struct {
	permutation []int32 // the matrix's index of each column
	parent      []int32
	below       []int32 // nonzeros under the diagonal in each column of the factor
	leads       []bool  // by the matrix's index: the first of a pair. It may be nil.
	flops       float64
	entries     int64
}

// eliminate finds the tree and the column counts of an ordering, in time almost linear
// in the size of the graph however large the factor. It may rotate the permutation, if that is allowed.
func eliminate(g *Graph, permutation []int32, mayRotate bool, limits linalg.Limits) (e elimination, err error) {
	var position, parent, size, rank, scratch []int32
	carve(len(permutation), &e.permutation, &e.parent, &e.below)
	carve(len(permutation), &position, &parent, &size, &rank, &scratch)
	err = findParents(g, permutation, position, parent, scratch, limits)
	if err == nil && mayRotate {
		if rotated := rootInTheMiddle(g, permutation, position, parent); rotated {
			err = findParents(g, permutation, position, parent, scratch, limits)
		}
	}
	if err != nil {
		return e, err
	}
	postorder(parent, size, rank, scratch, e.parent)
	first := scratch
	for k, i := range permutation {
		j := rank[k]
		e.permutation[j], position[i], first[j], e.parent[j] = i, j, j-size[k]+1, none
		if parent[k] != none {
			e.parent[j] = rank[parent[k]]
		}
	}
	err = e.countColumns(g, position, first, parent, size, rank, limits)
	return e, err
}

// findParents is Liu's algorithm, with path compression through ancestor. It sets each position too.
func findParents(g *Graph, permutation, position, parent, ancestor []int32, limits linalg.Limits) error {
	for k, i := range permutation {
		position[i] = int32(k)
	}
	for k, node := range permutation {
		if err := limits.InterruptedAt(k); err != nil {
			return err
		}
		row := int32(k)
		parent[row], ancestor[row] = none, row
		for _, neighbour := range g.neighbours(node) {
			for j := position[neighbour]; j < row; {
				next := ancestor[j]
				ancestor[j] = row
				if next == j {
					parent[j] = row
					break
				}
				j = next
			}
		}
	}
	return nil
}

// postorder sets the size of each subtree and each node's rank in a postorder. The largest of
// a node's subtrees comes first, so that few contributions wait on the stack meanwhile; the
// others keep their order. Parents follow their children, so two sweeps replace a search.
func postorder(parent, size, rank, free, largest []int32) {
	for j, p := range parent {
		size[j]++
		if p == none {
			continue
		}
		if size[p] == 0 || size[j] > size[largest[p]] {
			largest[p] = int32(j)
		}
		size[p] += size[j]
	}
	freeForRoots := int32(len(parent))
	for j := len(parent) - 1; j >= 0; j-- {
		switch p := parent[j]; {
		case p == none:
			rank[j], freeForRoots = freeForRoots-1, freeForRoots-size[j]
		case largest[p] == int32(j):
			rank[j] = rank[p] - size[p] + size[j]
		default:
			rank[j], free[p] = free[p]-1, free[p]-size[j]
		}
		free[j] = rank[j]
	}
}

// countColumns follows Gilbert, Ng and Peyton (1994). Row i of the factor is a subtree of
// the elimination tree. With +1 on each of its leaves, and -1 on the common ancestor of
// consecutive leaves and on i, the sum under a node is 1 where the row has an entry below
// the diagonal and 0 elsewhere. first[j] is the first descendant of j.
func (e *elimination) countColumns(g *Graph, position, first, set, lastLeaf, lastEntry []int32, limits linalg.Limits) error {
	for j := range set {
		set[j], lastLeaf[j], lastEntry[j] = int32(j), none, none
	}
	weight := e.below
	for column, node := range e.permutation {
		if err := limits.InterruptedAt(column); err != nil {
			return err
		}
		j := int32(column)
		for _, neighbour := range g.neighbours(node) {
			i := position[neighbour]
			if i < j {
				continue
			}
			if lastEntry[i] < first[j] {
				meeting := i
				if lastLeaf[i] != none {
					for meeting = lastLeaf[i]; set[meeting] != meeting; meeting = set[meeting] {
						set[meeting] = set[set[meeting]]
					}
				}
				weight[j] += g.width(neighbour)
				weight[meeting] -= g.width(neighbour)
				lastLeaf[i] = j
			}
			lastEntry[i] = j
		}
		if p := e.parent[j]; p != none {
			set[j] = p
			weight[p] += weight[j]
		}
		for k := range g.width(node) {
			count := int64(weight[j] + k + 1)
			e.entries += count
			e.flops += float64(count * count)
		}
	}
	return limits.Interrupted()
}
