package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/reg"
)

// unroll is enough independent vectors to hide the latency of a multiply-add.
const unroll = 4

// sweep covers n > 0 elements with groups of vectors, then single ones, then a masked last one.
func (s isa) sweep(n Register, pointers []Register, body func(vectors int, mask Register)) {
	for _, vectors := range []int{unroll, 1} {
		whileAtLeast(n, vectors*s.lanes+1, func() {
			body(vectors, nil)
			advance(n, vectors*s.lanes, pointers...)
		})
	}
	body(1, s.mask(n))
}

func (s isa) dot() {
	x, y := argument("x"), argument("y")
	var sums [unroll]VecVirtual
	for i := range sums {
		sums[i] = s.zero()
	}
	s.sweep(argument("n"), []Register{x, y}, func(vectors int, mask Register) {
		for i := range vectors {
			VFMADD231PD(s.load(at(x, i*s.bytes()), mask), s.load(at(y, i*s.bytes()), mask), sums[i])
		}
	})
	for _, sum := range sums[1:] {
		VADDPD(sum, sums[0], sums[0])
	}
	result(s.reduce(sums[0], VADDPD), 0)
}

func (s isa) axpy() {
	alpha, x, y := s.scalar("alpha"), argument("x"), argument("y")
	s.sweep(argument("n"), []Register{x, y}, func(vectors int, mask Register) {
		for i := range vectors {
			v := s.load(at(y, i*s.bytes()), mask)
			VFMADD231PD(s.load(at(x, i*s.bytes()), mask), alpha, v)
			s.store(v, at(y, i*s.bytes()), mask)
		}
	})
}

func (s isa) split() {
	alpha, l, w := s.scalar("alpha"), argument("l"), argument("w")
	s.sweep(argument("n"), []Register{l, w}, func(vectors int, mask Register) {
		for i := range vectors {
			v := s.load(at(l, i*s.bytes()), mask)
			s.store(v, at(w, i*s.bytes()), mask)
			VMULPD(alpha, v, v)
			s.store(v, at(l, i*s.bytes()), mask)
		}
	})
}

func (s isa) multiply() {
	alpha, dst, x, y := s.scalar("alpha"), argument("dst"), argument("x"), argument("y")
	s.sweep(argument("n"), []Register{dst, x, y}, func(vectors int, mask Register) {
		for i := range vectors {
			v := s.load(at(y, i*s.bytes()), mask)
			VMULPD(alpha, v, v)
			VMULPD(s.load(at(x, i*s.bytes()), mask), v, v)
			s.store(v, at(dst, i*s.bytes()), mask)
		}
	})
}

func (s isa) column() {
	dst, src, a, w := argument("dst"), argument("src"), argument("a"), argument("w")
	lda, ldw, k := stride("lda"), stride("ldw"), argument("k")
	sum, largest := s.zero(), s.zero()
	const ones = math.MaxUint64
	counted := s.load(table(0, ones, ones, ones, ones, ones, ones, ones), nil) // all but the diagonal
	s.sweep(argument("n"), []Register{dst, src, a}, func(vectors int, mask Register) {
		v := make([]VecVirtual, vectors)
		for i := range v {
			v[i] = s.load(at(src, i*s.bytes()), mask)
		}
		column, factor, left := clone(a), clone(w), clone(k)
		whileAtLeast(left, 1, func() {
			weight := s.broadcast(at(factor, 0))
			for i := range v {
				VFNMADD231PD(s.load(at(column, i*s.bytes()), mask), weight, v[i])
			}
			ADDQ(lda, column)
			ADDQ(ldw, factor)
			DECQ(left)
		})
		for i := range v {
			s.store(v[i], at(dst, i*s.bytes()), mask)
			if i == 0 {
				VANDPD(counted, v[i], v[i])
				VMOVUPD(bits(ones), counted)
			}
			VADDPD(v[i], sum, sum)
			VANDPD(bits(magnitudeBits), v[i], v[i])
			VMAXPD(largest, v[i], largest)
		}
	})
	result(s.reduce(sum, VADDPD), 0)
	result(s.reduce(largest, VMAXPD), 1)
}
