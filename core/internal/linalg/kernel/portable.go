package kernel

import "math"

// The portable twins of the assembly kernels. Each is documented at its exported wrapper.

func dotPortable(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	y = y[:len(x)]
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyPortable(alpha float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

// subtractProduct sets y -= A w, where A has k columns and w has stride ldw.
func subtractProduct(y, a []float64, lda int, w []float64, ldw, k int) {
	p := 0
	for ; p+4 <= k; p += 4 {
		a0, a1, a2, a3 := a[p*lda:][:len(y)], a[(p+1)*lda:][:len(y)], a[(p+2)*lda:][:len(y)], a[(p+3)*lda:][:len(y)]
		w0, w1, w2, w3 := w[p*ldw], w[(p+1)*ldw], w[(p+2)*ldw], w[(p+3)*ldw]
		for i := range y {
			y[i] -= (a0[i]*w0 + a1[i]*w1) + (a2[i]*w2 + a3[i]*w3)
		}
	}
	for ; p < k; p++ {
		axpyPortable(-w[p*ldw], a[p*lda:][:len(y)], y)
	}
}

func columnPortable(dst, src, a []float64, lda int, w []float64, ldw, k int) (sum, largest float64) {
	copy(dst, src)
	subtractProduct(dst, a, lda, w, ldw, k)
	for _, v := range dst[1:] {
		sum += v
		v = math.Abs(v)
		if v > largest {
			largest = v
		}
	}
	return sum, largest
}

func splitPortable(l, w []float64, alpha float64) {
	w = w[:len(l)]
	for i, v := range l {
		w[i], l[i] = v, alpha*v
	}
}

func multiplyPortable(dst, x, y []float64, alpha float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = x[i] * (alpha * y[i])
	}
}

func updatePortable(u *Update, from, to int) {
	for j := range min(u.Cols, to) {
		i := max(j, from)
		dst := u.Dst[j*u.DstStride+i : j*u.DstStride+to]
		copy(dst, u.Src[j*u.Stride+i:])
		subtractProduct(dst, u.L[i:], u.LStride, u.W[j:], u.Stride, u.Depth)
	}
}

func extendAddPortable(dst []float64, stride int, src []float64, places []int32, from, to int) {
	for j := from; j < to; j++ {
		column, rows := dst[int(places[j])*stride:], places[j:]
		for i, v := range src[j*len(places)+j:][:len(rows)] {
			column[rows[i]] += v
		}
	}
}

func forwardPortable(x, l []float64, stride, k int) {
	for j := range k {
		axpyPortable(-x[j], l[j*stride+j+1:j*stride+len(x)], x[j+1:])
	}
}

func backwardPortable(x, l []float64, stride, k int) {
	for j := k - 1; j >= 0; j-- {
		x[j] -= dotPortable(l[j*stride+j+1:j*stride+len(x)], x[j+1:])
	}
}
