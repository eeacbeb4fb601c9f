package symbolic

import "slices"

// Columns is the pattern of a triangular factor below its diagonal, numbered in the order of elimination.
type Columns struct {
	// Rows has the rising rows of column k from Start[k] to Start[k+1].
	Start, Rows []int32
	// Rank is the column of each unknown.
	Rank []int32
	// Pairs counts the pairs of entries that share a column, which is about the multiplications in a factorisation.
	Pairs int64
}

// Columns lists every entry of the factor for an order. It returns nil, early, if there are more pairs than the budget.
// A column's rows are its own later neighbours and its children's rows.
func (g *Graph) Columns(order []int32, budget int64) *Columns {
	// child and sibling hold one more than a column, so that zero is none.
	type links struct{ child, sibling, seenBy int32 }
	tree, rank := make([]links, len(order)), make([]int32, len(order))
	for k, v := range order {
		rank[v] = int32(k)
	}
	start, rows, pairs := make([]int32, len(order)+1), make([]int32, 0, len(g.Adjacent)), int64(0)
	add := func(k, row int32) {
		if row > k && tree[row].seenBy != k+1 {
			tree[row].seenBy, rows = k+1, append(rows, row)
		}
	}
	for k := range int32(len(order)) {
		for child := tree[k].child; child != 0; child = tree[child-1].sibling {
			for _, row := range rows[start[child-1]:start[child]] {
				add(k, row)
			}
		}
		for _, u := range g.Adjacent[g.Start[order[k]]:g.Start[order[k]+1]] {
			add(k, rank[u])
		}
		column := rows[start[k]:]
		pairs += int64(len(column)) * int64(len(column)-1) / 2
		if pairs > budget {
			return nil
		}
		start[k+1] = int32(len(rows))
		if len(column) > 0 {
			slices.Sort(column)
			tree[k].sibling, tree[column[0]].child = tree[column[0]].child, k+1
		}
	}
	return &Columns{start, rows, rank, pairs}
}
