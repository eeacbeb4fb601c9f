package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	// ln2High has few enough bits that its product with any exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// rounder, added to a small number, leaves the nearest integer in the low bits.
	rounder = 0x1.8p52
	// expRange is past both overflow and underflow.
	expRange = 760
	// The series end where the next term is under 2^-57 for exp, and 2^-64 for log.
	expDegree, logDegree = 13, 23
)

// Predicates of VCMPPD.
const equal, less, notLess, notAtLeast = 0x00, 0x11, 0x15, 0x19

// apply returns a op b in a new register.
func (s isa) apply(op func(...Op), a Register, b Op) VecVirtual {
	v := s.vector()
	op(b, a, v)
	return v
}

func (s isa) value(c float64) VecVirtual { return s.load(constant(c), nil) }

func (s isa) compare(a Register, predicate uint8, b float64) Register {
	var mask Register = YMM()
	if s == avx512 {
		mask = K()
	}
	VCMPPD(U8(predicate), constant(b), a, mask)
	return mask
}

// replace overwrites the lanes of v that the mask selects.
func (s isa) replace(v, mask Register, with Op) {
	if s == avx512 {
		VBLENDMPD(with, v, mask, v)
	} else {
		VBLENDVPD(mask, with, v, v)
	}
}

// polynomial evaluates by Horner's rule in x², on the even and odd terms apart, which halves
// the chain of dependent operations. The coefficients ascend.
func (s isa) polynomial(x Register, coefficients []float64) VecVirtual {
	square := s.apply(VMULPD, x, x)
	var halves [2]VecVirtual
	for i := len(coefficients) - 1; i >= 0; i-- {
		if halves[i%2] == nil {
			halves[i%2] = s.value(coefficients[i])
		} else {
			VFMADD213PD(constant(coefficients[i]), square, halves[i%2])
		}
	}
	VFMADD231PD(x, halves[1], halves[0])
	return halves[0]
}

// exp returns e^(x + low) = 2^k e^r, where r = x - k log 2 + low. low may be nil.
func (s isa) exp(x, low Register) VecVirtual {
	r := s.apply(VMINPD, s.value(expRange), x) // a NaN in the second operand survives
	r = s.apply(VMAXPD, s.value(-expRange), r)
	k := s.value(rounder)
	VFMADD231PD(constant(math.Log2E), r, k)
	VSUBPD(constant(rounder), k, k)
	VFNMADD231PD(constant(ln2High), k, r)
	small := s.apply(VMULPD, k, constant(-ln2Low))
	if low != nil {
		VADDPD(low, small, small)
	}
	whole := s.apply(VADDPD, r, small)
	coefficients := []float64{0.5}
	for n := 3; n <= expDegree; n++ {
		coefficients = append(coefficients, coefficients[n-3]/float64(n))
	}
	v := s.polynomial(whole, coefficients)
	VFMADD213PD(small, s.apply(VMULPD, whole, whole), v)
	VADDPD(r, v, v)
	VADDPD(constant(1), v, v)
	if s == avx512 {
		return s.apply(VSCALEFPD, v, k)
	}
	// Two factors, since 2^k itself may be out of range.
	half := s.apply(VMULPD, k, constant(0.5))
	VROUNDPD(U8(8), half, half)
	for _, part := range []Register{half, s.apply(VSUBPD, k, half)} {
		VADDPD(constant(rounder+1023), part, part)
		VPSLLQ(U8(52), part, part)
		VMULPD(part, v, v)
	}
	return v
}

// decompose returns e and m with x = 2^e m and m between the roots of 1/2 and 2, for x > 0.
func (s isa) decompose(x Register) (e, m VecVirtual) {
	const boost = 54 // lifts any subnormal number
	subnormal := s.compare(x, less, 0x1p-1022)
	factor, bias := s.value(1), s.value(0x1p52+1023)
	s.replace(factor, subnormal, constant(1<<boost))
	s.replace(bias, subnormal, constant(0x1p52+1023+boost))
	rootHalf := math.Float64bits(math.Sqrt2 / 2)
	m = s.apply(VPADDQ, s.apply(VMULPD, x, factor), bits(math.Float64bits(1)-rootHalf))
	e = s.vector()
	VPSRLQ(U8(52), m, e)
	VORPD(constant(0x1p52), e, e)
	VSUBPD(bias, e, e)
	VANDPD(bits(1<<52-1), m, m)
	VPADDQ(bits(rootHalf), m, m)
	return e, m
}

