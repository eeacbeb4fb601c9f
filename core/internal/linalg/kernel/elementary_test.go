package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

const referenceBits = 160

func exact(x float64) *big.Float { return new(big.Float).SetPrec(referenceBits).SetFloat64(x) }

// exactExp sums the series of x / 2^20, and squares it twenty times.
func exactExp(x *big.Float) *big.Float {
	const halvings = 20
	small := new(big.Float).SetMantExp(x, -halvings)
	sum, term := exact(1), exact(1)
	for n := 1.0; n < 14; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, small), exact(n)))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	return sum
}

// exactLog takes Newton's steps on e^y = x.
func exactLog(x float64) *big.Float {
	fraction, exponent := math.Frexp(x)
	y := exact(math.Log(fraction) + float64(exponent)*math.Ln2)
	for range 2 {
		ratio := exactExp(y)
		y.Add(y, ratio.Sub(ratio.Quo(exact(x), ratio), exact(1)))
	}
	return y
}

func ulps(got float64, want *big.Float) float64 {
	nearest, _ := want.Float64()
	if got == nearest {
		return 0
	}
	size := math.Abs(nearest)
	miss := exact(got)
	relative, _ := miss.Quo(miss.Sub(miss, want), exact(math.Nextafter(size, math.Inf(1))-size)).Float64()
	return math.Abs(relative)
}

func TestElementaryAccuracy(t *testing.T) {
	eachForm(t, func(t *testing.T, random *rand.Rand) {
		if !vector {
			return // the portable forms are the standard library's
		}
		const n = 3001
		x, p, y := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range x {
			spread := []float64{1e-6, 0.5, 10, 740}[i%4]
			y[i] = min(spread*(2*random.Float64()-1), 709)
			x[i] = math.Exp(y[i]) * (1 + random.Float64()/1e3)
			p[i] = min(64, 700/spread) * (2*random.Float64() - 1)
		}
		exp, log, pow := padded(random, n), padded(random, n), padded(random, n)
		Exp(exp, y)
		Log(log, x)
		Pow(pow, x, p)
		expectPaddingUntouched(t, "Pow", pow)
		for i := range x {
			logarithm := exactLog(x[i])
			if miss := ulps(exp[i], exactExp(exact(y[i]))); miss > 1 {
				t.Errorf("Exp(%v) is %.2f ulp out", y[i], miss)
			}
			if miss := ulps(log[i], logarithm); miss > 1 {
				t.Errorf("Log(%v) is %.2f ulp out", x[i], miss)
			}
			if miss := ulps(pow[i], exactExp(logarithm.Mul(logarithm, exact(p[i])))); miss > 2 {
				t.Errorf("Pow(%v, %v) is %.2f ulp out", x[i], p[i], miss)
			}
		}
	})
}

func TestElementarySpecialCases(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	eachForm(t, func(t *testing.T, _ *rand.Rand) {
		got := []float64{0}
		for _, c := range [][2]float64{{0, 1}, {-inf, 0}, {inf, inf}, {nan, nan}, {710, inf}, {1e300, inf}, {-746, 0}, {-1e300, 0}} {
			Exp(got, c[:1])
			if !same(got[0], c[1]) {
				t.Errorf("Exp(%v) = %v, want %v", c[0], got[0], c[1])
			}
		}
		for _, c := range [][2]float64{{1, 0}, {0, -inf}, {math.Copysign(0, -1), -inf}, {inf, inf}, {nan, nan}, {-1, nan}, {-inf, nan}} {
			Log(got, c[:1])
			if !same(got[0], c[1]) {
				t.Errorf("Log(%v) = %v, want %v", c[0], got[0], c[1])
			}
		}
		for _, x := range []float64{0, 0x1p-1074, 0.25, 1, 4, 0x1p1022, inf, nan} {
			for _, p := range []float64{-inf, -1e300, -2, -0.5, 0, 0.5, 1, 3, 1e300, inf, nan} {
				Pow(got, []float64{x}, []float64{p})
				if !same(got[0], math.Pow(x, p)) {
					t.Errorf("Pow(%v, %v) = %v, want %v", x, p, got[0], math.Pow(x, p))
				}
			}
		}
	})
}

func BenchmarkPow(b *testing.B) {
	dst, x := make([]float64, 1000), make([]float64, 1000)
	for i := range x {
		x[i] = 1 + float64(i)/300
	}
	for b.Loop() {
		Pow(dst, x, x)
	}
}
