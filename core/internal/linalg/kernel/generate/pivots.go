package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// columnVectors is the tallest column that pivots holds in registers.
const columnVectors = 8

// firstLanes returns a vector with all bits set in the first count lanes.
func (s isa) firstLanes(count Register) VecVirtual {
	const o = math.MaxUint64
	base, negated := GP64(), clone(count)
	NEGQ(negated)
	LEAQ(table(o, o, o, o, o, o, o, o, 0, 0, 0, 0, 0, 0, 0, 0), base)
	return s.load(Mem{Base: base, Index: negated, Scale: 8, Disp: 64}, nil)
}

// pivots eliminates up to one vector's width of short columns. All its loads and stores are
// whole vectors on the same rows, so that each column is forwarded to the next without a stall.
func (s isa) pivots() {
	taken, negative, rows := GP64(), GP64(), argument("rows")
	XORL(taken.As32(), taken.As32())
	XORL(negative.As32(), negative.As32())
	done := newLabel("done")
	for vectors := 1; vectors <= columnVectors; vectors++ {
		taller := newLabel("taller")
		CMPQ(rows, U8(s.lanes))
		JGT(taller)
		s.pivotLoop(vectors, s.firstLanes(rows), taken, negative, done)
		mark(taller)
		SUBQ(U8(s.lanes), rows)
	}
	mark(done)
	Store(taken, ReturnIndex(0))
	Store(negative, ReturnIndex(1))
}

func (s isa) pivotLoop(vectors int, inside, taken, negative Register, done LabelRef) {
	a, lda, l, ldl := argument("a"), stride("lda"), argument("l"), stride("ldl")
	diagonalLane := s.load(bits(1<<32), nil) // as a pair of 32-bit indices
	top := newLabel("pivot")
	mark(top)
	v := make([]VecVirtual, vectors)
	for i := range v {
		v[i] = s.load(at(a, i*s.bytes()), nil)
	}
	w, factor, left := argument("w"), argument("factors"), argument("pending")
	LEAQ(Mem{Base: factor, Index: taken, Scale: 8}, factor)
	ADDQ(taken, left)
	whileAtLeast(left, 1, func() {
		weight := s.broadcast(at(factor, 0))
		for i := range v {
			VFNMADD231PD(at(w, i*s.bytes()), weight, v[i])
		}
		ADDQ(lda, w)
		ADDQ(ldl, factor)
		DECQ(left)
	})
	pivot := s.apply(VPERMPS, diagonalLane, v[0]).AsX()
	VPADDD(bits(2<<32|2), diagonalLane, diagonalLane)
	LEAQ(at(taken, 1), left)
	VANDNPD(v[0], s.firstLanes(left), v[0])
	VANDPD(inside, v[vectors-1], v[vectors-1])
	s.testPivot(pivot, v, done)

	sign := GP64()
	VMOVQ(pivot, sign)
	SHRQ(U8(63), sign)
	ADDQ(sign, negative)
	one := XMM()
	VMOVSD(constant(1), one)
	VDIVSD(pivot, one, pivot)
	inverse := s.broadcast(pivot)
	for i := range v {
		s.store(v[i], at(a, i*s.bytes()), nil)
		VMULPD(inverse, v[i], v[i])
		s.store(v[i], at(l, i*s.bytes()), nil)
		PREFETCHT0(at(l, i*s.bytes()+prefetchBytes))
	}
	VMOVSD(pivot, Mem{Base: l, Index: taken, Scale: 8})
	ADDQ(lda, a)
	ADDQ(ldl, l)
	INCQ(taken)
	CMPQ(taken, address(Param("cols")))
	JLT(top)
	JMP(done)
}

// testPivot jumps to failed unless the pivot passes; below is the rest of its column.
func (s isa) testPivot(pivot Register, below []VecVirtual, failed LabelRef) {
	size, fromDiagonal, checkRange := XMM(), newLabel("diagonal"), newLabel("range")
	CMPB(address(Param("fromSum")), U8(0))
	JEQ(fromDiagonal)
	sum := s.apply(VXORPD, below[0], bits(1<<63))
	for _, v := range below[1:] {
		VSUBPD(v, sum, sum)
	}
	VMOVAPD(s.reduce(sum, VADDPD), pivot)
	VANDPD(bits(magnitudeBits), pivot, size)
	JMP(checkRange)

	mark(fromDiagonal)
	largest := s.apply(VANDPD, below[0], bits(magnitudeBits))
	for _, v := range below[1:] {
		VMAXPD(s.apply(VANDPD, v, bits(magnitudeBits)), largest, largest)
	}
	bound := s.reduce(largest, VMAXPD)
	VMULSD(address(Param("threshold")), bound, bound)
	VANDPD(bits(magnitudeBits), pivot, size)
	VUCOMISD(bound, size)
	JCS(failed)

	mark(checkRange)
	VUCOMISD(address(Param("least")), size)
	JLS(failed)
	VUCOMISD(constant(math.MaxFloat64), size)
	JHI(failed)
}

// clearLower zeroes a triangle in squares of one vector's side.
func (s isa) clearLower() {
	a, ld, n, zero := argument("a"), stride("stride"), argument("n"), s.zero()
	whileAtLeast(n, 1, func() {
		rows, square := clone(n), clone(a)
		whileAtLeast(rows, 1, func() {
			column := clone(square)
			for range s.lanes {
				s.store(zero, at(column, 0), nil)
				ADDQ(ld, column)
			}
			advance(rows, s.lanes, square)
		})
		step := GP64()
		IMUL3Q(U32(s.lanes), ld, step)
		ADDQ(step, a)
		advance(n, s.lanes, a)
	})
}
