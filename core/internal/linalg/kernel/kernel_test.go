package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachForm runs a test with every set of kernels that this processor has.
func eachForm(t *testing.T, test func(t *testing.T, random *rand.Rand)) {
	defer func(v, w, n bool) { vector, wide, neon = v, w, n }(vector, wide, neon)
	for _, name := range []string{"portable", "avx2", "avx512", "neon"} {
		vector, wide, neon = choose(name)
		if Name() == name {
			t.Run(name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
		}
	}
}

// padded returns n random numbers, with NaN in the padding so that any use of it shows.
func padded(random *rand.Rand, n int) []float64 {
	x := make([]float64, n+Padding)
	for i := range x {
		x[i] = math.NaN()
		if i < n {
			x[i] = 2*random.Float64() - 1
		}
	}
	return x[:n]
}

func clone(x []float64) []float64 { return slices.Clone(x[:cap(x)])[:len(x)] }

func expect(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-12*(1+math.Abs(want[i]))) {
			t.Fatalf("%s: element %d of %d is %v, want %v", what, i, len(want), got[i], want[i])
		}
	}
}

func expectPaddingUntouched(t *testing.T, what string, x []float64) {
	t.Helper()
	for _, v := range x[len(x) : len(x)+Padding] {
		if !math.IsNaN(v) {
			t.Fatalf("%s wrote past %d elements", what, len(x))
		}
	}
}

func TestVectorOperations(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for n := range 100 {
			x, y := padded(random, n), padded(random, n)
			dot, sum, half := 0.0, make([]float64, n), make([]float64, n)
			for i := range x {
				dot, sum[i], half[i] = dot+x[i]*y[i], y[i]+3*x[i], x[i]/2
			}
			expect(t, "Dot", []float64{Dot(x, y)}, []float64{dot})
			Axpy(3, x, y)
			expect(t, "Axpy", y, sum)
			if original := clone(x); n > 0 {
				Split(x, y, 0.5)
				expect(t, "Split's copy", y, original)
				expect(t, "Split", x, half)
			}
			expectPaddingUntouched(t, "Split", y)
		}
	})
}

func TestMultiply(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for n := range 100 {
			x, y, want := padded(random, n), padded(random, n), make([]float64, n)
			for i := range want {
				want[i] = 3 * x[i] * y[i]
			}
			Multiply(x, x, y, 3)
			expect(t, "Multiply", x, want)
			expectPaddingUntouched(t, "Multiply", x)
		}
	})
}

func TestColumn(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for n := 1; n < 90; n++ {
			k := random.IntN(10)
			got, src, a, w := padded(random, n), padded(random, n), padded(random, (k+1)*(n+3)), padded(random, 5*k+1)
			want := clone(src)
			var sum, largest float64
			for i := range want {
				for p := range k {
					want[i] -= a[p*(n+3)+i] * w[5*p]
				}
				if i > 0 {
					sum, largest = sum+want[i], max(largest, math.Abs(want[i]))
				}
			}
			gotSum, gotLargest := Column(got, src, a, n+3, w, 5, k)
			expect(t, "Column", got, want)
			expect(t, "Column's sum and largest", []float64{gotSum, gotLargest}, []float64{sum, largest})
			expectPaddingUntouched(t, "Column", got)
		}
	})
}

func TestUpdate(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for trial := range 200 {
			size := 60
			if trial%20 < 2 {
				size = 500
			}
			m := 1 + random.IntN(size)
			n, k := 1+random.IntN(m), 1+random.IntN(size)
			u := Update{m, n, k, padded(random, n*m), padded(random, n*(m+2)), padded(random, k*(m+1)),
				padded(random, k*(m+2)), m, m + 2, m + 1}
			if trial%2 == 0 {
				u.Apply()
			} else {
				for block := 0; block*BlockRows < m; block++ {
					u.ApplyBlock(block, make([]float64, PackSize))
				}
			}
			for j := range n {
				want := slices.Clone(u.Src[j*u.Stride+j : j*u.Stride+m])
				for p := range k {
					for i := range want {
						want[i] -= u.L[p*u.LStride+j+i] * u.W[p*u.Stride+j]
					}
				}
				expect(t, "Update", u.Dst[j*m+j:], want)
			}
			expectPaddingUntouched(t, "Update", u.Dst)
		}
	})
}

func TestExtendAdd(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for order := 1; order < 120; order++ {
			places, density := []int32{}, random.Float64()
			for i := range order {
				if random.Float64() < density {
					places = append(places, int32(i))
				}
			}
			n := len(places)
			got, src := padded(random, order*order), padded(random, n*n)
			want := clone(got)
			for j := range n {
				for i := j; i < n; i++ {
					want[int(places[j])*order+int(places[i])] += src[j*n+i]
				}
			}
			ExtendAdd(got, order, src, places, 0, n/3)
			ExtendAdd(got, order, src, places, n/3, n)
			for j := range order {
				expect(t, "ExtendAdd", got[j*order+j:], want[j*order+j:(j+1)*order])
			}
		}
	})
}

func TestSolvesInvertTheirProducts(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		for n := 1; n < 30; n++ {
			for k := 1; k <= n; k++ {
				l, x := padded(random, n*k), padded(random, n)
				product, transposed := clone(x), clone(x)
				for j := range k {
					l[j*n+j] = math.NaN()
					for i := j + 1; i < n; i++ {
						product[i] += l[j*n+i] * x[j]
						transposed[j] += l[j*n+i] * x[i]
					}
				}
				Forward(product, l, n, k)
				expect(t, "Forward", product, x)
				Backward(transposed, l, n, k)
				expect(t, "Backward", transposed, x)
			}
		}
	})
}

func BenchmarkUpdate(b *testing.B) {
	const m, k = 1536, 384
	random := rand.New(rand.NewPCG(1, 2))
	a, workspace := padded(random, m*(m+8)), make([]float64, PackSize)
	u := Update{m, m, k, a, a, padded(random, m*k), padded(random, (m+8)*k), m + 8, m + 8, m}
	for b.Loop() {
		for block := range m / BlockRows {
			u.ApplyBlock(block, workspace)
		}
	}
	b.ReportMetric(m*m*k*float64(b.N)/float64(b.Elapsed()), "Gflop/s")
}
