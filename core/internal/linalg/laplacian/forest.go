package laplacian

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// forest is the preconditioner made of a heaviest spanning forest and the whole diagonal.
// It has no fill. It is exact for the few huge weights of a late interior-point step, and
// the diagonal is enough for the rest where the graph is an expander.
type forest struct {
	triangle
	root     []int32 // of each node's component
	floating []int32 // the roots of the components with no ground

	heaviest []edge // the edges by falling weight, which is zero for those that span has moved to the tree
	tree     []edge
	classes  []int32
	sets     []int32 // union-find: the parent, or minus the size
	stubs    []stub
}

// stub holds the tree edges at a node by their exclusive or, which is the last one left.
type stub struct {
	count, neighbours int32
	weights           uint64
	surplus           float64 // the diagonal beyond the tree edges
}

func newForest(nodes, edges int) *forest {
	return &forest{
		triangle: triangle{make([]branch, 0, nodes), make([]float64, nodes)},
		root:     make([]int32, nodes), floating: make([]int32, 0, nodes),
		heaviest: linalg.Large[edge](edges), tree: linalg.Large[edge](nodes), classes: make([]int32, weightClasses+1),
		sets: make([]int32, nodes), stubs: linalg.Large[stub](nodes),
	}
}

// Weights are sorted only by their exponent and first bit, which one counting pass does.
const (
	classShift    = 51
	weightClasses = 1 << (63 - classShift)
)

func weightClass(weight float64) int {
	return weightClasses - 1 - int(math.Float64bits(weight)>>classShift)
}

func (f *forest) sort(edges []edge) {
	classes, sorted := f.classes, f.heaviest[:len(edges)]
	clear(classes)
	for _, e := range edges {
		classes[weightClass(e.weight)+1]++
	}
	vec.Accumulate(classes)
	for _, e := range edges {
		class := weightClass(e.weight)
		sorted[classes[class]] = e
		classes[class]++
	}
	f.heaviest = sorted
}

// span follows sort. It is Kruskal's method, and finds the components too.
func (f *forest) span(ground []float64) {
	sets, tree := f.sets, f.tree[:0]
	for v := range sets {
		sets[v] = -1
	}
	for k, e := range f.heaviest {
		a, b := find(sets, e.u), find(sets, e.v)
		if a == b {
			continue
		}
		if sets[a] > sets[b] {
			a, b = b, a
		}
		sets[a], sets[b] = sets[a]+sets[b], a
		tree, f.heaviest[k].weight = append(tree, e), 0
	}
	f.tree = tree
	f.chooseRoots(ground)
}

// factor follows span. Its loops do not branch on what they read, so the processor overlaps their misses in the cache.
func (f *forest) factor(ground []float64) {
	stubs, lightest := f.stubs, 1.0
	for v := range stubs {
		stubs[v] = stub{surplus: ground[v]}
	}
	for _, e := range f.heaviest {
		stubs[e.u].surplus += e.weight
		stubs[e.v].surplus += e.weight
	}
	for _, e := range f.tree {
		stubs[e.u].toggle(e.v, e.weight, 1)
		stubs[e.v].toggle(e.u, e.weight, 1)
		lightest = e.weight
	}
	// A floating root is tied down by no more than any cut weighs, which spoils no eigenvalue.
	for _, root := range f.floating {
		stubs[root].surplus += lightest
	}
	f.eliminate()
}

func find(sets []int32, v int32) int32 {
	root := v
	for sets[root] >= 0 {
		root = sets[root]
	}
	for v != root {
		v, sets[v] = sets[v], root
	}
	return root
}

func (s *stub) toggle(neighbour int32, weight float64, count int32) {
	s.count += count
	s.neighbours ^= neighbour
	s.weights ^= math.Float64bits(weight)
}

// chooseRoots takes the representatives of union by size. They lie in the big, heavy
// clusters: a root on a light twig would put a large, noisy offset on all the other nodes.
func (f *forest) chooseRoots(ground []float64) {
	total := f.inverse
	clear(total)
	for v := range f.root {
		f.root[v] = find(f.sets, int32(v))
		total[f.root[v]] += ground[v]
	}
	f.floating = f.floating[:0]
	for v, root := range f.root {
		if int(root) == v && total[v] == 0 {
			f.floating = append(f.floating, root)
		}
	}
}

// eliminate removes leaves until only the roots are left. No step subtracts.
func (f *forest) eliminate() {
	const neverLeaf = 2 // added to the count of a root
	stubs, queue, count := f.stubs, f.branches[:len(f.stubs)], 0
	for v, root := range f.root {
		if int(root) == v {
			stubs[v].count += neverLeaf
		}
		queue[count].node = int32(v)
		count += vec.Bit(stubs[v].count == 1)
	}
	for k := 0; k < count; k++ {
		b := &queue[k]
		leaf := &stubs[b.node]
		weight := math.Float64frombits(leaf.weights)
		pivot := weight + leaf.surplus
		b.parent, b.share, f.inverse[b.node] = leaf.neighbours, weight/pivot, reciprocal(pivot)
		parent := &stubs[b.parent]
		parent.surplus += b.share * leaf.surplus
		parent.toggle(b.node, weight, -1)
		queue[count].node = b.parent
		count += vec.Bit(parent.count == 1)
	}
	f.branches = queue[:count]
	for v, root := range f.root {
		if int(root) == v {
			f.inverse[v] = reciprocal(stubs[v].surplus)
		}
	}
}
