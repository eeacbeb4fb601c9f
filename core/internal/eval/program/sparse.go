package program

// Sparse is a matrix stored by rows, with no repeated entries and no zeros.
type Sparse struct {
	Start, Index []int32
	Values       []float64
}

// NewSparse sums triplets into a matrix. With mirrored set, each one off the diagonal also stands for its mirror image.
func NewSparse[I int | int32](rowCount, colCount int, rows, cols []I, values []float64, mirrored bool) Sparse {
	next := make([]int32, rowCount+2)
	for k, i := range rows {
		next[i+2]++
		if mirrored && cols[k] != i {
			next[cols[k]+2]++
		}
	}
	for i := range rowCount {
		next[i+2] += next[i+1]
	}
	a := Sparse{Index: make([]int32, next[rowCount+1]), Values: make([]float64, next[rowCount+1])}
	for k, i := range rows {
		j := cols[k]
		a.Index[next[i+1]], a.Values[next[i+1]] = int32(j), values[k]
		next[i+1]++
		if mirrored && j != i {
			a.Index[next[j+1]], a.Values[next[j+1]] = int32(i), values[k]
			next[j+1]++
		}
	}
	a.Start = next[:rowCount+1]
	a.merge(colCount)
	return a
}

// merge sums each row's repeated entries, and drops its zeros.
func (a *Sparse) merge(colCount int) {
	sums, count := make([]float64, colCount), int32(0)
	for i := range a.Rows() {
		cols, values := a.Row(i)
		for k, j := range cols {
			sums[j] += values[k]
		}
		a.Start[i] = count
		for _, j := range cols {
			if sums[j] != 0 {
				a.Index[count], a.Values[count], sums[j] = j, sums[j], 0
				count++
			}
		}
	}
	a.Start[a.Rows()], a.Index, a.Values = count, a.Index[:count], a.Values[:count]
}

// Rows returns the number of rows.
func (a *Sparse) Rows() int { return len(a.Start) - 1 }

// Row returns the columns and the values of a row's entries.
func (a *Sparse) Row(i int) ([]int32, []float64) {
	from, to := a.Start[i], a.Start[i+1]
	return a.Index[from:to], a.Values[from:to:to][:to-from]
}

// AddProduct adds weight A x to out.
func (a *Sparse) AddProduct(weight float64, x, out []float64) {
	if len(a.Index) == 0 {
		return
	}
	index, values, k := a.Index, a.Values[:len(a.Index)], 0
	out = out[:a.Rows()]
	for i, end := range a.Start[1:][:len(out)] {
		sum := 0.0
		for ; k < int(end); k++ {
			sum += values[k] * x[index[k]]
		}
		out[i] += weight * sum
	}
}

// Transposed returns the transpose of a matrix with so many columns.
func (a *Sparse) Transposed(colCount int) Sparse {
	next := make([]int32, colCount+2)
	for _, j := range a.Index {
		next[j+2]++
	}
	for j := range colCount {
		next[j+2] += next[j+1]
	}
	t := Sparse{Start: next[:colCount+1], Index: make([]int32, len(a.Index)), Values: make([]float64, len(a.Index))}
	for i := range a.Rows() {
		cols, values := a.Row(i)
		for k, j := range cols {
			t.Index[next[j+1]], t.Values[next[j+1]] = int32(i), values[k]
			next[j+1]++
		}
	}
	return t
}

// Diagonal returns the entry of row j in column j.
func (a *Sparse) Diagonal(j int) float64 {
	cols, values := a.Row(j)
	for k, col := range cols {
		if int(col) == j {
			return values[k]
		}
	}
	return 0
}
