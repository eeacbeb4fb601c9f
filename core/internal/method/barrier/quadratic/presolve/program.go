// Package presolve prepares a linear or quadratic program: Reduce removes the rows and variables that need no solving,
// and Equilibrate scales what is left. Each carries any iterate back, multipliers included, so that the method
// can stop on the shared check of the caller's own data, and show the caller every variable.
package presolve

import "slices"

// Program is
//
//	minimise   Cost'x + x'Qx/2
//	subject to RowLower <= A x <= RowUpper,   Lower <= x <= Upper
//
// Q holds both triangles. At a solution Cost + Q x - A'y are the reduced costs.
type Program struct {
	Cost, Lower, Upper []float64
	RowLower, RowUpper []float64
	A, Q               Sparse
}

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
	for i := range a.Rows() {
		cols, values := a.Row(i)
		sum := 0.0
		for k, j := range cols {
			sum += values[k] * x[j]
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

// submatrix returns some rows, in the columns that have a place.
func (a *Sparse) submatrix(rows []int, place []int32) Sparse {
	sub := Sparse{Start: make([]int32, 1, len(rows)+1), Index: make([]int32, 0, len(a.Index)), Values: make([]float64, 0, len(a.Index))}
	for _, i := range rows {
		cols, values := a.Row(i)
		for k, j := range cols {
			if place[j] >= 0 {
				sub.Index, sub.Values = append(sub.Index, place[j]), append(sub.Values, values[k])
			}
		}
		sub.Start = append(sub.Start, int32(len(sub.Index)))
	}
	return sub
}

// ReducedCosts sets out = Cost + Q x - A'y.
func (p *Program) ReducedCosts(x, y, out []float64) {
	copy(out, p.Cost)
	p.Q.AddProduct(1, x, out)
	for i, multiplier := range y {
		if multiplier != 0 {
			p.subtractRow(i, multiplier, out)
		}
	}
}

func (p *Program) subtractRow(i int, weight float64, out []float64) {
	cols, values := p.A.Row(i)
	for k, j := range cols {
		out[j] -= weight * values[k]
	}
}

// withOwnVectors returns a copy that shares only the matrices.
func (p Program) withOwnVectors() Program {
	for _, vector := range [...]*[]float64{&p.Cost, &p.Lower, &p.Upper, &p.RowLower, &p.RowUpper} {
		*vector = slices.Clone(*vector)
	}
	return p
}
