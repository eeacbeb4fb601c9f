package ptn

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// solveFactored overwrites b with (R'R)⁻¹ b, for an upper triangle R.
func solveFactored(root *mat.TriDense, b []float64) {
	vector := blas64.Vector{N: len(b), Inc: 1, Data: b}
	blas64.Trsv(blas.Trans, root.RawTriangular(), vector)
	blas64.Trsv(blas.NoTrans, root.RawTriangular(), vector)
}

// addRankOne overwrites an upper triangle R with the triangle of the QR factorisation of
// R + u v', by two passes of plane rotations (Gill, Golub, Murray and Saunders 1974). It destroys u.
func addRankOne(root *mat.TriDense, u, v []float64) {
	raw := root.RawTriangular()
	row := func(i, from int) blas64.Vector {
		return blas64.Vector{N: raw.N - from, Inc: 1, Data: raw.Data[i*raw.Stride+from:]}
	}
	for i := raw.N - 2; i >= 0; i-- {
		var cosine, sine float64
		cosine, sine, u[i], _ = blas64.Rotg(u[i], u[i+1])
		blas64.Rot(row(i, i), row(i+1, i), cosine, sine)
	}
	floats.AddScaled(raw.Data[:raw.N], u[0], v)
	for i := range raw.N - 1 {
		upper, lower := row(i, i), row(i+1, i)
		cosine, sine, _, _ := blas64.Rotg(upper.Data[0], lower.Data[0])
		blas64.Rot(upper, lower, cosine, sine)
		lower.Data[0] = 0
	}
}
