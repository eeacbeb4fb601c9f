package ptn

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// rankOfFree is the rank of the free columns, by a singular value decomposition.
func rankOfFree(f *factored, invMetric []float64) int {
	dense := mat.NewDense(len(invMetric), len(f.byRow), nil)
	for j, inverse := range invMetric {
		f.addColumn(j, inverse, dense.RawRowView(j))
	}
	var svd mat.SVD
	svd.Factorize(dense, mat.SVDNone)
	return svd.Rank(1e-9)
}

func TestAnUpdatedBasisStaysMaximal(t *testing.T) {
	const rows, variables = 12, 24
	updated := 0
	for seed := range uint64(30) {
		random, a := rand.New(rand.NewPCG(seed, 7)), new(model.Matrix)
		for k := range 2 * variables {
			a.Rows, a.Cols, a.Values = append(a.Rows, random.IntN(rows)), append(a.Cols, k/2), append(a.Values, float64(1+random.IntN(3)))
		}
		f := newFactored(revised.NewMatrix(a, slices.Repeat([]bool{true}, rows), variables), box{}, linalg.Limits{})
		invMetric, p, residual := make([]float64, rows+variables), make([]float64, rows+variables), make([]float64, rows)
		for range 40 {
			for range 3 {
				invMetric[random.IntN(len(invMetric))] = float64(random.IntN(2))
			}
			if err := f.grow(invMetric); err != nil {
				t.Fatal(err)
			}
			updated += min(1, f.lu.Updates())
			basic := 0
			for j, inverse := range invMetric {
				p[j] = inverse * random.Float64()
				if f.isBasic(j) {
					basic++
				}
			}
			f.circulate(p)
			f.divergence(p, residual)
			if rank := rankOfFree(f, invMetric); basic != rank || vec.Largest(residual) > 1e-10 {
				t.Fatalf("seed %d: %d free basic variables for a rank of %d, and A p is %v", seed, basic, rank, residual)
			}
		}
	}
	if updated < 600 {
		t.Errorf("only %d of 1200 bases were updates", updated)
	}
}
