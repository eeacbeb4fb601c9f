package kernel

import (
	"math"
	"unsafe"
)

// Aligned returns x from its first cache line on, which drops fewer than Padding elements.
func Aligned(x []float64) []float64 { return x[-uintptr(unsafe.Pointer(&x[0]))%(8*Padding)/8:] }

// first returns the address of x[0], and checks for the assembly that n > 0 elements follow.
func first(x []float64, n int) *float64 { return &x[:n][0] }

// Dot returns the sum of x[i] y[i].
func Dot(x, y []float64) float64 {
	if n := len(x); vector && n > 0 {
		return dotVector(&x[0], first(y, n), n)
	}
	return dotPortable(x, y)
}

// Norm returns the Euclidean norm, with no care for overflow.
func Norm(x []float64) float64 { return math.Sqrt(Dot(x, x)) }

// Axpy adds alpha x to y.
func Axpy(alpha float64, x, y []float64) {
	if n := len(x); vector && n > 0 {
		axpyVector(alpha, &x[0], first(y, n), n)
		return
	}
	axpyPortable(alpha, x, y)
}

// Multiply sets dst[i] = x[i] (alpha y[i]). dst may be x or y.
func Multiply(dst, x, y []float64, alpha float64) {
	if n := len(dst); vector && n > 0 {
		multiplyVector(&dst[0], first(x, n), first(y, n), n, alpha)
		return
	}
	multiplyPortable(dst, x, y, alpha)
}

// Column sets dst = src - A w, where A has k columns and w has stride ldw. It returns the sum
// and the largest magnitude of dst[1:]. dst may be src; no operand may be empty.
func Column(dst, src, a []float64, lda int, w []float64, ldw, k int) (sum, largest float64) {
	if n := len(dst); vector {
		last := max(k-1, 0)
		return columnVector(&dst[0], first(src, n), n, first(a, last*lda+n), lda, first(w, last*ldw+1), ldw, k)
	}
	return columnPortable(dst, src, a, lda, w, ldw, k)
}

// Split copies l, which is not empty, to w and then multiplies l by alpha.
func Split(l, w []float64, alpha float64) {
	if vector {
		splitVector(&l[0], first(w, len(l)), len(l), alpha)
		return
	}
	splitPortable(l, w, alpha)
}

// ExtendAdd adds the columns [from, to) of a lower triangle to dst: entry (i, j) goes to
// (places[i], places[j]). The triangle is stored in a square, and places ascend strictly.
// What lies above the diagonal of dst may change. Both need Padding in their capacity.
func ExtendAdd(dst []float64, stride int, src []float64, places []int32, from, to int) {
	if n := len(places); vector && from < to {
		end := int(places[to-1])*stride + int(places[n-1]) + Padding
		extendAddVector(first(dst, end), stride, first(src, to*n+Padding), &places[0], n, from, to)
		return
	}
	extendAddPortable(dst, stride, src, places, from, to)
}

// Forward solves in place with a unit lower triangle of the order of x, whose first k > 0
// columns are in l and whose others are the identity's. Both need Padding in their capacity.
func Forward(x, l []float64, stride, k int) {
	if n := len(x); vector {
		forwardVector(first(x, n+Padding), n, first(l, (k-1)*stride+n+Padding), stride, k)
		return
	}
	forwardPortable(x, l, stride, k)
}

// Backward is Forward with the transpose.
func Backward(x, l []float64, stride, k int) {
	if n := len(x); vector {
		backwardVector(&x[0], n, first(l, (k-1)*stride+n), stride, k)
		return
	}
	backwardPortable(x, l, stride, k)
}
