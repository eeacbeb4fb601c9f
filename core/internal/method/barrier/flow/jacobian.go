package flow

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// A row with an entry for one arc in denseShare is dense, if there are fewestDense such rows. The vector
	// kernels then repay their work on the zeros.
	denseShare, fewestDense = 4, 8
	// bytesPerEntry bounds the lists for one entry of a sparse row, and the storage for one of a dense row.
	bytesPerEntry = 48
)

// jacobian is the side rows' Jacobian J, with repeated entries merged. It is laid out once for a pattern.
type jacobian struct {
	// values has the slots of the sparse rows, and then the dense panel. slot is where each entry of the pattern goes.
	values []float64
	slot   []uint32
	// byRow lists the arcs of each sparse row, in the order of their slots. A dense row has none.
	byRow lists
	// byArc lists the slots of each arc, by rising row, and row gives the row of each slot.
	byArc lists
	row   []int32
	// inArcOrder repeats the sparse entries as byArc lists them, so that a product passes over the arcs in order.
	inArcOrder []entry
	dense      densePanel
	// norm is the Euclidean norm of each row, which converts flows to the row's units. It is 1 for a row of zeros.
	norm []float64
	// unit multiplies each of the caller's rows. It makes the norm of a linear one 1, so that all their slacks are flows.
	unit     []float64
	isLinear []bool
	revision int // counts the loads
}

type entry struct {
	row, arc int32
	value    float64
}

// lists is several lists of numbers, end to end.
type lists struct{ start, items []int32 }

func (l lists) at(k int) []int32 { return l.items[l.start[k]:l.start[k+1]] }

// groupBy lists, for each key under count, the indices that have it.
func groupBy(keys []int32, count int) lists {
	start, items := vec.GroupBy(keys, count)
	return lists{start, items}
}

func newJacobian(pattern eval.Pattern, isLinear []bool, arcs int, limits linalg.Limits) (*jacobian, error) {
	rows := len(isLinear)
	if err := limits.Reserve("the side rows", bytesPerEntry*int64(len(pattern.Rows))); err != nil {
		return nil, err
	}
	m := &jacobian{
		slot: linalg.Large[uint32](len(pattern.Rows)), byRow: lists{start: make([]int32, rows+1)},
		norm: make([]float64, rows), unit: make([]float64, rows), isLinear: isLinear,
	}
	denseIndex, dense := findDenseRows(pattern, rows, arcs)
	var sparseRows, sparsePlaces []int32
	for k, i := range pattern.Rows {
		if denseIndex[i] < 0 {
			sparseRows, sparsePlaces = append(sparseRows, i), append(sparsePlaces, int32(k))
		}
	}
	entries := groupBy(sparseRows, rows)
	m.byRow.items, m.row = make([]int32, 0, len(sparseRows)), make([]int32, 0, len(sparseRows))
	lastSlot := make([]int32, arcs) // counted from 1
	for i := range rows {
		for _, entry := range entries.at(i) {
			k := sparsePlaces[entry]
			j := pattern.Cols[k]
			if lastSlot[j] <= m.byRow.start[i] {
				m.byRow.items, m.row = append(m.byRow.items, j), append(m.row, int32(i))
				lastSlot[j] = int32(len(m.row))
			}
			m.slot[k] = uint32(lastSlot[j] - 1)
		}
		m.byRow.start[i+1] = int32(len(m.row))
	}
	m.byArc, m.inArcOrder = groupBy(m.byRow.items, arcs), make([]entry, len(m.row))
	m.values = linalg.Large[float64](len(m.row) + panelSize(len(dense), arcs))
	m.dense = newDensePanel(dense, arcs, m.values[len(m.row):])
	for k, i := range pattern.Rows {
		if index := denseIndex[i]; index >= 0 {
			m.slot[k] = uint32(len(m.row) + int(pattern.Cols[k])*m.dense.stride + int(index))
		}
	}
	return m, limits.Interrupted()
}

// findDenseRows lists the dense rows, and gives each row's index among them, or -1.
func findDenseRows(pattern eval.Pattern, rows, arcs int) (index, dense []int32) {
	index = make([]int32, rows)
	for _, i := range pattern.Rows {
		index[i]++
	}
	for i, entries := range index {
		if denseShare*int(entries) >= arcs {
			dense = append(dense, int32(i))
		}
		index[i] = -1
	}
	if len(dense) < fewestDense || len(pattern.Rows)+panelSize(len(dense), arcs) > math.MaxInt32 {
		return index, nil
	}
	for k, i := range dense {
		index[i] = int32(k)
	}
	return index, dense
}

// load takes the entries in the order of the pattern.
func (m *jacobian) load(entries []float64) {
	clear(m.values)
	for k, value := range entries {
		m.values[m.slot[k]] += value
	}
	m.revision++
	clear(m.norm)
	for slot, i := range m.row {
		m.norm[i] += m.values[slot] * m.values[slot]
	}
	m.dense.addSquares(m.norm, nil)
	for i, square := range m.norm {
		m.norm[i], m.unit[i] = math.Sqrt(square), 1
		if square == 0 {
			m.norm[i] = 1
		} else if m.isLinear[i] && square <= math.MaxFloat64 {
			m.norm[i], m.unit[i] = 1, 1/m.norm[i]
		}
	}
	for slot, i := range m.row {
		m.values[slot] *= m.unit[i]
	}
	m.dense.scale(m.unit)
	for k, slot := range m.byArc.items {
		m.inArcOrder[k] = entry{m.row[slot], m.byRow.items[slot], m.values[slot]}
	}
}

// flowNorm is the Euclidean norm of some rows' values, each measured as a flow.
func (m *jacobian) flowNorm(rows []float64) float64 {
	total := 0.0
	for i, norm := range m.norm {
		total += (rows[i] / norm) * (rows[i] / norm)
	}
	return math.Sqrt(total)
}

// sparseRow returns the arcs and the values of a row, unless it is dense.
func (m *jacobian) sparseRow(i int) (arcs []int32, values []float64) {
	arcs = m.byRow.at(i)
	return arcs, m.values[m.byRow.start[i]:][:len(arcs)]
}

// addProduct sets rows += factor J flows.
func (m *jacobian) addProduct(rows []float64, factor float64, flows []float64) {
	for _, e := range m.inArcOrder {
		rows[e.row] += factor * e.value * flows[e.arc]
	}
	m.dense.addProduct(rows, factor, flows)
}

// addTransposedProduct sets flows += W J' rows.
func (m *jacobian) addTransposedProduct(flows, weight, rows []float64) {
	for _, e := range m.inArcOrder {
		flows[e.arc] += weight[e.arc] * e.value * rows[e.row]
	}
	packed := m.dense.pack(m.dense.packed, 1, rows)
	for j := range m.dense.arcs {
		flows[j] += weight[j] * kernel.Dot(m.dense.column(j), packed)
	}
}

// pairs counts the products that forming J W J' takes for the sparse rows.
func (m *jacobian) pairs() (count int) {
	for j := range len(m.byArc.start) - 1 {
		entries := len(m.byArc.at(j))
		count += entries * (entries - 1) / 2
	}
	return count
}
