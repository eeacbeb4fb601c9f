package linalg

import (
	"unsafe"

	"nlpnet/core/internal/parallel"
)

const (
	// hugePage is the size of a large page on the common processors.
	hugePage = 2 << 20
	// largeBytes is the size of array whose small pages take longer to fault in than a huge one.
	largeBytes = 128 << 10
)

// Populate has another thread fault in the pages of a large array, so that whoever uses that memory next need not wait for them.
// It returns at once, and does not keep the array alive.
func Populate(array []byte) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(array)))
	from, to := start&^(hugePage-1)+hugePage, start+uintptr(len(array))
	parallel.Start(func() {
		for ; from+hugePage <= to; from += hugePage {
			advisePopulate(from, from+hugePage)
		}
	})
}

// Large is make for an array of numbers that may run to megabytes. Where the system gives
// huge pages only on request, it asks for them: they take far fewer faults to touch, and
// fewer misses in the address cache ever after. The request covers whole huge pages of Go's
// heap, so the array's neighbours share them.
func Large[T any](n int) []T {
	array := make([]T, n)
	var element T
	if size := uintptr(n) * unsafe.Sizeof(element); size >= largeBytes {
		start := uintptr(unsafe.Pointer(&array[0]))
		adviseHuge(start&^(hugePage-1), (start+size+hugePage-1)&^(hugePage-1))
	}
	return array
}
