package flow

import (
	"slices"

	"nlpnet/core/internal/linalg"
)

// bytesPerTriplet covers the triplets, and the graph that is ordered from them.
const bytesPerTriplet = 64

// newtonMatrix is the nodes' matrix with a border for the side rows, if there are any,
//
//	[ A W A'   A W J'     ]
//	[ J W A'   J W J' + V ]
//
// where V holds the slacks' weights. No position in the border is listed twice, so it takes no more room than it must.
// The triplets are the diagonal, one for each coupled arc, those of each sparse row in turn, and then those of the dense rows.
type newtonMatrix struct {
	net      *layout
	jacobian *jacobian // nil if there are no rows
	coupled  []bool    // by arc: whether it counts off the diagonal

	rows, cols []int32
	// values leaves its first entries for the caller to set from diagonal.
	values, diagonal []float64
	rowEnd           []int          // where each sparse row's triplets end
	scratch          []float64      // by unknown; zero between uses
	dense            *denseAssembly // nil without dense rows
}

func newNewtonMatrix(net *layout, rows *jacobian) *newtonMatrix {
	m, order := &newtonMatrix{net: net, jacobian: rows, coupled: make([]bool, net.arcs)}, net.nodes
	if rows != nil {
		order += net.rows
		m.rowEnd, m.scratch = make([]int, net.rows), make([]float64, order)
		if len(rows.dense.rows) > 0 {
			m.dense = newDenseAssembly(m)
		}
	}
	m.diagonal = make([]float64, order)
	return m
}

func (m *newtonMatrix) add(row, col int32) { m.rows, m.cols = append(m.rows, row), append(m.cols, col) }

// findPattern lists the triplets, for the chosen arcs coupled.
func (m *newtonMatrix) findPattern(chosen func(arc int32) bool, limits linalg.Limits) error {
	net := m.net
	m.rows, m.cols = slices.Grow(m.rows[:0], len(m.diagonal)+net.arcs), slices.Grow(m.cols[:0], len(m.diagonal)+net.arcs)
	for i := range int32(len(m.diagonal)) {
		m.add(i, i)
	}
	for j := range int32(net.arcs) {
		m.coupled[j] = chosen(j) && (net.tail[j] != net.head[j] || net.gain != nil)
		if m.coupled[j] && net.tail[j] != net.head[j] {
			m.add(net.tail[j], net.head[j])
		}
	}
	if m.jacobian != nil {
		if err := m.findBorder(limits); err != nil {
			return err
		}
	}
	m.values = slices.Grow(m.values[:0], len(m.rows))[:len(m.rows)]
	return limits.Interrupted()
}

func (m *newtonMatrix) findBorder(limits linalg.Limits) error {
	net, jacobian, nodes := m.net, m.jacobian, int32(m.net.nodes)
	dense := jacobian.dense.rows
	reserve := func() error {
		return limits.Reserve("the side rows' matrix", bytesPerTriplet*int64(len(m.rows)+len(dense)*(net.nodes+len(dense))))
	}
	seenBy := make([]int32, len(m.diagonal)) // the last row's unknown to meet each; no row's is zero
	for i := range net.rows {
		own := nodes + int32(i)
		meet := func(unknown int32) {
			if seenBy[unknown] != own {
				seenBy[unknown] = own
				m.add(own, unknown)
			}
		}
		arcs, _ := jacobian.sparseRow(i)
		for _, j := range arcs {
			if m.coupled[j] {
				meet(net.tail[j])
				meet(net.head[j])
			}
			for _, slot := range jacobian.byArc.at(int(j)) {
				if jacobian.row[slot] >= int32(i) {
					break
				}
				meet(nodes + jacobian.row[slot])
			}
		}
		for k := 0; k < len(dense) && len(arcs) > 0; k++ {
			meet(nodes + dense[k])
		}
		m.rowEnd[i] = len(m.rows)
		if err := reserve(); err != nil {
			return err
		}
	}
	more := len(dense) * (net.nodes + len(dense)/2)
	m.rows, m.cols = slices.Grow(m.rows, more), slices.Grow(m.cols, more)
	for node := range nodes {
		for _, i := range dense {
			m.add(nodes+i, node)
		}
	}
	for k, i := range dense {
		for _, other := range dense[k+1:] {
			m.add(nodes+other, nodes+i)
		}
	}
	return nil
}

// assemble sets diagonal and the values off it, from the weights of the arcs and then of the slacks.
func (m *newtonMatrix) assemble(weights []float64, limits linalg.Limits) error {
	net, next := m.net, len(m.diagonal)
	clear(m.diagonal)
	for j, weight := range weights[:net.arcs] {
		tail, head, gain := net.tail[j], net.head[j], net.gainOf(j)
		if tail == head {
			m.diagonal[tail] += weight * (1 - gain) * (1 - gain)
			continue
		}
		m.diagonal[tail] += weight
		m.diagonal[head] += weight * gain * gain
		if m.coupled[j] {
			m.values[next] = -weight * gain
			next++
		}
	}
	if m.jacobian == nil {
		return nil
	}
	copy(m.diagonal[net.nodes:], weights[net.arcs:])
	for i, end := range m.rowEnd {
		m.scatterRow(i, weights)
		for ; next < end; next++ {
			m.values[next], m.scratch[m.cols[next]] = m.scratch[m.cols[next]], 0
		}
	}
	if m.dense == nil {
		return nil
	}
	return m.dense.assemble(m.values[next:], weights, limits)
}

// scatterRow adds a sparse row's entries to scratch, and its own to diagonal.
func (m *newtonMatrix) scatterRow(i int, weights []float64) {
	net, jacobian, rowScratch := m.net, m.jacobian, m.scratch[m.net.nodes:]
	arcs, values := jacobian.sparseRow(i)
	for k, j := range arcs {
		term := weights[j] * values[k]
		m.diagonal[net.nodes+i] += term * values[k]
		if m.coupled[j] {
			m.scratch[net.tail[j]] += term
			m.scratch[net.head[j]] -= term * net.gainOf(int(j))
		}
		for _, slot := range jacobian.byArc.at(int(j)) {
			if jacobian.row[slot] >= int32(i) {
				break
			}
			rowScratch[jacobian.row[slot]] += term * jacobian.values[slot]
		}
		for d, other := range jacobian.dense.rows {
			rowScratch[other] += term * jacobian.dense.column(int(j))[d]
		}
	}
}
