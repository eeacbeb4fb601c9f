package graph

import "math"

// Forest is a rooted spanning forest of the heaviest arcs. Growing it again allocates nothing.
type Forest struct {
	// Order lists the nodes that have a parent, each before its parent.
	Order []int32
	// Arc joins each node to its Parent. Both are -1 at a root.
	Arc, Parent []int32

	tail, head     []int32
	sets           Sets
	sorted, degree []int32
	start          [octaves + 1]int32
}

// octaves is the number of binary exponents that a float64 can have.
const octaves = 2048

// NewForest returns the workspace for forests of a graph.
func NewForest(nodes int, tail, head []int32) *Forest {
	return &Forest{
		Order: make([]int32, 0, nodes), Arc: make([]int32, nodes), Parent: make([]int32, nodes),
		tail: tail, head: head, sets: make(Sets, nodes), sorted: make([]int32, len(tail)), degree: make([]int32, nodes),
	}
}

// Grow runs Kruskal's method on the arcs of positive weight, sorted only to within a factor
// of two so that it takes linear time. The node root becomes the root of its tree.
func (f *Forest) Grow(weight []float64, root int32) {
	f.sets.Reset()
	clear(f.degree)
	clear(f.Arc)
	missing := len(f.Arc) - 1
	for _, j := range f.heaviestFirst(weight) {
		if tail, head := f.tail[j], f.head[j]; f.sets.Join(tail, head) {
			f.degree[tail]++
			f.degree[head]++
			f.Arc[tail] ^= j
			f.Arc[head] ^= j
			missing--
			if missing == 0 {
				break
			}
		}
	}
	f.peel(root)
}

// Tree names the tree that holds a node, by its lowest node.
func (f *Forest) Tree(node int32) int32 { return f.sets.Find(node) }

// Holds reports whether an arc is in the forest.
func (f *Forest) Holds(arc int) bool {
	return f.Arc[f.tail[arc]] == int32(arc) || f.Arc[f.head[arc]] == int32(arc)
}

func (f *Forest) heaviestFirst(weight []float64) []int32 {
	rank := func(w float64) uint64 { return octaves - 1 - math.Float64bits(w)>>52 }
	clear(f.start[:])
	for _, w := range weight {
		if w > 0 {
			f.start[rank(w)+1]++
		}
	}
	count := int32(0)
	for k, size := range f.start[:] {
		count += size
		f.start[k] = count
	}
	for j, w := range weight {
		if w > 0 {
			f.sorted[f.start[rank(w)]] = int32(j)
			f.start[rank(w)]++
		}
	}
	return f.sorted[:count]
}

// peel removes leaves one by one. Arc holds the exclusive or of the arcs left at a node,
// which at a leaf is the arc to its parent, so no adjacency lists are needed.
func (f *Forest) peel(root int32) {
	f.Order = f.Order[:0]
	for i := range f.Parent {
		f.Parent[i] = -1
	}
	for i := range f.degree {
		for node := int32(i); f.degree[node] == 1 && node != root; {
			j := f.Arc[node]
			parent := f.tail[j] ^ f.head[j] ^ node
			f.Order, f.Parent[node], f.degree[node] = append(f.Order, node), parent, 0
			f.Arc[parent] ^= j
			f.degree[parent]--
			node = parent
		}
	}
	for i, parent := range f.Parent {
		if parent < 0 {
			f.Arc[i] = -1
		}
	}
}
