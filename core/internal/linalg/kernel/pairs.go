package kernel

import "math"

// LeastDeterminant is the share of its squared coupling under which the determinant of a 2 by 2 pivot is mostly cancellation.
const LeastDeterminant = 0.25

// EliminatePairs is Eliminate, but a column that fails is tried together with the next, as a 2 by 2 pivot P with one
// eigenvalue of each sign. That passes if |P⁻¹| times the largest entries under the two diagonals is below 1/Threshold
// (Duff and Reid). P⁻¹ goes on the diagonal of l and just above. It also returns how many pairs it took.
func (t *PivotTest) EliminatePairs(a []float64, stride int, l []float64, order, applied, from, to int) (end, negative, pairs int) {
	for j := from; j < to; {
		var taken, signs, paired int
		wanted := 1
		if width := lanes(); vector && hasAVX2 && order-j <= columnVectors*width {
			wanted = min(width, to-j)
			_, _ = a[:to*stride+Padding], l[:to*order+Padding]
			taken, signs, paired = pairsVector(&a[j*(stride+1)], stride, &l[j*(order+1)], order, order-j, wanted,
				&a[applied*stride+j], &l[applied*order+j], j-applied, t.Threshold, t.Least)
		} else {
			var largest float64
			taken, signs, largest = t.trySingle(a, stride, l, order, applied, j)
			if taken == 0 && j+1 < to {
				paired = t.tryPair(a, stride, l, order, applied, j, largest)
				taken, signs = 2*paired, paired
			}
		}
		if j > 0 {
			l[j*(order+1)-1] = 0
		}
		j, negative, pairs = j+taken, negative+signs, pairs+paired
		if taken < max(1, wanted-1) { // the last column of a block has not been tried with the next
			return j, negative, pairs
		}
	}
	return to, negative, pairs
}

// tryPair returns 1 if it takes columns j and j+1, of which the first is up to date in l.
func (t *PivotTest) tryPair(a []float64, stride int, l []float64, order, applied, j int, restFirst float64) int {
	first, second := l[j*(order+1):(j+1)*order], l[(j+1)*order+j:(j+2)*order]
	_, restSecond := Column(second[1:], a[(j+1)*(stride+1):], l[applied*order+j+1:], order, a[applied*stride+j+1:], stride, j-applied)
	sizeA, sizeB, sizeC := math.Abs(first[0]), math.Abs(first[1]), math.Abs(second[1])
	size := sizeB*sizeB - first[0]*second[1]
	growth := max(sizeC*restFirst+sizeB*restSecond, sizeB*restFirst+sizeA*restSecond)
	if !(size > max(LeastDeterminant*sizeB*sizeB, t.Least*max(sizeB, sizeC), t.Threshold*growth) && size <= math.MaxFloat64) {
		return 0
	}
	SplitPair(first, second, a[j*(stride+1):], a[(j+1)*stride+j:], -size)
	return 1
}

// SplitPair is Split for the two columns of a 2 by 2 pivot P with this determinant, which both start in the row of the
// first diagonal. It copies them to v and w, multiplies them by P⁻¹, and puts the upper triangle of P⁻¹ in the place of P.
func SplitPair(first, second, v, w []float64, determinant float64) {
	inverseA, inverseB, inverseC := second[1]/determinant, -first[1]/determinant, first[0]/determinant
	if n := len(first); n > 2 {
		Split(first[2:], v[2:], inverseA)
		Split(second[2:n], w[2:], inverseC)
		Axpy(inverseB, w[2:n], first[2:])
		Axpy(inverseB, v[2:n], second[2:])
	}
	first[0], first[1], second[0], second[1] = inverseA, 0, inverseB, inverseC
}
