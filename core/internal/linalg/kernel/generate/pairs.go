package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pairs is pivots, but tries a column that fails alone together with the next.
func (s isa) pairs() {
	paired, spilled := GP64(), AllocLocal(24)
	XORL(paired.As32(), paired.As32())
	s.eachHeight(func(b *pivotBlock, done LabelRef) {
		top, failed := newLabel("pivot"), newLabel("pair")
		mark(top)
		pivot := b.update(0)
		largest := s.largestOf(b.v)
		VMOVSD(pivot, spilled)
		VMOVSD(largest, spilled.Offset(16))
		size := XMM()
		testThreshold(pivot, largest, size, failed)
		testRange(size, failed)
		b.takeSingle(pivot)
		b.next(top, done)

		mark(failed)
		second := GP64()
		LEAQ(at(b.taken, 1), second)
		CMPQ(second, address(Param("cols")))
		JGE(done)
		VMOVSD(s.apply(VPERMPS, b.diagonalLane, b.v[0]).AsX(), spilled.Offset(8))
		VANDNPD(b.v[0], b.throughDiagonal(1), b.v[0])
		for i, v := range b.v {
			s.store(v, at(b.l, i*s.bytes()), nil)
		}
		c := b.update(1)
		b.takePair(spilled, c, b.testPair(spilled, c, done))
		INCQ(paired)
		b.next(top, done)
	})
	Store(paired, ReturnIndex(2))
}

// testPair jumps to failed unless | a b; b c | passes, and returns minus its determinant.
// first holds a, b and the largest magnitude under a.
func (b *pivotBlock) testPair(first Mem, c Register, failed LabelRef) Register {
	magnitude := func(from Op) Register {
		v := XMM()
		if m, inMemory := from.(Mem); inMemory {
			VMOVSD(m, v)
			from = v
		}
		VANDPD(bits(magnitudeBits), from, v)
		return v
	}
	restSecond, restFirst := b.largestOf(b.v), first.Offset(16)
	sizeB, size, bound := magnitude(first.Offset(8)), XMM(), XMM()
	VMULSD(sizeB, sizeB, size)
	VMULSD(constant(0.25), size, bound)
	VFNMADD231SD(first, c, size)
	raise := func(term Register, factor string) {
		VMULSD(address(Param(factor)), term, term)
		VMAXSD(term, bound, bound)
	}
	term := magnitude(c)
	VMAXSD(sizeB, term, term)
	raise(term, "least")
	term = magnitude(c)
	VMULSD(restFirst, term, term)
	VFMADD231SD(restSecond, sizeB, term)
	raise(term, "threshold")
	term = magnitude(first)
	VMULSD(restSecond, term, term)
	VFMADD231SD(restFirst, sizeB, term)
	raise(term, "threshold")
	VUCOMISD(bound, size)
	JLS(failed)
	VUCOMISD(constant(math.MaxFloat64), size)
	JHI(failed)
	return size
}

// takePair eliminates the column that waits in l, and the next, which is in the registers.
func (b *pivotBlock) takePair(first Mem, c, size Register) {
	scale, inverseA, inverseB, inverseC := XMM(), XMM(), XMM(), XMM()
	VMOVSD(constant(-1), scale)
	VDIVSD(size, scale, scale)
	VMULSD(c, scale, inverseA)
	VMULSD(first, scale, inverseC)
	VXORPD(bits(1<<63), scale, scale)
	VMULSD(first.Offset(8), scale, inverseB)
	byA, byB, byC := b.broadcast(inverseA), b.broadcast(inverseB), b.broadcast(inverseC)
	for i, v := range b.v {
		offset := i * b.bytes()
		u := b.load(at(b.l, offset), nil)
		b.store(u, at(b.a, offset), nil)
		b.store(v, Mem{Base: b.a, Index: b.lda, Scale: 1, Disp: offset}, nil)
		own := b.apply(VMULPD, byA, u)
		VFMADD231PD(byB, v, own)
		b.store(own, at(b.l, offset), nil)
		VMULPD(byC, v, v)
		VFMADD231PD(byB, u, v)
		PREFETCHT0(at(b.l, offset+prefetchBytes))
	}
	VMOVSD(byA.AsX(), Mem{Base: b.l, Index: b.taken, Scale: 8})
	ADDQ(b.lda, b.a)
	ADDQ(b.ldl, b.l)
	for i, v := range b.v {
		b.store(v, at(b.l, i*b.bytes()), nil)
		PREFETCHT0(at(b.l, i*b.bytes()+prefetchBytes))
	}
	VMOVSD(byB.AsX(), Mem{Base: b.l, Index: b.taken, Scale: 8})
	INCQ(b.taken)
	VMOVSD(byC.AsX(), Mem{Base: b.l, Index: b.taken, Scale: 8})
	INCQ(b.negative)
}
