package order

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
)

const (
	// Leaves and chains are peeled off when at least one vertex in peelShare is on one.
	peelShare = 16
	// longestSplice is the longest list that is searched to splice a chain out.
	longestSplice = 32
)

// DenseDegree is the degree above which a vertex among n is dense.
func DenseDegree(n int) int { return int(max(16, 10*math.Sqrt(float64(n)))) }

// reduction is a graph from which vertices have been set aside.
type reduction struct {
	graph
	degree []int32 // among the vertices that are left, or none for one set aside
}

// orderCore puts leaves and chains first and dense vertices last, and lets fill order the
// rest. The first are most of a real network, and need no search. The last would come last
// anyway, and carrying them along takes quadratic time.
func orderCore(g graph, limits linalg.Limits, fill func(g graph, order []int32) error) ([]int32, error) {
	n := g.size()
	order, r := linalg.Large[int32](n), reduction{g, linalg.Large[int32](n)}
	denseDegree, last, thin := int32(DenseDegree(n)), n, 0
	for v := int32(n) - 1; v >= 0; v-- {
		r.degree[v] = g.start[v+1] - g.start[v]
		if r.degree[v] > denseDegree {
			last--
			order[last] = v
		}
	}
	for _, v := range order[last:] {
		r.remove(v)
	}
	for _, degree := range r.degree {
		if degree != none && degree <= 2 {
			thin++
		}
	}
	first := 0
	if thin*peelShare >= n {
		peeled, err := r.peel(order[:0], limits)
		if err != nil {
			return nil, err
		}
		first = len(peeled)
	}
	if last-first == n {
		return order, fill(g, order)
	}
	core, names := r.core(last - first)
	if err := limits.Interrupted(); err != nil {
		return nil, err
	}
	if err := fill(core, order[first:last]); err != nil {
		return nil, err
	}
	for k := first; k < last; k++ {
		order[k] = names[order[k]]
	}
	return order, nil
}

func (r *reduction) remove(v int32) {
	r.degree[v] = none
	for _, u := range r.neighbours(v) {
		if r.degree[u] != none {
			r.degree[u]--
		}
	}
}

// peel eliminates vertices of degree up to two, leaves first as they cause no fill, and
// appends them to order.
func (r *reduction) peel(order []int32, limits linalg.Limits) ([]int32, error) {
	r.adjacent = slices.Clone(r.adjacent)
	var leaves, chains []int32
	offer := func(v int32) {
		switch r.degree[v] {
		case 0, 1:
			leaves = append(leaves, v)
		case 2:
			chains = append(chains, v)
		}
	}
	for v := range int32(r.size()) {
		offer(v)
	}
	for turn := 0; len(leaves)+len(chains) > 0; turn++ {
		if err := limits.InterruptedAt(turn); err != nil {
			return nil, err
		}
		stack := &leaves
		if len(leaves) == 0 {
			stack = &chains
		}
		v := (*stack)[len(*stack)-1]
		*stack = (*stack)[:len(*stack)-1]
		if r.degree[v] == none {
			continue
		}
		ends := make([]int32, 0, 2)
		for _, u := range r.neighbours(v) {
			if r.degree[u] != none {
				ends = append(ends, u)
			}
		}
		if len(ends) == 2 {
			a, b := r.neighbours(ends[0]), r.neighbours(ends[1])
			if max(len(a), len(b)) > longestSplice {
				continue
			}
			if !slices.Contains(a, ends[1]) {
				a[slices.Index(a, v)], b[slices.Index(b, v)] = ends[1], ends[0]
				ends = nil // their degrees stand
			}
		}
		r.degree[v], order = none, append(order, v)
		for _, u := range ends {
			r.degree[u]--
			offer(u)
		}
	}
	return order, nil
}

// core returns the graph of the count vertices that are left, and their numbers in the whole.
func (r *reduction) core(count int) (core graph, names []int32) {
	names, entries := make([]int32, 0, count), int32(0)
	renamed := r.degree
	for v, degree := range r.degree {
		if degree != none {
			renamed[v], names, entries = int32(len(names)), append(names, int32(v)), entries+degree
		}
	}
	core = graph{make([]int32, 1, count+1), linalg.Large[int32](int(entries))[:0]}
	for _, v := range names {
		for _, u := range r.neighbours(v) {
			if renamed[u] != none {
				core.adjacent = append(core.adjacent, renamed[u])
			}
		}
		core.start = append(core.start, int32(len(core.adjacent)))
	}
	return core, names
}