// log returns log x as high + low, to about 2^-60 absolute, from
// log m = 2 (q + q³/3 + q⁵/5 + ...), q = (m - 1) / (m + 1).
func (s isa) log(x Register) (high, low VecVirtual) {
	e, m := s.decompose(x)
	numerator := s.apply(VSUBPD, m, constant(1))
	inverse := s.apply(VDIVPD, s.value(1), s.apply(VADDPD, m, constant(1)))
	q := s.apply(VMULPD, numerator, inverse)
	// What q misses, from the remainder (m - 1) - 2 q - q (m - 1), whose first difference is exact.
	twice := s.apply(VADDPD, q, q)
	missed := s.apply(VSUBPD, numerator, twice)
	VFNMADD231PD(q, numerator, missed)
	VMULPD(s.apply(VADDPD, inverse, inverse), missed, missed)
	square := s.apply(VMULPD, q, q)
	VFMADD231PD(square, missed, missed)
	var coefficients []float64
	for n := 3; n <= logDegree; n += 2 {
		coefficients = append(coefficients, 2/float64(n))
	}
	whole := s.apply(VMULPD, e, constant(ln2High))
	head := s.apply(VADDPD, whole, twice)
	tail := s.apply(VADDPD, s.apply(VSUBPD, whole, head), twice)
	VFMADD231PD(constant(ln2Low), e, missed)
	VADDPD(missed, tail, tail)
	VFMADD231PD(s.polynomial(square, coefficients), s.apply(VMULPD, q, square), tail)
	high = s.apply(VADDPD, head, tail)
	low = s.apply(VADDPD, s.apply(VSUBPD, head, high), tail)
	s.replace(high, s.compare(x, equal, math.Inf(1)), x)
	s.replace(high, s.compare(x, equal, 0), constant(math.Inf(-1)))
	s.replace(high, s.compare(x, notAtLeast, 0), constant(math.NaN()))
	return high, low
}

func (s isa) pow(x, p Register) VecVirtual {
	high, low := s.log(x)
	y := s.apply(VMULPD, p, high)
	VFMSUB213PD(y, p, high)
	VFMADD213PD(high, p, low)
	s.replace(low, s.compare(s.apply(VANDPD, y, bits(magnitudeBits)), notLess, expRange), constant(0))
	s.replace(y, s.compare(p, equal, 0), constant(0))
	s.replace(y, s.compare(x, equal, 1), constant(0))
	return s.exp(y, low)
}

// elementwise stores f of the named arrays in dst. Every vector is masked, which costs little
// beside f and keeps one copy of its code.
func (s isa) elementwise(f func(operands []Register) VecVirtual, names ...string) {
	n, pointers := argument("n"), []Register{argument("dst")}
	for _, name := range names {
		pointers = append(pointers, argument(name))
	}
	whileAtLeast(n, 1, func() {
		count := GP64()
		MOVQ(U32(s.lanes), count)
		CMPQ(n, count)
		CMOVQLT(n, count)
		mask := s.mask(count)
		var operands []Register
		for _, p := range pointers[1:] {
			operands = append(operands, s.load(at(p, 0), mask))
		}
		s.store(f(operands), at(pointers[0], 0), mask)
		advance(n, s.lanes, pointers...)
	})
}

func (s isa) expLoop() {
	s.elementwise(func(v []Register) VecVirtual { return s.exp(v[0], nil) }, "x")
}

func (s isa) logLoop() {
	s.elementwise(func(v []Register) VecVirtual {
		high, _ := s.log(v[0])
		return high
	}, "x")
}

func (s isa) powLoop() {
	s.elementwise(func(v []Register) VecVirtual { return s.pow(v[0], v[1]) }, "x", "p")
}
