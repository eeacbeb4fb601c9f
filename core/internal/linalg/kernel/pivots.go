package kernel

import "math"

// columnVectors is the tallest column that the assembly holds in registers.
const columnVectors = 8

// PivotTest says which 1 by 1 pivots Eliminate may take.
type PivotTest struct {
	// A pivot must be finite, exceed Least in magnitude, and be at least Threshold times
	// the largest magnitude under it.
	Threshold, Least float64
	// FromSum takes minus the sum of the entries under the diagonal as the pivot, in place
	// of the diagonal. Threshold must then be zero.
	FromSum bool
}

// ShortColumn returns the most rows at which Eliminate outruns a matrix product.
func ShortColumn() int { return columnVectors * lanes() }

// Eliminate takes the pivots [from, to) of the lower triangle a in order, up to the first that
// fails the test. It returns where it stopped, and how many pivots were negative.
//
// Each column is first updated by the earlier ones from applied on. Then it is left in a, and
// divided by its pivot in l, whose stride is the order; the inverse pivot goes on the diagonal
// of l and zero just above. The stride of a must be at least the order rounded up to a multiple
// of Padding. l needs Padding in its capacity, and its later columns are overwritten.
func (t *PivotTest) Eliminate(a []float64, stride int, l []float64, order, applied, from, to int) (end, negative int) {
	for j := from; j < to; {
		var taken, signs int
		wanted := 1
		if width := lanes(); vector && order-j <= columnVectors*width {
			wanted = min(width, to-j)
			_, _ = a[:to*stride+Padding], l[:to*order+Padding]
			taken, signs = pivotsVector(&a[j*(stride+1)], stride, &l[j*(order+1)], order, order-j, wanted,
				&a[applied*stride+j], &l[applied*order+j], j-applied, t.Threshold, t.Least, t.FromSum)
		} else {
			taken, signs, _ = t.trySingle(a, stride, l, order, applied, j)
		}
		if j > 0 {
			l[j*(order+1)-1] = 0
		}
		j, negative = j+taken, negative+signs
		if taken < wanted {
			return j, negative
		}
	}
	return to, negative
}

// trySingle takes column j if it passes, and otherwise leaves it up to date in l. It returns the largest magnitude under its diagonal.
func (t *PivotTest) trySingle(a []float64, stride int, l []float64, order, applied, j int) (taken, negative int, largest float64) {
	column, product := l[j*(order+1):(j+1)*order], a[j*(stride+1):]
	sum, largest := Column(column, product, l[applied*order+j:], order, a[applied*stride+j:], stride, j-applied)
	pivot := column[0]
	if t.FromSum {
		pivot = -sum
	}
	if size := math.Abs(pivot); size >= t.Threshold*largest && size > t.Least && size <= math.MaxFloat64 {
		Split(column, product, 1/pivot)
		column[0] = 1 / pivot
		return 1, int(math.Float64bits(pivot) >> 63), largest
	}
	return 0, 0, largest
}

// ClearLower zeroes the lower triangle of a, and some of the rest. Both the stride and the
// number of columns must be at least the order rounded up to a multiple of Padding.
func ClearLower(a []float64, stride, order int) {
	if vector && order <= ShortColumn() {
		clearLowerVector(first(a, (order+Padding-1)/Padding*Padding*stride), stride, order)
		return
	}
	for j := range order {
		clear(a[j*stride+j/Padding*Padding : (j+1)*stride])
	}
}
