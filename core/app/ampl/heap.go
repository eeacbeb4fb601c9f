package ampl

import (
	"os"
	"runtime"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/memory"
)

const (
	// heapPerByte is about what a solve allocates for each byte of its model.
	heapPerByte = 32
	// mostWarmHeap bounds the memory that is traded for time. Larger solves hardly notice the faults.
	mostWarmHeap = 128 << 20
	// leastWarmHeap is the heap below which a new process never collects.
	leastWarmHeap = 4 << 20
	// roomFactor times the heap must be free, or the address space is better kept for the solve.
	roomFactor = 16
)

// warmHeap readies a new process for one model, where page faults and early collections would
// take a third of a short solve. It leaves free space on huge pages, most of which a spare core
// faults in, and returns a block that puts off the next collection while the caller keeps it. The block is never touched, so it
// takes no memory.
func warmHeap(path string) (ballast []byte) {
	info, err := os.Stat(path)
	if err != nil || heapPerByte*info.Size() < leastWarmHeap {
		return nil
	}
	size := int(min(heapPerByte*info.Size(), mostWarmHeap))
	if _, err := memory.Afford("a warm heap", roomFactor*int64(size)); err != nil {
		return nil
	}
	ballast = make([]byte, size)
	linalg.Populate(linalg.Large[byte](size), size/4*3)
	runtime.GC()
	return ballast
}
