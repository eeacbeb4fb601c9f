package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The solves take this many columns at a time: a scalar triangle, and vectors below it.
const solveWidth = 4

// prefetchBytes is how far ahead the factor is fetched. Its panels lie one after another, but
// are crossed in a zigzag that the hardware does not follow.
const prefetchBytes = 2048

// trapezoid points at the diagonal of a block of columns, and at the same row of x.
type trapezoid struct {
	x, l, n     Register
	ld, tripled Register
}

func newTrapezoid() trapezoid {
	t := trapezoid{argument("x"), argument("l"), argument("n"), stride("stride"), GP64()}
	LEAQ(Mem{Base: t.ld, Index: t.ld, Scale: 2}, t.tripled)
	return t
}

// entry addresses a row and a column, counted from base.
func (t trapezoid) entry(base Register, row, column int) Mem {
	m := at(base, 8*row)
	switch column {
	case 1, 2:
		m.Index, m.Scale = t.ld, uint8(column)
	case 3:
		m.Index, m.Scale = t.tripled, 1
	}
	return m
}

// prefetcher returns what fetches, at each call, as much as one vector of every column in a
// block. It starts at the next block in the given direction, 1 or -1.
func (t trapezoid) prefetcher(direction int) func() {
	ahead := GP64()
	IMUL3Q(U32(solveWidth), t.ld, ahead)
	ADDQ(U32(prefetchBytes), ahead)
	if direction < 0 {
		NEGQ(ahead)
	}
	ADDQ(t.l, ahead)
	return func() {
		PREFETCHT0(at(ahead, 0))
		PREFETCHT0(at(ahead, 64))
		ADDQ(U32(128), ahead)
	}
}

// move goes down the diagonal by a number of columns, which may be negative.
func (t trapezoid) move(columns Register) {
	step := GP64()
	LEAQ(at(t.ld, 8), step)
	IMULQ(columns, step)
	ADDQ(step, t.l)
	LEAQ(Mem{Base: t.x, Index: columns, Scale: 8}, t.x)
	SUBQ(columns, t.n)
}

func (t trapezoid) moveBy(columns int) {
	r := GP64()
	MOVQ(I32(columns), r)
	t.move(r)
}

// partial runs the block for a width under solveWidth, if it is not zero.
func partial(width Register, block func(width int)) {
	done := newLabel("done")
	for w := 1; w < solveWidth; w++ {
		other := newLabel("other")
		CMPQ(width, U8(w))
		JNE(other)
		block(w)
		JMP(done)
		mark(other)
	}
	mark(done)
}

func (s isa) forward() {
	t, k := newTrapezoid(), argument("k")
	block := func(width int) {
		solved := make([]VecVirtual, width)
		for i := range solved {
			v := XMM()
			VMOVSD(at(t.x, 8*i), v)
			for j := range i {
				VFNMADD231SD(t.entry(t.l, i, j), solved[j].AsX(), v)
			}
			VMOVSD(v, at(t.x, 8*i))
			solved[i] = s.broadcast(v)
		}
		x, l, n := clone(t.x), clone(t.l), clone(t.n)
		prefetch := t.prefetcher(1)
		whileAtLeast(n, width+1, func() {
			prefetch()
			v := s.load(at(x, 8*width), nil)
			for j := range solved {
				VFNMADD231PD(t.entry(l, width, j), solved[j], v)
			}
			s.store(v, at(x, 8*width), nil)
			advance(n, s.lanes, x, l)
		})
	}
	whileAtLeast(k, solveWidth, func() {
		block(solveWidth)
		t.moveBy(solveWidth)
		SUBQ(U8(solveWidth), k)
	})
	partial(k, block)
}

func (s isa) backward() {
	t, k := newTrapezoid(), argument("k")
	block := func(width int) {
		sums := make([]VecVirtual, width)
		for j := range sums {
			sums[j] = s.zero()
		}
		x, l, n := clone(t.x), clone(t.l), clone(t.n)
		SUBQ(U8(width), n)
		prefetch := t.prefetcher(-1)
		accumulate := func(mask Register) {
			prefetch()
			v := s.load(at(x, 8*width), mask)
			for j := range sums {
				VFMADD231PD(s.load(t.entry(l, width, j), mask), v, sums[j])
			}
		}
		whileAtLeast(n, s.lanes+1, func() {
			accumulate(nil)
			advance(n, s.lanes, x, l)
		})
		accumulate(s.mask(n))
		solved := make([]Register, width)
		for j := width - 1; j >= 0; j-- {
			solved[j] = XMM()
			VMOVSD(at(t.x, 8*j), solved[j])
			VSUBSD(s.reduce(sums[j], VADDPD), solved[j], solved[j])
			for i := width - 1; i > j; i-- {
				VFNMADD231SD(t.entry(t.l, i, j), solved[i], solved[j])
			}
			VMOVSD(solved[j], at(t.x, 8*j))
		}
	}
	rest := clone(k)
	ANDQ(U8(solveWidth-1), rest)
	SUBQ(rest, k)
	t.move(k)
	partial(rest, block)
	whileAtLeast(k, solveWidth, func() {
		t.moveBy(-solveWidth)
		block(solveWidth)
		SUBQ(U8(solveWidth), k)
	})
}
