package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// laneKernels emits the kernels of package periodic, whose numbers are eight lanes wide. Their portable twins document them.
func laneKernels() {
	both("subtractVector", "func(work, values, pivots *[8]float64, slots, start, updates *int32, count int)", isa.subtractColumns)
	both("takeVector", "func(values, work, scale *[8]float64, slots *int32, count int)", isa.takeColumn)
	both("forwardVector", "func(x, values, inverses *[8]float64, rows, start *int32, count int)", isa.forwardLanes)
	both("backwardVector", "func(x, values *[8]float64, rows, start *int32, count int)", isa.backwardLanes)
}

const laneBytes, laneShift = 64, 6

// These are as in package periodic.
const (
	panelWidth, mostSources = 4, 3
	flush                   = 0x1p-300
)

// wideNumber is the vectors that hold eight lanes.
type wideNumber []VecVirtual

// eachPart calls emit for each vector of a wide number, with its displacement.
func (s isa) eachPart(emit func(part, offset int)) {
	for part := range laneBytes / s.bytes() {
		emit(part, part*s.bytes())
	}
}

func (s isa) loadWide(from Mem) (v wideNumber) {
	s.eachPart(func(_, offset int) { v = append(v, s.load(from.Offset(offset), nil)) })
	return v
}

func readIndex(from Mem) Register {
	r := GP64()
	MOVLQSX(from, r)
	return r
}

// wideAt addresses the wide number of an array whose index is in memory.
func wideAt(array Register, index Mem) Mem {
	r := readIndex(index)
	SHLQ(U8(laneShift), r)
	return Mem{Base: array, Index: r, Scale: 1}
}

// subtractColumns makes all the updates on one part of the lanes, and then on the next.
func (s isa) subtractColumns() {
	part := GP64()
	XORQ(part, part)
	again, next := newLabel("part"), newLabel("next")
	mark(again)
	update := argument("updates")
	repeat(argument("count"), func() {
		for kind := mostSources*panelWidth - 1; kind >= 0; kind-- {
			other := newLabel("other")
			CMPL(at(update, 8), U32(uint32(kind)))
			JNE(other)
			s.subtractTile(update, part, 1+kind/panelWidth, 1+kind%panelWidth)
			JMP(next)
			mark(other)
		}
		mark(next)
		ADDQ(U8(12), update)
	})
	ADDQ(U8(uint8(s.bytes())), part)
	CMPQ(part, U8(laneBytes))
	JLT(again)
}

// subtractTile keeps the multiple of each source for each target in a register.
func (s isa) subtractTile(update, part Register, sourceCount, targetCount int) {
	column, left := readIndex(at(update, 0)), readIndex(at(update, 4))
	var rows Register
	sources, multiples := make([]Register, sourceCount), make([][]VecVirtual, sourceCount)
	for k := range sources {
		sources[k] = readIndex(Mem{Base: argument("start"), Index: column, Scale: 4, Disp: 4 * (k + 1)})
		SUBQ(left, sources[k])
		if k == 0 {
			rows = argument("slots")
			LEAQ(Mem{Base: rows, Index: sources[k], Scale: 4}, rows)
		}
		offsetWide(sources[k], "values", part)
	}
	offsetWide(column, "pivots", part)
	for k, source := range sources {
		pivot := s.load(at(column, k*laneBytes), nil)
		for t := range targetCount {
			multiples[k] = append(multiples[k], s.vector())
			VMULPD(at(source, t*laneBytes), pivot, multiples[k][t])
		}
	}
	targets := make([]Register, targetCount)
	for t := range targets {
		targets[t] = readIndex(at(rows, 4*t))
		ANDQ(U8(panelWidth-1), targets[t])
		offsetWide(targets[t], "work", part)
	}
	repeat(left, func() {
		row, entries := lineOffset(at(rows, 0)), make([]VecVirtual, sourceCount)
		for k, source := range sources {
			entries[k] = s.load(at(source, 0), nil)
			ADDQ(U8(laneBytes), source)
		}
		for t, target := range targets {
			place := Mem{Base: target, Index: row, Scale: 1}
			v := s.load(place, nil)
			for k := range sources {
				VFNMADD231PD(entries[k], multiples[k][t], v)
			}
			s.store(v, place, nil)
		}
		ADDQ(U8(4), rows)
	})
}

