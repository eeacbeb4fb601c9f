package squares

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
)

// triangle is the upper triangular factor R of a matrix with few columns, built from its rows by Givens rotations or Householder reflections.
type triangle struct{ blas64.Triangular }

func newTriangle(n int) triangle {
	return triangle{blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: max(1, n), Data: make([]float64, n*n)}}
}

func (t triangle) row(j int) []float64 { return t.Data[j*t.N : (j+1)*t.N] }

// absorb adds row row' to R'R, and leaves the row zero.
func (t triangle) absorb(row []float64) {
	for j := range t.N {
		own, entry := t.row(j)[j:], row[j]
		length := math.Sqrt(own[0]*own[0] + entry*entry)
		row[j] = 0
		if entry == 0 || length == 0 {
			continue
		}
		cos, sin, rest := own[0]/length, entry/length, row[j:]
		own[0] = length
		for k := 1; k < len(own); k++ {
			own[k], rest[k] = cos*own[k]+sin*rest[k], cos*rest[k]-sin*own[k]
		}
	}
}

// blockRows are absorbed at once by reflections, which unlike rotations take one square root for each column and run on vectors.
const blockRows = 256

// absorbBlock is absorb for blockRows rows, which are stored by columns.
func (t triangle) absorbBlock(block []float64) {
	column := func(j int) []float64 { return block[j*blockRows:][:blockRows] }
	for j := range t.N {
		own, below := t.row(j), column(j)
		if squares := kernel.Dot(below, below); squares != 0 {
			length := math.Sqrt(own[j]*own[j] + squares)
			for k := j + 1; k < t.N; k++ {
				entry := (own[j]*own[k] + kernel.Dot(below, column(k))) / length
				kernel.Axpy(-(own[k]+entry)/(own[j]+length), below, column(k))
				own[k] = entry
			}
			own[j] = length
		}
		clear(below)
	}
}

// newScratch returns what reduce needs for a matrix of this layout and width.
func newScratch(l layout, n int) []float64 {
	if l.height() < blockRows {
		return make([]float64, n)
	}
	return make([]float64, n*blockRows)
}

// reduce makes R'R the matrix A'A. scratch is zero, and stays so.
func (t triangle) reduce(l layout, values []float64, scratch []float64, limits linalg.Limits) error {
	clear(t.Data)
	first := 0
	for ; first+blockRows <= l.height(); first += blockRows {
		for i := range blockRows {
			cols, entries := l.row(first+i, values)
			for k, j := range cols {
				scratch[int(j)*blockRows+i] = entries[k]
			}
		}
		t.absorbBlock(scratch)
		if err := limits.Interrupted(); err != nil {
			return err
		}
	}
	for i := first; i < l.height(); i++ {
		cols, entries := l.row(i, values)
		for k, j := range cols {
			scratch[j] = entries[k]
		}
		t.absorb(scratch)
	}
	return limits.Interrupted()
}
