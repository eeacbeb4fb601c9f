package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// tileVectors makes a tile 24 by 8 with AVX-512 and 12 by 4 with AVX2: as many sums as leave
// registers for the operands.
const tileVectors = 3

// strip sets up to one vector's width of columns to src - L W', tile by tile down the rows.
func (s isa) strip() {
	rows, l, src, dst := argument("rows"), argument("l"), argument("src"), argument("dst")
	ldl, ldw, lds, ldd := stride("ldl"), stride("ldw"), stride("lds"), stride("ldd")
	tile := func(vectors int, last bool) {
		sums := s.products(vectors, clone(l), ldl, ldw)
		var mask Register
		if last {
			SUBQ(U8((vectors-1)*s.lanes), rows)
			mask = s.mask(rows)
		}
		s.subtract(sums, clone(src), lds, clone(dst), ldd, mask)
	}
	whileAtLeast(rows, tileVectors*s.lanes+1, func() {
		tile(tileVectors, false)
		ADDQ(stride("tileStep"), l)
		advance(rows, tileVectors*s.lanes, src, dst)
	})
	done := newLabel("done")
	for vectors := 1; vectors < tileVectors; vectors++ {
		taller := newLabel("taller")
		CMPQ(rows, U8(vectors*s.lanes))
		JGT(taller)
		tile(vectors, true)
		JMP(done)
		mark(taller)
	}
	tile(tileVectors, true)
	mark(done)
}

// products returns a tile of L W', by columns. It reads whole vectors of both.
func (s isa) products(vectors int, l, ldl, ldw Register) [][]VecVirtual {
	sums := make([][]VecVirtual, s.lanes)
	for j := range sums {
		for range vectors {
			sums[j] = append(sums[j], s.zero())
		}
	}
	w := argument("w")
	repeat(argument("depth"), func() {
		column := make([]VecVirtual, vectors)
		for i := range column {
			column[i] = s.load(at(l, i*s.bytes()), nil)
		}
		PREFETCHT0(at(w, 120)) // the next strip's, whose stride no hardware follows
		for j := range sums {
			weight := s.broadcast(at(w, 8*j))
			for i := range column {
				VFMADD231PD(column[i], weight, sums[j][i])
			}
		}
		ADDQ(ldl, l)
		ADDQ(ldw, w)
	})
	return sums
}

// subtract stores src - sums in as many columns as were asked for. The mask is for the last vector.
func (s isa) subtract(sums [][]VecVirtual, src, lds, dst, ldd, mask Register) {
	cols, done := argument("cols"), newLabel("stored")
	for j, column := range sums {
		if j > 0 {
			CMPQ(cols, U8(j))
			JEQ(done)
			ADDQ(lds, src)
			ADDQ(ldd, dst)
		}
		for i, sum := range column {
			var partial Register
			if i == len(column)-1 {
				partial = mask
			}
			VSUBPD(sum, s.load(at(src, i*s.bytes()), partial), sum)
			s.store(sum, at(dst, i*s.bytes()), partial)
			if mask == nil { // the tile below
				PREFETCHT0(at(src, (i+tileVectors)*s.bytes()))
				PREFETCHT0(at(dst, (i+tileVectors)*s.bytes()))
			}
		}
	}
	mark(done)
}

// pack copies whole tiles of L so that each is contiguous. It reads L down its columns.
func (s isa) pack() {
	dst, l, ldl, depth := argument("dst"), argument("l"), stride("ldl"), argument("depth")
	tileBytes := GP64()
	IMUL3Q(U32(tileVectors*s.bytes()), depth, tileBytes)
	repeat(depth, func() {
		from, to := clone(l), clone(dst)
		repeat(argument("tiles"), func() {
			for i := range tileVectors {
				s.store(s.load(at(from, i*s.bytes()), nil), at(to, i*s.bytes()), nil)
			}
			ADDQ(U32(tileVectors*s.bytes()), from)
			ADDQ(tileBytes, to)
		})
		ADDQ(ldl, l)
		ADDQ(U32(tileVectors*s.bytes()), dst)
	})
}