// lineOffset returns the bytes before the line of a panel that has a slot.
func lineOffset(slot Mem) Register {
	r := readIndex(slot)
	ANDQ(I8(-panelWidth), r)
	SHLQ(U8(laneShift), r)
	return r
}

// offsetWide turns an index into the address of a part of that wide number, in the array that an argument names.
func offsetWide(index Register, array string, part Register) {
	SHLQ(U8(laneShift), index)
	ADDQ(address(Param(array)), index)
	ADDQ(part, index)
}

func (s isa) takeColumn() {
	values, work, rows, scale, zero := argument("values"), argument("work"), argument("slots"), s.loadWide(at(argument("scale"), 0)), s.zero()
	repeat(argument("count"), func() {
		source := Mem{Base: work, Index: lineOffset(at(rows, 0)), Scale: 1}
		s.eachPart(func(part, offset int) {
			v := s.vector()
			VMULPD(source.Offset(offset), scale[part], v)
			VADDPD(constant(flush), v, v)
			VSUBPD(constant(flush), v, v)
			s.store(v, at(values, offset), nil)
			s.store(zero, source.Offset(offset), nil)
		})
		ADDQ(U8(laneBytes), values)
		ADDQ(U8(4), rows)
	})
}

func (s isa) forwardLanes() {
	x, values, inverses, rows, start := argument("x"), argument("values"), argument("inverses"), argument("rows"), argument("start")
	own, entry, value := clone(x), readIndex(at(start, 0)), GP64()
	IMUL3Q(U8(laneBytes), entry, value)
	ADDQ(values, value)
	repeat(argument("count"), func() {
		multiple := s.loadWide(at(own, 0))
		left := readIndex(at(start, 4))
		SUBQ(entry, left)
		whileAtLeast(left, 1, func() {
			target := wideAt(x, Mem{Base: rows, Index: entry, Scale: 4})
			s.eachPart(func(part, offset int) {
				v := s.load(target.Offset(offset), nil)
				VFNMADD231PD(at(value, offset), multiple[part], v)
				s.store(v, target.Offset(offset), nil)
			})
			ADDQ(U8(laneBytes), value)
			INCQ(entry)
			DECQ(left)
		})
		s.eachPart(func(part, offset int) {
			VMULPD(at(inverses, offset), multiple[part], multiple[part])
			s.store(multiple[part], at(own, offset), nil)
		})
		ADDQ(U8(laneBytes), own)
		ADDQ(U8(laneBytes), inverses)
		ADDQ(U8(4), start)
	})
}

// backwardLanes takes each column from its last entry, since the first is the one that waits for the column before.
func (s isa) backwardLanes() {
	x, values, rows, start, count := argument("x"), argument("values"), argument("rows"), argument("start"), argument("count")
	entry := readIndex(Mem{Base: start, Index: count, Scale: 4})
	value, own := GP64(), GP64()
	IMUL3Q(U8(laneBytes), entry, value)
	ADDQ(values, value)
	IMUL3Q(U8(laneBytes), count, own)
	ADDQ(x, own)
	repeat(count, func() {
		SUBQ(U8(laneBytes), own)
		sum, left := s.loadWide(at(own, 0)), clone(entry)
		SUBQ(readIndex(Mem{Base: start, Index: count, Scale: 4, Disp: -4}), left)
		whileAtLeast(left, 1, func() {
			DECQ(entry)
			SUBQ(U8(laneBytes), value)
			known := s.loadWide(wideAt(x, Mem{Base: rows, Index: entry, Scale: 4}))
			s.eachPart(func(part, offset int) {
				VMULPD(at(value, offset), known[part], known[part])
				VSUBPD(known[part], sum[part], sum[part])
			})
			DECQ(left)
		})
		s.eachPart(func(part, offset int) { s.store(sum[part], at(own, offset), nil) })
	})
}
