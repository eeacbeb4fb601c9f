package barrier

// sparse is a matrix stored by rows, with no repeated entries.
type sparse struct {
	start, cols []int32
	values      []float64
}

// compress merges the triplets that keep accepts. It also returns each triplet's slot in
// the matrix; those left out get the slot after the last, which values has room for.
func compress(rowCount, colCount int, rows, cols []int32, keep func(k int) (row, col int32, ok bool)) (sparse, []int32) {
	first := make([]int32, rowCount+2)
	for k := range rows {
		if i, _, ok := keep(k); ok {
			first[i+2]++
		}
	}
	for i := range rowCount {
		first[i+2] += first[i+1]
	}
	byRow, slots := make([]int32, first[rowCount+1]), make([]int32, len(cols))
	for k := range rows {
		slots[k] = -1
		if i, j, ok := keep(k); ok {
			byRow[first[i+1]], slots[k] = int32(k), j
			first[i+1]++
		}
	}
	a := sparse{start: make([]int32, rowCount+1), cols: make([]int32, 0, len(byRow))}
	after := make([]int32, colCount) // one past each column's latest slot
	for i := range rowCount {
		for _, k := range byRow[first[i]:first[i+1]] {
			j := slots[k]
			if after[j] <= a.start[i] {
				a.cols = append(a.cols, j)
				after[j] = int32(len(a.cols))
			}
			slots[k] = after[j] - 1
		}
		a.start[i+1] = int32(len(a.cols))
	}
	for k, slot := range slots {
		if slot < 0 {
			slots[k] = int32(len(a.cols))
		}
	}
	a.values = make([]float64, len(a.cols), len(a.cols)+1)
	return a, slots
}

// gather sums the triplets' values into their slots.
func (a *sparse) gather(slots []int32, values []float64) {
	all := a.values[:len(a.values)+1]
	clear(all)
	for k, slot := range slots {
		all[slot] += values[k]
	}
}

func (a *sparse) row(i int) ([]int32, []float64) {
	from, to := a.start[i], a.start[i+1]
	return a.cols[from:to], a.values[from:to]
}

// rowProduct returns row i times v.
func (a *sparse) rowProduct(i int, v []float64) (sum float64) {
	cols, values := a.row(i)
	for k, j := range cols {
		sum += values[k] * v[j]
	}
	return sum
}

// addTransposed adds A'y to out.
func (a *sparse) addTransposed(y, out []float64) {
	for i, yi := range y {
		cols, values := a.row(i)
		for k, j := range cols {
			out[j] += values[k] * yi
		}
	}
}

func floats(n int) []float64 { return make([]float64, n) }
