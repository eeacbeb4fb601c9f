package krylov

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func leastOfDiagonal(entries []float64, project func([]float64) error) (value float64, vector []float64, products int) {
	random := rand.New(rand.NewPCG(1, 2))
	for range entries {
		vector = append(vector, random.NormFloat64())
	}
	if project != nil {
		_ = project(vector)
	}
	value, _ = Lanczos{Project: project, MostSteps: 60, Negligible: 1e-9, Multiply: func(v, out []float64) error {
		products++
		floats.MulTo(out, entries, v)
		return nil
	}}.Least(vector)
	return value, vector, products
}

func TestLanczosFindsOneNegativeEigenvalueAmongThousands(t *testing.T) {
	entries := floats.Span(make([]float64, 5000), 0.1, 1)
	if value, _, products := leastOfDiagonal(entries, nil); value < 0.1 || products > 25 {
		t.Errorf("a definite map has %v after %d products", value, products)
	}
	entries[77] = -1e-3
	if value, vector, _ := leastOfDiagonal(entries, nil); math.Abs(value+1e-3) > 1e-6 || math.Abs(vector[77]) < 0.999 {
		t.Errorf("the least is %v, with a part of %v", value, vector[77])
	}
}

func TestLanczosKeepsToASubspace(t *testing.T) {
	firstTwoAgree := func(v []float64) error {
		v[0], v[1] = (v[0]+v[1])/2, (v[0]+v[1])/2
		return nil
	}
	if value, _, products := leastOfDiagonal([]float64{-1, 0.5, 1}, firstTwoAgree); math.Abs(value+0.25) > 1e-12 || products != 2 {
		t.Errorf("the least is %v after %d products", value, products)
	}
}
