package ptn

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// triangle is a dense upper triangle R, stored as a square by rows.
type triangle struct{ blas64.Triangular }

// resize makes R zero, of order n.
func (t *triangle) resize(n int) {
	t.Triangular = blas64.Triangular{N: n, Stride: n, Data: slices.Grow(t.Data[:0], n*n)[:n*n], Uplo: blas.Upper, Diag: blas.NonUnit}
	clear(t.Data)
}

// row returns a row from its diagonal onwards.
func (t *triangle) row(i int) []float64 { return t.Data[i*t.N+i : (i+1)*t.N] }

// factor takes R for the upper half of a symmetric matrix, overwrites it with the Cholesky factor,
// and reports whether there is one.
func (t *triangle) factor() bool {
	_, ok := lapack64.Potrf(blas64.Symmetric{N: t.N, Stride: t.N, Data: t.Data, Uplo: blas.Upper})
	return ok
}

// solve overwrites b with (R'R)⁻¹ b.
func (t *triangle) solve(b []float64) {
	vector := blas64.Vector{N: len(b), Inc: 1, Data: b}
	blas64.Trsv(blas.Trans, t.Triangular, vector)
	blas64.Trsv(blas.NoTrans, t.Triangular, vector)
}

// addRankOne overwrites R with the triangle of the QR factorisation of R + u v', by two passes
// of plane rotations (Gill, Golub, Murray and Saunders 1974). It destroys u.
func (t *triangle) addRankOne(u, v []float64) {
	from := func(i, column int) blas64.Vector {
		return blas64.Vector{N: t.N - column, Inc: 1, Data: t.Data[i*t.N+column:]}
	}
	for i := t.N - 2; i >= 0; i-- {
		var cosine, sine float64
		cosine, sine, u[i], _ = blas64.Rotg(u[i], u[i+1])
		blas64.Rot(from(i, i), from(i+1, i), cosine, sine)
	}
	floats.AddScaled(t.row(0), u[0], v)
	for i := range t.N - 1 {
		upper, lower := from(i, i), from(i+1, i)
		cosine, sine, _, _ := blas64.Rotg(upper.Data[0], lower.Data[0])
		blas64.Rot(upper, lower, cosine, sine)
		lower.Data[0] = 0
	}
}
