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

// pivotBlock is up to one vector's width of short columns. All its loads and stores are whole
// vectors on the same rows, so that each column is forwarded to the next without a stall.
type pivotBlock struct {
	isa
	// a and l point at the next column, in the block's first row.
	a, lda, l, ldl  Register
	taken, negative Register
	// inside marks the rows of the last vector. diagonalLane is the next diagonal's lane, as a pair of 32-bit indices.
	inside, diagonalLane VecVirtual
	v                    []VecVirtual // the column in hand
}

// eachHeight emits a body for each number of vectors, and returns the counts of pivots.
func (s isa) eachHeight(body func(b *pivotBlock, done LabelRef)) {
	taken, negative, rows := GP64(), GP64(), argument("rows")
	XORL(taken.As32(), taken.As32())
	XORL(negative.As32(), negative.As32())
	done := newLabel("done")
	for vectors := 1; vectors <= columnVectors; vectors++ {
		taller := newLabel("taller")
		CMPQ(rows, U8(s.lanes))
		JGT(taller)
		body(&pivotBlock{
			isa: s, inside: s.firstLanes(rows), a: argument("a"), lda: stride("lda"), l: argument("l"), ldl: stride("ldl"),
			taken: taken, negative: negative, diagonalLane: s.load(bits(1<<32), nil), v: make([]VecVirtual, vectors),
		}, done)
		mark(taller)
		SUBQ(U8(s.lanes), rows)
	}
	mark(done)
	Store(taken, ReturnIndex(0))
	Store(negative, ReturnIndex(1))
}

// pivots eliminates a block's columns, up to the first that fails.
func (s isa) pivots() {
	s.eachHeight(func(b *pivotBlock, done LabelRef) {
		top := newLabel("pivot")
		mark(top)
		pivot := b.update(0)
		s.testPivot(pivot, b.v, done)
		b.takeSingle(pivot)
		b.next(top, done)
	})
}

// update brings the next column, or one that is ahead of it, up to date. It returns the diagonal, and keeps what lies below.
func (b *pivotBlock) update(ahead int) Register {
	for i := range b.v {
		from := at(b.a, i*b.bytes())
		if ahead > 0 {
			from.Index, from.Scale = b.lda, uint8(ahead)
		}
		b.v[i] = b.load(from, nil)
	}
	w, factor, left := argument("w"), argument("factors"), argument("pending")
	LEAQ(Mem{Base: factor, Index: b.taken, Scale: 8, Disp: 8 * ahead}, factor)
	ADDQ(b.taken, left)
	whileAtLeast(left, 1, func() {
		weight := b.broadcast(at(factor, 0))
		for i, v := range b.v {
			VFNMADD231PD(at(w, i*b.bytes()), weight, v)
		}
		ADDQ(b.lda, w)
		ADDQ(b.ldl, factor)
		DECQ(left)
	})
	diagonal, last := b.apply(VPERMPS, b.diagonalLane, b.v[0]).AsX(), b.v[len(b.v)-1]
	VPADDD(bits(2<<32|2), b.diagonalLane, b.diagonalLane)
	VANDNPD(b.v[0], b.throughDiagonal(ahead), b.v[0])
	VANDPD(b.inside, last, last)
	return diagonal
}

// throughDiagonal marks the lanes down to the diagonal of the next column, or of one that is ahead of it.
func (b *pivotBlock) throughDiagonal(ahead int) VecVirtual {
	count := GP64()
	LEAQ(at(b.taken, 1+ahead), count)
	return b.firstLanes(count)
}

func (b *pivotBlock) takeSingle(pivot Register) {
	sign := GP64()
	VMOVQ(pivot, sign)
	SHRQ(U8(63), sign)
	ADDQ(sign, b.negative)
	one := XMM()
	VMOVSD(constant(1), one)
	VDIVSD(pivot, one, pivot)
	inverse := b.broadcast(pivot)
	for i, v := range b.v {
		b.store(v, at(b.a, i*b.bytes()), nil)
		VMULPD(inverse, v, v)
		b.store(v, at(b.l, i*b.bytes()), nil)
		PREFETCHT0(at(b.l, i*b.bytes()+prefetchBytes))
	}
	VMOVSD(pivot, Mem{Base: b.l, Index: b.taken, Scale: 8})
}

// next moves on by a column, and jumps to more unless that was the last.
func (b *pivotBlock) next(more, done LabelRef) {
	ADDQ(b.lda, b.a)
	ADDQ(b.ldl, b.l)
	INCQ(b.taken)
	CMPQ(b.taken, address(Param("cols")))
	JLT(more)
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
	testThreshold(pivot, s.largestOf(below), size, failed)
	mark(checkRange)
	testRange(size, failed)
}

func (s isa) largestOf(column []VecVirtual) Register {
	largest := s.apply(VANDPD, column[0], bits(magnitudeBits))
	for _, v := range column[1:] {
		VMAXPD(s.apply(VANDPD, v, bits(magnitudeBits)), largest, largest)
	}
	return s.reduce(largest, VMAXPD)
}

// testThreshold overwrites largest, and leaves the pivot's magnitude in size.
func testThreshold(pivot, largest, size Register, failed LabelRef) {
	VMULSD(address(Param("threshold")), largest, largest)
	VANDPD(bits(magnitudeBits), pivot, size)
	VUCOMISD(largest, size)
	JCS(failed)
}

func testRange(size Register, failed LabelRef) {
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
