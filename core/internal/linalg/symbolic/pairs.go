package symbolic

import "nlpnet/core/internal/linalg"

// Group is one column and None, or two columns that are to be eliminated one after the other in the same front.
type Group [2]int32

// AnalyseGroups is Analyse for columns in groups, which must hold each column once. It orders the graph in which each
// group is one vertex. That is smaller, and every weak pivot then finds its partner at hand and is not delayed.
func AnalyseGroups(groups []Group, rows, cols []int32, limits linalg.Limits) (*Analysis, error) {
	groupOf, widths, n := make([]int32, 2*len(groups)), make([]int32, len(groups)), 0
	for k, group := range groups {
		groupOf[group[0]], widths[k] = int32(k), 1
		if group[1] != None {
			groupOf[group[1]], widths[k] = int32(k), 2
		}
		n += int(widths[k])
	}
	if err := checkTriplets(n, rows, cols, limits); err != nil {
		return nil, err
	}
	g, err := connect(len(groups), rows, cols, groupOf, limits)
	if err != nil {
		return nil, err
	}
	g.widths = widths
	a, err := analyseBest(g, limits)
	if err != nil {
		return nil, err
	}
	a.elimination = a.expanded(groups, n)
	return a, nil
}

// expanded returns the elimination of the n columns that the groups hold. The first of a pair has the second's rows, so
// the two always share a front.
func (e *elimination) expanded(groups []Group, n int) elimination {
	whole := elimination{flops: e.flops, entries: e.entries, leads: make([]bool, n)}
	carve(n, &whole.permutation, &whole.parent, &whole.below)
	first, next := make([]int32, len(groups)), int32(n)
	for j := len(groups) - 1; j >= 0; j-- {
		group, parent, below := groups[e.permutation[j]], e.parent[j], e.below[j]
		if parent != none {
			parent = first[parent]
		}
		if group[1] != None {
			next--
			whole.permutation[next], whole.parent[next], whole.below[next] = group[1], parent, below
			parent, below, whole.leads[group[0]] = next, below+1, true
		}
		next--
		whole.permutation[next], whole.parent[next], whole.below[next], first[j] = group[0], parent, below, next
	}
	return whole
}
