package law

import (
	"slices"
	"testing"

	"nlpnet/core/model"
)

func TestAListGetsWhatItsRangeWould(t *testing.T) {
	const n, from = 3 * Span, Span - 7
	x, repeated := make([]float64, n), make([]int, 2*n)
	for j := range x {
		x[j], repeated[j], repeated[n+j] = 1+float64(j%11), j/2*2, j/2*2
	}
	sum, err := Compile([]model.Term{
		{Law: "quadratic", Arcs: []int{from, from + 3}, Parameters: [][]float64{{2}}},
		{Law: "power", Parameters: [][]float64{x, {3}}},
		{Law: "entropy", Arcs: repeated, Parameters: [][]float64{{2}}},
	}, make([]float64, n), slices.Repeat([]float64{20}, n))
	if err != nil {
		t.Fatal(err)
	}
	var listed []int32
	for j := from + Span - 1; j >= from; j-- {
		if j%5 != 1 {
			listed = append(listed, int32(j))
		}
	}
	var got, want [4][]float64
	for k := range got {
		got[k], want[k] = make([]float64, n), make([]float64, n)
	}
	scratch, invertible := new(Scratch), sum.Invertible()
	sum.EvaluateRange(0, n, x, want[0], want[1], want[2], scratch)
	sum.InvertSlopes(0, n, want[1], want[3], scratch)
	sum.EvaluateAt(from, listed, x, got[0], got[1], got[2], scratch)
	sum.InvertSlopesAt(from, listed, want[1][from:], got[3][from:], scratch)
	for k := range got {
		for j, value := range want[k] {
			if !slices.Contains(listed, int32(j)) {
				value = 0
			}
			if got[k][j] != value && (k < 3 || invertible[j]) {
				t.Fatalf("output %d of arc %d is %v, want %v", k, j, got[k][j], value)
			}
		}
	}
}
