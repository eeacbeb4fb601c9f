package squares

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/model"
)

// layout is the pattern of a matrix whose row i has the entries from start[i] up to start[i+1], in the order of their columns.
type layout struct{ start, cols []int32 }

// newLayout returns the layout of some positions, and the place in it of each. Repeats share a place.
func newLayout[Index int | int32](height int, rows, cols []Index) (l layout, places []int32) {
	order := make([]int32, len(rows))
	for k := range order {
		order[k] = int32(k)
	}
	compare := func(a, b int32) int { return cmp.Or(cmp.Compare(rows[a], rows[b]), cmp.Compare(cols[a], cols[b])) }
	slices.SortFunc(order, compare)
	l, places = layout{make([]int32, height+1), make([]int32, 0, len(rows))}, make([]int32, len(rows))
	for at, k := range order {
		if at == 0 || compare(order[at-1], k) != 0 {
			l.cols = append(l.cols, int32(cols[k]))
			l.start[rows[k]+1]++
		}
		places[k] = int32(len(l.cols) - 1)
	}
	for i := range height {
		l.start[i+1] += l.start[i]
	}
	return l, places
}

func (l layout) height() int { return len(l.start) - 1 }

// from leaves out the rows before the first. The values stay those of the whole matrix.
func (l layout) from(first int) layout { return layout{l.start[first:], l.cols} }

func (l layout) row(i int, values []float64) ([]int32, []float64) {
	return l.cols[l.start[i]:l.start[i+1]], values[l.start[i]:l.start[i+1]]
}

// matrix returns a copy of the first rows.
func (l layout) matrix(values []float64, rows int) *model.Matrix {
	from, to := l.start[0], l.start[rows]
	a := &model.Matrix{Pattern: model.Pattern{Rows: make([]int, 0, to-from), Cols: make([]int, 0, to-from)}, Values: slices.Clone(values[from:to])}
	for i := range rows {
		for _, j := range l.cols[l.start[i]:l.start[i+1]] {
			a.Rows, a.Cols = append(a.Rows, i), append(a.Cols, int(j))
		}
	}
	return a
}

// transposeTimes sets out = A'v.
func (l layout) transposeTimes(values, v, out []float64) {
	clear(out)
	for i, weight := range v {
		cols, entries := l.row(i, values)
		for k, j := range cols {
			out[j] += weight * entries[k]
		}
	}
}

// normalTimes sets out = A'A v.
func (l layout) normalTimes(values, v, out []float64) {
	clear(out)
	for i := range l.height() {
		cols, entries := l.row(i, values)
		sum := 0.0
		for k, j := range cols {
			sum += entries[k] * v[j]
		}
		for k, j := range cols {
			out[j] += sum * entries[k]
		}
	}
}

// columnNorms writes the length of each column.
func (l layout) columnNorms(values, norms []float64) {
	clear(norms)
	for k := l.start[0]; k < int32(len(l.cols)); k++ {
		norms[l.cols[k]] += values[k] * values[k]
	}
	for j, sum := range norms {
		norms[j] = math.Sqrt(sum)
	}
}

// scaleRows writes the entries with each row times the square root of its weight.
func (l layout) scaleRows(values []float64, weight func(i int) float64, out []float64) {
	for i := range l.height() {
		root := math.Sqrt(weight(i))
		for k := l.start[i]; k < l.start[i+1]; k++ {
			out[k] = root * values[k]
		}
	}
}

func (l layout) divideColumns(values, by []float64) {
	for k, j := range l.cols {
		values[k] /= by[j]
	}
}
