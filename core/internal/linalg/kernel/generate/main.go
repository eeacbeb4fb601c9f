// Command generate writes the amd64 assembly of package kernel, and of the others that name it in a go:generate
// line. It is a module of its own, so that building nlpnet does not need avo. Run it with go generate in their folders.
package main

import (
	"os"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func main() {
	ConstraintExpr("amd64,!purego")
	switch os.Getenv("GOPACKAGE") {
	case "loops":
		vectoriseLoops()
	case "periodic":
		laneKernels()
	default:
		denseKernels()
	}
	Generate()
}

func denseKernels() {
	both("dotVector", "func(x, y *float64, n int) float64", isa.dot)
	both("axpyVector", "func(alpha float64, x, y *float64, n int)", isa.axpy)
	both("splitVector", "func(l, w *float64, n int, alpha float64)", isa.split)
	both("multiplyVector", "func(dst, x, y *float64, n int, alpha float64)", isa.multiply)
	both("columnVector", "func(dst, src *float64, n int, a *float64, lda int, w *float64, ldw, k int) (sum, largest float64)", isa.column)
	both("stripVector", "func(rows, cols, depth int, l *float64, ldl, tileStep int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)", isa.strip)
	both("pivotsVector", "func(a *float64, lda int, l *float64, ldl, rows, cols int, w, factors *float64, pending int, threshold, least float64, fromSum bool) (taken, negative int)", isa.pivots)
	both("pairsVector", "func(a *float64, lda int, l *float64, ldl, rows, cols int, w, factors *float64, pending int, threshold, least float64) (taken, negative, paired int)", isa.pairs)
	both("clearLowerVector", "func(a *float64, stride, n int)", isa.clearLower)
	both("packVector", "func(dst, l *float64, ldl, tiles, depth int)", isa.pack)
	both("expVector", "func(dst, x *float64, n int)", isa.expLoop)
	both("logVector", "func(dst, x *float64, n int)", isa.logLoop)
	both("powVector", "func(dst, x, p *float64, n int)", isa.powLoop)
	both("extendAddVector", "func(dst *float64, stride int, src *float64, places *int32, n, from, to int)", isa.extendAdd)
	// The solves wait on memory, so wider vectors gain nothing.
	only(avx2, "forwardVector", "func(x *float64, n int, l *float64, stride, k int)", isa.forward)
	only(avx2, "backwardVector", "func(x *float64, n int, l *float64, stride, k int)", isa.backward)
}

// both emits a function with two bodies, chosen by the package's variable wide.
func both(name, signature string, body func(isa)) {
	declare(name, signature)
	narrow := newLabel("avx2")
	CMPB(NewDataAddr(Symbol{Name: "·wide"}, 0), U8(0))
	JEQ(narrow)
	finish(avx512, body)
	mark(narrow)
	finish(avx2, body)
}

func only(s isa, name, signature string, body func(isa)) {
	declare(name, signature)
	finish(s, body)
}

func declare(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	labels = 0
}

func finish(s isa, body func(isa)) {
	body(s)
	VZEROUPPER()
	RET()
}
