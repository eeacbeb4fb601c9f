package periodic

// schedule lists the updates. Each panel has a list for its terms, and then one for each of its columns. That of the
// first has the updates that serve the whole panel, and those of the others have the rest.
type schedule struct {
	firstUpdate []int32 // of each list
	updates     []update
}

// update takes the last length entries of some adjacent columns, which have the same rows there, to the columns of
// one panel that are the first of those rows. The assembly reads it.
type update struct {
	column, length int32
	kind           int32 // (sources - 1) panelWidth + targets - 1
}

func termList(rank int) int { return rank / panelWidth * (panelWidth + 1) }

func columnList(rank int) int { return termList(rank) + 1 + rank%panelWidth }

func (p *plan) newSchedule() schedule {
	first := make([]int32, termList(len(p.order))+panelWidth+3)
	p.eachUpdate(func(list int, _ update) { first[list+2]++ })
	for k := 2; k < len(first); k++ {
		first[k] += first[k-1]
	}
	updates := make([]update, first[len(first)-1])
	p.eachUpdate(func(list int, u update) {
		updates[first[list+1]] = u
		first[list+1]++
	})
	return schedule{first, updates}
}

func (p *plan) eachUpdate(visit func(list int, u update)) {
	for t := range int32(p.terms) {
		p.eachPanelFrom(t, p.start[t], 1, func(rank int, u update) { visit(termList(rank), u) })
	}
	for rank := 0; rank < p.inner; {
		// The columns from rank to last nest, so they share their rows past the panel of the last.
		last := rank
		for last+1 < min(p.inner, rank+mostSources) && p.nestsInNext(last) {
			last++
		}
		beyond := int32(last/panelWidth+1) * panelWidth
		for own := rank; own <= last; own++ {
			column := int32(p.terms + own)
			entry, end := p.span(own)
			for ; entry < end && p.rows[entry] < beyond; entry++ {
				visit(columnList(int(p.rows[entry])), update{column: column, length: end - entry})
			}
			if own == rank {
				p.eachPanelFrom(column, entry, int32(last-rank+1), func(target int, u update) { visit(termList(target)+1, u) })
			}
		}
		rank = last + 1
	}
}

// nestsInNext reports whether a column's rows are the next column's own and those of that column.
func (p *plan) nestsInNext(rank int) bool {
	from, to := p.span(rank)
	_, end := p.span(rank + 1)
	return to-from == end-to+1 && int(p.rows[from]) == rank+1
}

// eachPanelFrom visits the update of each panel that a column reaches from some entry on, with the rank of its first target.
func (p *plan) eachPanelFrom(column, entry, sources int32, visit func(rank int, u update)) {
	for end := p.start[column+1]; entry < end; {
		targets := int32(1)
		for entry+targets < end && p.rows[entry+targets]/panelWidth == p.rows[entry]/panelWidth {
			targets++
		}
		visit(int(p.rows[entry]), update{column, end - entry, (sources-1)*panelWidth + targets - 1})
		entry += targets
	}
}
