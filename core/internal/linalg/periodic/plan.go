package periodic

import (
	"cmp"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/order"
	"nlpnet/core/internal/linalg/symbolic"
)

// pairsPerUnknown is the work above which matrix products on dense fronts beat updates by single columns.
const pairsPerUnknown = 4000

// plan is the elimination of one region. Its columns are the terms of B, then the inner unknowns' columns of L, and
// then those of the border's Schur complement. A term is thus an earlier column whose pivot is minus its weight.
type plan struct {
	terms, inner int
	order        []int32 // the local number of each unknown, by rank
	termOrder    []int32 // likewise of each term, by its column
	start, rows  []int32 // of the columns; a row is a rank
	position     []int32 // in its term, of each entry of B
	// A column is summed in a panel that has a line for each depth of the elimination tree, and so stays in cache. Its rows
	// are its ancestors, whose depths differ. A slot is depth panelWidth + rank%panelWidth.
	slots, slotOf []int32 // by entry, and by rank
	schedule
}

// newPlan returns nil if the factor is too dense.
func newPlan(r *regions, limits linalg.Limits) (*plan, error) {
	var border []int32
	for u, isInner := range r.isInner {
		if !isInner {
			border = append(border, int32(u))
		}
	}
	budget := min(pairsPerUnknown*int64(r.inner), 1<<30)
	if size := float64(len(border)); size*size*size/6 > float64(budget) {
		return nil, nil
	}
	rows, cols := appendPairs(nil, nil, border) // so that the ordering leaves the border for last
	for t := range int32(r.local.terms()) {
		rows, cols = appendPairs(rows, cols, r.local.of(t))
	}
	graph, err := symbolic.NewGraph(r.local.Unknowns, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	greedy, err := order.MinimumDegree(graph.Start, graph.Adjacent, limits)
	if err != nil {
		return nil, err
	}
	analysis, err := symbolic.AnalyseOrdered(graph, greedy, limits) // for its postorder, which keeps the work in cache
	if err != nil {
		return nil, err
	}
	greedy = append(slices.DeleteFunc(analysis.Permutation(), func(u int32) bool { return !r.isInner[u] }), border...)
	columns := graph.Columns(greedy, budget)
	if columns == nil {
		return nil, nil
	}
	const bytesPerNumber, arraysByUnknown = 8, 5 + panelWidth
	numbers := len(columns.Rows) + 2*len(r.local.Entries) + arraysByUnknown*len(greedy)
	if err := limits.Reserve("the factorisation", bytesPerNumber*int64(r.count+2)*int64(numbers)); err != nil {
		return nil, err
	}
	p := &plan{terms: r.local.terms(), inner: r.inner, order: greedy}
	p.listColumns(&r.local, columns)
	p.findSlots()
	p.schedule = p.newSchedule()
	return p, nil
}

// appendPairs adds a triplet for each pair of some unknowns.
func appendPairs(rows, cols, unknowns []int32) (_, _ []int32) {
	for k, u := range unknowns {
		for _, v := range unknowns[:k] {
			rows, cols = append(rows, u), append(cols, v)
		}
	}
	return rows, cols
}

// listColumns puts the terms in the order in which they are first needed, so that they stream through the cache.
func (p *plan) listColumns(b *Pattern, l *symbolic.Columns) {
	keys := make([]int64, p.terms) // the least rank, and then the term
	for t := range keys {
		least := int32(len(p.order))
		for _, u := range b.of(int32(t)) {
			least = min(least, l.Rank[u])
		}
		keys[t] = int64(least)<<32 | int64(t)
	}
	slices.Sort(keys)
	p.start, p.rows = make([]int32, 1, p.terms+len(l.Start)), make([]int32, 0, len(b.Entries)+len(l.Rows))
	p.termOrder, p.position = make([]int32, p.terms), make([]int32, len(b.Entries))
	for column, key := range keys {
		unknowns := b.of(int32(key))
		positions := p.position[len(p.rows):][:len(unknowns)]
		for k := range positions {
			positions[k] = int32(k)
		}
		slices.SortFunc(positions, func(i, j int32) int { return cmp.Compare(l.Rank[unknowns[i]], l.Rank[unknowns[j]]) })
		for _, k := range positions {
			p.rows = append(p.rows, l.Rank[unknowns[k]])
		}
		p.termOrder[column], p.start = int32(key), append(p.start, int32(len(p.rows)))
	}
	p.rows = append(p.rows, l.Rows...)
	for _, end := range l.Start[1:] {
		p.start = append(p.start, int32(len(b.Entries))+end)
	}
}

func (p *plan) findSlots() {
	p.slots, p.slotOf = make([]int32, len(p.rows)), make([]int32, len(p.order))
	for rank := len(p.order) - 1; rank >= 0; rank-- {
		p.slotOf[rank] = int32(rank % panelWidth)
		if from, to := p.span(rank); from < to {
			p.slotOf[rank] += lineOf(p.slotOf[p.rows[from]]) + panelWidth
		}
	}
	for entry, row := range p.rows {
		p.slots[entry] = p.slotOf[row]
	}
}

// lineOf returns the first slot at the depth of another.
func lineOf(slot int32) int32 { return slot &^ (panelWidth - 1) }

// span returns where the column of the unknown of a rank lies among the entries.
func (p *plan) span(rank int) (from, to int32) { return p.start[p.terms+rank], p.start[p.terms+rank+1] }
