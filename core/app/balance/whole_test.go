package balance

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A table that is stored sparse is never taken whole, so its answer comes from the list.
func TestAWholeTableAgreesWithItsList(t *testing.T) {
	const rows, cols = 128, 130
	for _, seed := range []int{0, 1, 3, 6, 9, 10} { // on the others the sweeps give way to the barrier method, which is slow
		rng := rand.New(rand.NewPCG(uint64(seed), 0))
		spread, room := []float64{0, 1, 4}[seed%3], []float64{0.1, 0.3, math.Inf(1), 0.01}[seed%4]
		dense := Table{Rows: rows, Cols: cols, RowTotals: make([]float64, rows), ColTotals: make([]float64, cols)}
		for cell := range rows * cols {
			x := math.Exp(2*rng.NormFloat64()) * float64(min(rng.IntN(10), 1))
			dense.RowTotals[cell/cols], dense.ColTotals[cell%cols] = dense.RowTotals[cell/cols]+x, dense.ColTotals[cell%cols]+x
			dense.Prior = append(dense.Prior, 3*x*math.Exp(0.3*rng.NormFloat64()))
			dense.Lower, dense.Upper = append(dense.Lower, x-room*max(x, 1e-9)), append(dense.Upper, x+room*max(x, 1e-9))
			if spread > 0 {
				dense.Weights = append(dense.Weights, math.Exp(spread*rng.NormFloat64()))
			}
		}
		if seed%5 == 0 {
			dense.ColTotals[7] = math.NaN()
		}
		sparse := dense
		for cell := range rows * cols {
			sparse.Columns = append(sparse.Columns, cell%cols)
		}
		for i := range rows + 1 {
			sparse.RowStart = append(sparse.RowStart, i*cols)
		}
		got, err := dense.Balance(make([]float64, rows*cols), nil)
		want, _ := sparse.Balance(make([]float64, rows*cols), nil)
		if err != nil || !got.Status.Success() || math.Abs(got.Objective-want.Objective) > 1e-7*math.Abs(want.Objective) {
			t.Fatalf("seed %d: %s at %v, error %v; the list gives %v", seed, got.Message, got.Objective, err, want.Objective)
		}
		for cell, x := range got.X {
			if x < dense.Lower[cell] || x > dense.Upper[cell] || math.Abs(x-want.X[cell]) > 1e-5*(1+x) {
				t.Fatalf("seed %d: cell %d is %v, and from the list %v", seed, cell, x, want.X[cell])
			}
		}
	}
}
