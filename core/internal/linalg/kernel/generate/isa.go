package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// isa is an instruction set, known by the float64 lanes of its vectors.
type isa struct{ lanes int }

var avx2, avx512 = isa{4}, isa{8}

func (s isa) bytes() int { return 8 * s.lanes }

func (s isa) vector() VecVirtual {
	if s == avx512 {
		return ZMM()
	}
	return YMM()
}

func (s isa) zero() VecVirtual {
	v := s.vector()
	VXORPD(v, v, v)
	return v
}

// mask selects the first count lanes, for count from 0 to the number of lanes.
func (s isa) mask(count Register) Register {
	t := GP64()
	if s == avx512 {
		k := K()
		MOVL(U32(0xff), t.As32())
		BZHIQ(count, t, t)
		KMOVW(t.As32(), k)
		return k
	}
	const ones = math.MaxUint64
	v, negated := YMM(), clone(count)
	NEGQ(negated)
	LEAQ(table(ones, ones, ones, ones, 0, 0, 0, 0), t)
	VMOVUPD(Mem{Base: t, Index: negated, Scale: 8, Disp: 32}, v)
	return v
}

// load reads a vector. With a mask, the other lanes are zero and their memory is not touched.
func (s isa) load(from Mem, mask Register) VecVirtual {
	v := s.vector()
	switch {
	case mask == nil:
		VMOVUPD(from, v)
	case s == avx512:
		VMOVUPD_Z(from, mask, v)
	default:
		VMASKMOVPD(from, mask, v)
	}
	return v
}

func (s isa) store(v Register, to Mem, mask Register) {
	switch {
	case mask == nil:
		VMOVUPD(v, to)
	case s == avx512:
		VMOVUPD(v, mask, to)
	default:
		VMASKMOVPD(v, mask, to)
	}
}

// keep zeroes the lanes outside the mask, if there is one.
func (s isa) keep(v, mask Register) {
	switch {
	case mask == nil:
	case s == avx512:
		VMOVAPD_Z(v, mask, v)
	default:
		VANDPD(mask, v, v)
	}
}

func (s isa) broadcast(from Op) VecVirtual {
	v := s.vector()
	VBROADCASTSD(from, v)
	return v
}

// reduce combines the lanes of v, and returns the result in the low lane.
func (s isa) reduce(v VecVirtual, combine func(...Op)) Register {
	t := s.vector()
	if s == avx512 {
		VEXTRACTF64X4(U8(1), v, t.AsY())
		combine(t.AsY(), v.AsY(), v.AsY())
	}
	VEXTRACTF128(U8(1), v.AsY(), t.AsX())
	combine(t.AsX(), v.AsX(), v.AsX())
	VUNPCKHPD(v.AsX(), v.AsX(), t.AsX())
	combine(t.AsX(), v.AsX(), v.AsX())
	return v.AsX()
}

var tables = map[string]Mem{}

// table returns read-only data, shared by all who ask for the same words.
func table(words ...uint64) Mem {
	key := fmt.Sprint(words)
	if _, made := tables[key]; !made {
		tables[key] = GLOBL(fmt.Sprintf("table%d", len(tables)), RODATA|NOPTR)
		for i, word := range words {
			DATA(8*i, U64(word))
		}
	}
	return tables[key]
}

// bits returns a vector in memory with the word in every lane.
func bits(word uint64) Mem { return table(word, word, word, word, word, word, word, word) }

func constant(value float64) Mem { return bits(math.Float64bits(value)) }

const magnitudeBits = 1<<63 - 1

var labels int

func newLabel(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprintf("%s%d", name, labels))
}

func mark(label LabelRef) { Label(string(label)) }

// whileAtLeast repeats body, which must lower n, while n >= least.
func whileAtLeast(n Register, least int, body func()) {
	top, end := newLabel("loop"), newLabel("end")
	CMPQ(n, U8(least))
	JLT(end)
	mark(top)
	body()
	CMPQ(n, U8(least))
	JGE(top)
	mark(end)
}

// repeat runs body count times, and leaves count zero. The count must be positive.
func repeat(count Register, body func()) {
	top := newLabel("repeat")
	mark(top)
	body()
	DECQ(count)
	JNZ(top)
}

func argument(name string) Register { return Load(Param(name), GP64()) }

// stride loads a count of elements as a count of bytes.
func stride(name string) Register {
	r := argument(name)
	SHLQ(U8(3), r)
	return r
}

// scalar broadcasts a float64 argument.
func (s isa) scalar(name string) VecVirtual { return s.broadcast(address(Param(name))) }

// result returns the low lane of v, without the legacy SSE move that avo's Store would use.
func result(v Register, index int) { VMOVSD(v, address(ReturnIndex(index))) }

func clone(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func at(base Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

// advance moves pointers past count elements, and takes those from n.
func advance(n Register, count int, pointers ...Register) {
	for _, p := range pointers {
		ADDQ(U32(8*count), p)
	}
	SUBQ(U8(count), n)
}

func address(c gotypes.Component) Mem {
	basic, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}
