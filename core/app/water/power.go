package water

import (
	"math"
	"sync"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

// fixedPower raises many numbers to one exponent, in half the time of the general kernel and inside the caller's
// loop. With x = 2^e c (1 + d), where c is the nearest of 512 centres, the first two factors' powers are looked up
// and the last is four terms of the binomial series. As |d| < 2^-10, the relative error is under 1e-12.
type fixedPower struct {
	twos    [1 << 11]float64
	centres [1 << centreBits]struct{ inverse, power float64 }
	// c1, c2 and c3 are the binomial coefficients.
	c1, c2, c3 float64
}

const centreBits, mantissaBits = 9, 52

var (
	hazenWilliamsPower = sync.OnceValue(func() *fixedPower { return newFixedPower(hazenWilliamsFlow - 1) })
	swameeJainPower    = sync.OnceValue(func() *fixedPower { return newFixedPower(-0.9) })
)

func newFixedPower(exponent float64) *fixedPower {
	f := &fixedPower{c1: exponent, c2: exponent * (exponent - 1) / 2, c3: exponent * (exponent - 1) * (exponent - 2) / 6}
	var x, exponents [len(f.twos) + len(f.centres)]float64
	vec.Fill(exponents[:], exponent)
	for e := range f.twos {
		x[e] = math.Float64frombits(uint64(e) << mantissaBits)
	}
	centres := x[len(f.twos):]
	for k := range centres {
		centres[k] = 1 + (float64(k)+0.5)/(1<<centreBits)
		f.centres[k].inverse = 1 / centres[k]
	}
	kernel.Pow(x[:], x[:], exponents[:])
	copy(f.twos[:], x[:])
	for k, power := range centres {
		f.centres[k].power = power
	}
	return f
}

// of returns |x| to the exponent. It takes a subnormal x for zero.
func (f *fixedPower) of(x float64) float64 {
	bits := math.Float64bits(x)
	c := &f.centres[bits>>(mantissaBits-centreBits)%(1<<centreBits)]
	d := math.Float64frombits(bits%(1<<mantissaBits)|1023<<mantissaBits)*c.inverse - 1
	return f.twos[bits>>mantissaBits%(1<<11)] * c.power * (1 + d*(f.c1+d*(f.c2+d*f.c3)))
}
