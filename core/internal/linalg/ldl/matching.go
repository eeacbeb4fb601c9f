package ldl

import (
	"math"

	"nlpnet/core/internal/linalg"
)

const (
	unmatched = -1
	// absent is the cost of a zero, and the distance of a row that has not been reached.
	absent = math.MaxInt32 / 2
)

// matching pairs rows with columns so that the product of the matched magnitudes is greatest,
// by shortest augmenting paths (Duff and Koster, 2001). An entry costs minus its binary
// exponent, so costs are small integers and the duals are exponents of a scaling under which
// no entry is much above 1 and every matched one is near it.
type matching struct {
	// Both triangles by columns: each item's row, and its entry in the factor's list.
	start, row, entry []int32
	cost              []int32

	rowDual, colDual []int32
	rowOf, colOf     []int32

	// The search from one column: tentative distances of rows, and the column each came from.
	distance, from []int32
	reached        []int32
	queue          queue
}

func newMatching(n int, rows, cols []int32) *matching {
	m := &matching{start: make([]int32, n+2)}
	for k, i := range rows {
		m.start[i+2]++
		if i != cols[k] {
			m.start[cols[k]+2]++
		}
	}
	for j := 1; j < len(m.start); j++ {
		m.start[j] += m.start[j-1]
	}
	for _, list := range [...]*[]int32{&m.row, &m.entry, &m.cost} {
		*list = make([]int32, m.start[n+1])
	}
	for _, list := range [...]*[]int32{&m.rowDual, &m.colDual, &m.rowOf, &m.colOf, &m.distance, &m.from} {
		*list = make([]int32, n)
	}
	add := func(i, j int32, k int) {
		m.row[m.start[j+1]], m.entry[m.start[j+1]] = i, int32(k)
		m.start[j+1]++
	}
	for k, i := range rows {
		add(i, cols[k], k)
		if i != cols[k] {
			add(cols[k], i, k)
		}
	}
	return m
}

// solve matches as many columns as the nonzeros allow.
func (m *matching) solve(values []float64, limits linalg.Limits) error {
	for at, k := range m.entry {
		m.cost[at] = absent
		if exponent := exponentOf(values[k]); exponent != 0 {
			m.cost[at] = exponentBias - exponent
		}
	}
	for i := range m.rowOf {
		m.rowOf[i], m.colOf[i], m.rowDual[i], m.distance[i] = unmatched, unmatched, 0, absent
	}
	for j := range int32(len(m.rowOf)) {
		m.matchDiagonal(j)
	}
	const itemsPerPoll = 1 << 18
	work := 0
	for j := range int32(len(m.rowOf)) {
		if m.rowOf[j] == unmatched {
			work += m.augment(j)
		}
		if work > itemsPerPoll {
			work = 0
			if err := limits.Interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

// matchDiagonal starts the dual of column j at its least cost, and takes the diagonal if that has it.
func (m *matching) matchDiagonal(j int32) {
	least, diagonal := int32(absent), int32(absent)
	for at := m.start[j]; at < m.start[j+1]; at++ {
		least = min(least, m.cost[at])
		if m.row[at] == j {
			diagonal = min(diagonal, m.cost[at])
		}
	}
	m.colDual[j] = least
	if least == absent {
		m.colDual[j] = 0
	} else if diagonal == least {
		m.rowOf[j], m.colOf[j] = j, j
	}
}

// augment is Dijkstra's search, over reduced costs, from a column to the nearest free row.
// It returns the number of items that it looked at.
func (m *matching) augment(root int32) (work int) {
	m.reached, m.queue = m.reached[:0], m.queue[:0]
	free, shortest := int32(unmatched), int32(absent)
	for j, distance := root, int32(0); distance < shortest; {
		work += int(m.start[j+1] - m.start[j])
		for at := m.start[j]; at < m.start[j+1]; at++ {
			i := m.row[at]
			through := distance + m.cost[at] - m.rowDual[i] - m.colDual[j]
			if m.cost[at] == absent || through >= min(shortest, m.distance[i]) {
				continue
			}
			if m.distance[i] == absent {
				m.reached = append(m.reached, i)
			}
			m.distance[i], m.from[i] = through, j
			if m.colOf[i] == unmatched {
				free, shortest = i, through
			} else {
				m.queue.push(through, i)
			}
		}
		j, distance = m.nearest()
	}
	if free != unmatched {
		m.flip(root, free, shortest)
	}
	for _, i := range m.reached {
		m.distance[i] = absent
	}
	return work
}

// nearest takes the closest row off the queue, and returns its column and its distance.
func (m *matching) nearest() (column, distance int32) {
	for len(m.queue) > 0 {
		if distance, i := m.queue.pop(); distance == m.distance[i] {
			return m.colOf[i], distance
		}
	}
	return unmatched, absent
}

// flip moves the duals to make the path to a free row tight, and exchanges its entries.
func (m *matching) flip(root, free, length int32) {
	m.colDual[root] += length
	for _, i := range m.reached {
		if slack := length - m.distance[i]; slack > 0 {
			m.rowDual[i] -= slack
			m.colDual[m.colOf[i]] += slack
		}
	}
	for i := free; i != unmatched; {
		j := m.from[i]
		m.colOf[i] = j
		i, m.rowOf[j] = m.rowOf[j], i
	}
}

// queue is a binary heap of rows, each with its distance in the high half. It is written out
// because container/heap would allocate for every item.
type queue []int64

func (q *queue) push(distance, row int32) {
	item := int64(distance)<<32 | int64(row)
	h := append(*q, item)
	at := len(h) - 1
	for ; at > 0 && h[(at-1)/2] > item; at = (at - 1) / 2 {
		h[at] = h[(at-1)/2]
	}
	h[at], *q = item, h
}

func (q *queue) pop() (distance, row int32) {
	h := *q
	top, item := h[0], h[len(h)-1]
	at := 0
	for child := 1; child < len(h)-1; at, child = child, 2*child+1 {
		if h[child+1] < h[child] {
			child++
		}
		if item <= h[child] {
			break
		}
		h[at] = h[child]
	}
	h[at], *q = item, h[:len(h)-1]
	return int32(top >> 32), int32(top)
}
