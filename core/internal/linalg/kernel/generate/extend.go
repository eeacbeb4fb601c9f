package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// extendAdd takes at once all the rows of src whose places lie within one vector of dst.
// Places ascend, so expanding a vector of src puts each in its lane.
func (s isa) extendAdd() {
	dst, ld, src, places := argument("dst"), stride("stride"), argument("src"), argument("places")
	n, row := argument("n"), argument("from")
	first := clone(row)
	IMULQ(n, first)
	LEAQ(Mem{Base: src, Index: first, Scale: 8}, src)
	top := newLabel("segment")
	mark(top)
	here, left := Mem{Base: places, Index: row, Scale: 4}, clone(n)
	SUBQ(row, left)
	segment := s.permutedSegment
	if s == avx512 {
		segment = s.expandedSegment
	}
	to, pattern, add := segment(here, left)
	POPCNTL(pattern.As32(), pattern.As32())
	from := GP64()
	LEAQ(Mem{Base: src, Index: row, Scale: 8}, from)
	LEAQ(Mem{Base: dst, Index: to, Scale: 8}, to)
	ADDQ(pattern, row)
	end, column := argument("to"), argument("from")
	CMPQ(end, row)
	CMOVQGT(row, end)
	next := newLabel("column")
	mark(next)
	target := GP64()
	MOVLQSX(Mem{Base: places, Index: column, Scale: 4}, target)
	IMULQ(ld, target)
	ADDQ(to, target)
	add(at(from, 0), at(target, 0))
	LEAQ(Mem{Base: from, Index: n, Scale: 8}, from)
	INCQ(column)
	CMPQ(column, end)
	JLT(next)
	CMPQ(row, n)
	JLT(top)
}

// expandedSegment returns the row of dst at which a vector starts, one bit for each lane that
// one of the left places from here on falls in, and what adds consecutive numbers to those lanes.
func (s isa) expandedSegment(here Mem, left Register) (start, pattern GPVirtual, add func(from, to Mem)) {
	one := YMM()
	VPBROADCASTD(bits(1), one)
	lanes := GP64()
	MOVQ(U32(s.lanes), lanes)
	CMPQ(left, lanes)
	CMOVQGT(lanes, left)
	valid, offsets, t := s.mask(left), YMM(), YMM()
	VMOVDQU32_Z(here, valid, offsets)
	VPBROADCASTD(here, t)
	VPSUBD(t, offsets, offsets)
	VPSLLVD(offsets, one, offsets)
	VMOVDQA32_Z(offsets, valid, offsets)
	VEXTRACTI128(U8(1), offsets, t.AsX())
	VPOR(t.AsX(), offsets.AsX(), offsets.AsX())
	start, pattern = GP64(), s.union(offsets.AsX())
	mask := K()
	KMOVW(pattern.As32(), mask)
	MOVLQSX(here, start)
	return start, pattern, func(from, to Mem) {
		v := s.vector()
		VEXPANDPD_Z(s.load(from, nil), mask, v) // from memory it is far slower on some processors
		VADDPD(to, v, v)
		s.store(v, to, mask)
	}
}

// permutedSegment is expandedSegment for AVX2, which looks up a permutation and a mask.
// Its vectors are aligned, so that they never overlap and need no masked store.
func (s isa) permutedSegment(here Mem, left Register) (start, pattern GPVirtual, add func(from, to Mem)) {
	start = GP64()
	MOVLQSX(here, start)
	ANDQ(I8(-s.lanes), start)
	valid, offsets, t := XMM(), XMM(), XMM()
	VMOVQ(left, valid)
	VPBROADCASTD(valid, valid)
	VPCMPGTD(table(1<<32, 3<<32|2), valid, valid)
	VPMASKMOVD(here, valid, offsets)
	VMOVQ(start, t)
	VPBROADCASTD(t, t)
	VPSUBD(t, offsets, offsets)
	VPSRLD(U8(31), valid, t)
	VPSLLVD(offsets, t, offsets)
	pattern = s.union(offsets)
	entry, base := GP64(), GP64()
	IMUL3Q(U32(2*s.bytes()), pattern, entry)
	LEAQ(s.expansions(), base)
	ADDQ(base, entry)
	sources, mask := s.load(at(entry, 0), nil), s.load(at(entry, s.bytes()), nil)
	return start, pattern, func(from, to Mem) {
		v := s.vector()
		VPERMPS(from, sources, v)
		s.keep(v, mask)
		VADDPD(to, v, v)
		s.store(v, to, nil)
	}
}

// union ors together four 32-bit words, and keeps one bit for each lane.
func (s isa) union(words Register) GPVirtual {
	pattern, t := GP64(), XMM()
	for _, shuffle := range []uint8{0x4e, 0xb1} {
		VPSHUFD(U8(shuffle), words, t)
		VPOR(t, words, words)
	}
	VMOVD(words, pattern.As32())
	ANDL(U32(1<<s.lanes-1), pattern.As32())
	return pattern
}

// expansions holds, for each pattern, the 32-bit halves that each lane takes and then a mask.
func (s isa) expansions() Mem {
	var words []uint64
	for pattern := range 1 << s.lanes {
		sources, masks, source := make([]uint64, s.lanes), make([]uint64, s.lanes), uint64(0)
		for lane := range s.lanes {
			if pattern>>lane&1 == 1 {
				sources[lane], masks[lane] = (2*source+1)<<32|2*source, math.MaxUint64
				source++
			}
		}
		words = append(append(words, sources...), masks...)
	}
	return table(words...)
}
