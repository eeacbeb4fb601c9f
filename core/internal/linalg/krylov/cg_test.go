package krylov

import (
	"math"
	"testing"
)

type diagonal []float64

func (d diagonal) Apply(y, x []float64) {
	for i := range d {
		y[i] = d[i] * x[i]
	}
}

func TestOneStepForEachDistinctEigenvalue(t *testing.T) {
	matrix := diagonal{1, 2, 3, 10, 20, 30}
	cg := NewCG(len(matrix))
	copy(cg.Residual, matrix)
	cg.Start(matrix, diagonal{1, 1, 1, 0.1, 0.1, 0.1})
	for step := 1; step <= 3; step++ {
		if norm, ok := cg.Step(); !ok || (norm < 1e-12) != (step == 3) {
			t.Fatalf("step %d: residual %g, ok %v", step, norm, ok)
		}
	}
	for i, x := range cg.X {
		if math.Abs(x-1) > 1e-13 {
			t.Errorf("x[%d] = %v, want 1", i, x)
		}
	}
}

func TestNoCurvatureIsReported(t *testing.T) {
	cg := NewCG(2)
	cg.Residual[1] = 1
	cg.Start(diagonal{1, 0}, diagonal{1, 1})
	if _, ok := cg.Step(); ok || cg.X[1] != 0 {
		t.Errorf("stepped to %v along a null vector", cg.X)
	}
}
