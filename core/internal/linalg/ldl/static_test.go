package ldl

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
)

// The matrix is | 2 0 1; 0 3 1; 1 1 -1e-8 |, and the solution (1, 2, 3).
func TestStaticPivotsSolveAQuasiDefiniteMatrixAndCanBeTurnedOff(t *testing.T) {
	f, err := New(3, []int32{0, 1, 2, 2, 2}, []int32{0, 1, 2, 0, 1}, linalg.Limits{Threads: 1, Memory: math.MaxInt64})
	if err != nil {
		t.Fatal(err)
	}
	for _, static := range []bool{true, false, true} {
		f.SetStatic(static)
		inertia, err := f.Factor([]float64{2, 3, -1e-8, 1, 1})
		x := []float64{5, 9, 3 - 3e-8}
		f.SolveRefined(x, x)
		if err != nil || inertia != (Inertia{Positive: 2, Negative: 1}) || !floats.EqualApprox(x, []float64{1, 2, 3}, 1e-11) {
			t.Errorf("static %v: %+v and %v (%v)", static, inertia, x, err)
		}
	}
}
