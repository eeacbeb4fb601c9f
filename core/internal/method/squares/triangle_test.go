package squares

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
)

func TestTheTriangleHasTheMatrixsOwnSquare(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		height, n := rapid.IntRange(1, 3*blockRows).Draw(t, "height"), rapid.IntRange(1, 8).Draw(t, "width")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		a, l, values := mat.NewDense(height, n, nil), layout{start: []int32{0}}, []float64(nil)
		for i := range height {
			for j := range n {
				if random.IntN(n) < j { // the first column is empty, and the others are ever fuller and larger
					a.Set(i, j, math.Pow10(3*j)*random.NormFloat64())
					l.cols, values = append(l.cols, int32(j)), append(values, a.At(i, j))
				}
			}
			l.start = append(l.start, int32(len(values)))
		}
		root := newTriangle(n)
		if err := root.reduce(l, values, newScratch(l, n), linalg.Limits{}); err != nil {
			t.Fatal(err)
		}
		var got, want mat.Dense
		r := mat.NewDense(n, n, root.Data)
		got.Mul(r.T(), r)
		want.Mul(a.T(), a)
		for j := range n {
			for k := range n {
				if !(math.Abs(got.At(j, k)-want.At(j, k)) <= 1e-12*math.Sqrt(want.At(j, j)*want.At(k, k))) {
					t.Fatalf("entry (%d, %d) of R'R is %v, and of A'A %v", j, k, got.At(j, k), want.At(j, k))
				}
			}
		}
	})
}
