package lu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

// smallIntegers returns a matrix, often of deficient rank, with its logicals. dense leaves those out.
func smallIntegers(random *rand.Rand, rows, columns int) (sparse *Vectors, dense *mat.Dense) {
	sparse, dense = new(Vectors), mat.NewDense(rows, columns, nil)
	density := 0.05 + 0.4*random.Float64()
	for j := range columns {
		for i := range rows {
			if value := float64(random.IntN(5) - 2); i%5 == 4 {
				dense.Set(i, j, dense.At(i-1, j)-dense.At(i-3, j))
			} else if random.Float64() < density {
				dense.Set(i, j, value)
			}
			if dense.At(i, j) != 0 {
				sparse.Add(int32(i), dense.At(i, j))
			}
		}
		sparse.Close()
	}
	for i := range rows {
		sparse.Add(int32(i), -1)
		sparse.Close()
	}
	return sparse, dense
}

func verifySolves(t *rapid.T, b *Basis, random *rand.Rand) {
	given := make([]float64, len(b.Columns))
	for i := range given {
		given[i] = random.NormFloat64()
	}
	x, y, left := slices.Clone(given), slices.Clone(given), slices.Clone(given)
	b.Solve(x)
	b.SolveTransposed(y)
	for i, j := range b.Columns {
		AddScaled(left, -x[i], b.matrix.At(int(j)))
		if miss := Dot(b.matrix.At(int(j)), y) - given[i]; !(math.Abs(miss) < 1e-7) || b.Rows[j] != int32(i) {
			t.Fatal("the transposed solve misses by ", miss)
		}
	}
	if miss := max(slices.Max(left), -slices.Min(left)); !(miss < 1e-7) {
		t.Fatal("the solve misses by ", miss)
	}
}

func TestABasisHasTheRankOfItsCandidatesAndSolvesAfterUpdates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		rows, columns := 1+random.IntN(25), 1+random.IntN(40)
		sparse, dense := smallIntegers(random, rows, columns)
		b, weight := NewBasis(sparse, rows, linalg.Limits{}), make([]float64, rows+columns)
		for j := range columns {
			weight[j] = 0.1 + random.Float64()
		}
		var svd mat.SVD
		svd.Factorize(dense, mat.SVDNone)
		if err := b.Choose(weight); err != nil {
			t.Fatal(err)
		}
		if chosen := len(slices.DeleteFunc(slices.Clone(b.Rows[:columns]), func(row int32) bool { return row < 0 })); chosen != svd.Rank(1e-10) {
			t.Fatalf("%d columns of a matrix of rank %d", chosen, svd.Rank(1e-10))
		}
		for range 20 {
			verifySolves(t, b, random)
			j, solved := random.IntN(rows+columns), make([]float64, rows)
			AddScaled(solved, 1, sparse.At(j))
			b.Solve(solved)
			if row := slices.IndexFunc(solved, func(entry float64) bool { return math.Abs(entry) > 0.3 }); row >= 0 {
				b.Replace(int32(row), int32(j), solved)
			}
		}
		for i, j := range random.Perm(rows + columns)[:rows] { // most often singular
			b.Columns[i] = int32(j)
		}
		if err := b.Factor(); err != nil {
			t.Fatal(err)
		}
		verifySolves(t, b, random)
	})
}

func TestAnArrowMatrixMakesNoFill(t *testing.T) {
	const n = 200
	arrow := new(Vectors)
	for j := range int32(n) {
		for i := range int32(n) {
			if i == j {
				arrow.Add(i, 3)
			} else if i == 0 || j == 0 {
				arrow.Add(i, 1)
			}
		}
		arrow.Close()
	}
	weight := slices.Concat(slices.Repeat([]float64{1}, n), make([]float64, n))
	for i := range int32(n) {
		arrow.Add(i, -1)
		arrow.Close()
	}
	b := NewBasis(arrow, n, linalg.Limits{})
	if err := b.Choose(weight); err != nil || b.lower.columns.Size()+b.upperRows.Size() != 2*(n-1) {
		t.Errorf("%v, with %d entries in L and %d in U", err, b.lower.columns.Size(), b.upperRows.Size())
	}
}
