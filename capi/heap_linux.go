package main

import (
	"runtime"
	"syscall"
)

// firstHeap is the part of Go's heap that all but large solves stay within, and unusedHeap the part before it.
const firstHeap, unusedHeap = 32 << 20, 6 << 20

// unused fills the start of the heap, which the runtime has already touched in small pages. It takes no memory itself,
// and counts as live, so that the collector runs less often in a loop of small solves.
var unused []byte

// Where the system gives huge pages only on request, touching fresh memory takes a third of a short solve.
// The block is never touched, and once it has been collected the first allocations are cut from it.
func init() {
	unused = make([]byte, unusedHeap)
	_ = syscall.Madvise(make([]byte, firstHeap), syscall.MADV_HUGEPAGE) // a refusal changes nothing but speed
	runtime.GC()
	runtime.KeepAlive(unused)
}
