package krylov

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gram returns a solver for a random matrix of the given rank, its product, and their count.
func gram(n, rank int) (d *Directions, multiply func(v, out []float64) error, products *int) {
	random, root := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, rank, nil)
	root.Apply(func(_, k int, _ float64) float64 { return random.NormFloat64() * math.Pow(0.8, float64(k)) }, root)
	var a mat.SymDense
	a.SymOuterK(1, root)
	d, products = NewDirections(n), new(int)
	for i := range n {
		d.Diagonal[i] = a.At(i, i)
	}
	return d, func(v, out []float64) error {
		*products++
		mat.NewVecDense(n, out).MulVec(&a, mat.NewVecDense(n, v))
		return nil
	}, products
}

func TestManySolvesTakeNoMoreProductsThanTheOrder(t *testing.T) {
	const n = 30
	d, multiply, products := gram(n, 2*n)
	for i := range n {
		x, image := make([]float64, n), make([]float64, n)
		x[i] = 1
		if err := d.Solve(multiply, x, 1e-6, 0); err != nil || d.Flat != nil {
			t.Fatal(err, d.Flat)
		}
		_ = multiply(x, image)
		image[i]--
		if floats.Norm(image, 2) > 1e-6 {
			t.Fatalf("column %d has residual %v", i, floats.Norm(image, 2))
		}
	}
	if *products-n > n {
		t.Errorf("%d products", *products-n)
	}
}

func TestAnInconsistentSystemGivesANullVector(t *testing.T) {
	d, multiply, _ := gram(8, 5)
	image := make([]float64, 8)
	if err := d.Solve(multiply, slices.Repeat([]float64{1}, 8), 1e-8, 1e-10); err != nil || d.Flat == nil {
		t.Fatal(err)
	}
	_ = multiply(d.Flat, image)
	if floats.Norm(image, 2) > 1e-5*floats.Norm(d.Flat, 2) || floats.Sum(d.Flat) <= 0 {
		t.Errorf("%v has image %v", d.Flat, image)
	}
}

func TestAnInfiniteDiagonalRemovesItsUnknown(t *testing.T) {
	d, multiply, _ := gram(3, 3)
	d.Diagonal[1] = math.Inf(1)
	x, image := []float64{1, 2, 3}, make([]float64, 3)
	if err := d.Solve(multiply, x, 1e-12, 0); err != nil {
		t.Fatal(err)
	}
	_ = multiply(x, image)
	if x[1] != 0 || math.Hypot(image[0]-1, image[2]-3) > 1e-10 {
		t.Errorf("%v has image %v", x, image)
	}
}
