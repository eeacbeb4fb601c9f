package flow

import "nlpnet/core/internal/linalg/kernel"

// rowSums is a lane's part of a product by the side rows' Jacobian. It has only the rows that the lane's arcs are in.
type rowSums struct {
	rows []int32   // the dense ones first
	sums []float64 // negated
	// place is the index in rows of each of the lane's sparse entries, the first of which is firstEntry of inArcOrder.
	place      []int32
	firstEntry int32
	packed     []float64 // scratch, for the dense rows
}

// shareAmong gives each lane of the network's arcs its sums.
func (m *jacobian) shareAmong(lanes []lane, arcs int) {
	const spare = 8                     // keeps two lanes' sums out of one cache line
	place := make([]int32, len(m.norm)) // counted from 1
	for k := 0; k < len(lanes) && lanes[k].blocks[0].from < arcs; k++ {
		blocks := lanes[k].blocks
		from, to := m.byArc.start[blocks[0].from], m.byArc.start[blocks[len(blocks)-1].to]
		own := rowSums{rows: append([]int32(nil), m.dense.rows...), place: make([]int32, to-from), firstEntry: from}
		for e, slot := range m.byArc.items[from:to] {
			row := m.row[slot]
			if place[row] == 0 {
				own.rows = append(own.rows, row)
				place[row] = int32(len(own.rows))
			}
			own.place[e] = place[row] - 1
		}
		for _, row := range own.rows {
			place[row] = 0
		}
		own.sums, own.packed = make([]float64, len(own.rows), len(own.rows)+spare), make([]float64, len(m.dense.rows)+spare)
		lanes[k].rows = own
	}
}

// spreadOnRows adds J flows, for the arcs of a block, to its lane's sums.
func (p *problem) spreadOnRows(b block, flows []float64) {
	if p.side == nil || b.from >= p.net.arcs {
		return
	}
	m, own := p.side.jacobian, &b.lane.rows
	from, to := m.byArc.start[b.from], m.byArc.start[b.to]
	sums, place := own.sums, own.place[from-own.firstEntry:][:to-from]
	for k, e := range m.inArcOrder[from:to] {
		sums[place[k]] -= e.value * flows[e.arc]
	}
	m.dense.subtractProduct(sums[:len(m.dense.rows)], b.from, b.of(flows))
}

// addRowSums adds to each row a multiple of what has been spread on it, and clears the lanes' sums.
func (l *layout) addRowSums(rows []float64, factor float64) {
	for k := range l.lanes {
		own := &l.lanes[k].rows
		for place, sum := range own.sums {
			rows[own.rows[place]] -= factor * sum
		}
		clear(own.sums)
	}
}

// addRowForces adds a multiple of J' multipliers to a block's forces. The multipliers follow the nodes' potentials.
func (p *problem) addRowForces(b block, forces []float64, factor float64, potential []float64) {
	if p.side == nil || b.from >= p.net.arcs {
		return
	}
	m, multipliers := p.side.jacobian, potential[p.net.nodes:]
	for _, e := range m.inArcOrder[m.byArc.start[b.from]:m.byArc.start[b.to]] {
		forces[int(e.arc)-b.from] += factor * e.value * multipliers[e.row]
	}
	if len(m.dense.rows) > 0 {
		packed := m.dense.pack(b.lane.rows.packed, factor, multipliers)
		for j := range forces {
			forces[j] += kernel.Dot(m.dense.column(b.from+j), packed)
		}
	}
}
