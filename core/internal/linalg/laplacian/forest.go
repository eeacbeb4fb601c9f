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

	heaviest []edge // the edges by falling weight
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
		heaviest: linalg.Large[edge](edges), classes: make([]int32, weightClasses+1),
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

// factor follows sort.
func (f *forest) factor(ground []float64) {
	lightest := f.span(ground)
	f.chooseRoots(ground)
	// A floating root is tied down by no more than any cut weighs, which spoils no eigenvalue.
	for _, root := range f.floating {
		f.stubs[root].surplus += lightest
	}
	f.eliminate()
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

// span is Kruskal's method. It returns the weight of the last edge to join the forest.
func (f *forest) span(ground []float64) (lightest float64) {
	sets, stubs := f.sets, f.stubs
	for v := range sets {
		sets[v], stubs[v] = -1, stub{surplus: ground[v]}
	}
	lightest = 1
	for _, e := range f.heaviest {
		a, b := find(sets, e.u), find(sets, e.v)
		if a == b {
			stubs[e.u].surplus += e.weight
			stubs[e.v].surplus += e.weight
			continue
		}
		if sets[a] > sets[b] {
			a, b = b, a
		}
		sets[a], sets[b] = sets[a]+sets[b], a
		stubs[e.u].toggle(e.v, e.weight, 1)
		stubs[e.v].toggle(e.u, e.weight, 1)
		lightest = e.weight
	}
	return lightest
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
	queue := f.branches[:0]
	for v, root := range f.root {
		if int(root) != v && f.stubs[v].count == 1 {
			queue = append(queue, branch{node: int32(v)})
		}
	}
	for k := 0; k < len(queue); k++ {
		b := &queue[k]
		leaf := &f.stubs[b.node]
		weight := math.Float64frombits(leaf.weights)
		pivot := weight + leaf.surplus
		b.parent, b.share, f.inverse[b.node] = leaf.neighbours, weight/pivot, reciprocal(pivot)
		parent := &f.stubs[b.parent]
		parent.surplus += b.share * leaf.surplus
		parent.toggle(b.node, weight, -1)
		if parent.count == 1 && f.root[b.parent] != b.parent {
			queue = append(queue, branch{node: b.parent})
		}
	}
	f.branches = queue
	for v, root := range f.root {
		if int(root) == v {
			f.inverse[v] = reciprocal(f.stubs[v].surplus)
		}
	}
}

// Apply solves with the factor.
func (f *forest) Apply(z, r []float64) {
	copy(z, r)
	f.substitute(z)
}
