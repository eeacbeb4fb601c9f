package linalg

import (
	"sync/atomic"
	"time"
	"unsafe"

	"nlpnet/core/internal/parallel"
)

const (
	// smallPage and hugePage are the sizes of a page on the common processors.
	smallPage, hugePage = 4 << 10, 2 << 20
	// largeBytes is the size of array whose small pages take longer to fault in than a huge one.
	largeBytes = 128 << 10
	// An array of vastBytes belongs to a solve that uses up the system's loose small pages, and is long enough to repay slow huge ones.
	vastBytes = 16 << 20
	// slowFault is twice what the small pages in one huge page take to fault in, and ten times what that page should.
	slowFault = 2500 * time.Microsecond
)

// hugeIsSlow says that a huge page has taken slowFault. A virtual machine may give its free huge pages back to its host,
// and then waits for each again, while it keeps the small pages that lie between used ones.
var hugeIsSlow atomic.Bool

// populate faults in some memory, and notes and reports whether that was slow.
func populate(from, to uintptr) (slow bool) {
	began := time.Now()
	advisePopulate(from, to)
	slow = time.Since(began) > slowFault
	if slow {
		hugeIsSlow.Store(true)
	}
	return slow
}

// Populate has another thread fault in the first bytes of an array from Large, so that whoever uses that memory next need not wait
// for them. It returns at once, and does not keep the array alive.
func Populate(array []byte, bytes int) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(array)))
	from, to, end := start&^(hugePage-1)+hugePage, start+uintptr(bytes), (start+uintptr(len(array)))&^(hugePage-1)
	parallel.Start(func() {
		for ; from+hugePage <= to && !hugeIsSlow.Load(); from += hugePage {
			populate(from, from+hugePage)
		}
		if hugeIsSlow.Load() {
			adviseSmall(from, end)
		}
		for ; from+largeBytes <= to; from += largeBytes {
			advisePopulate(from, from+largeBytes)
		}
	})
}

// Large is make for an array of numbers that may run to megabytes. Where the system gives
// huge pages only on request, it asks for them: they take far fewer faults to touch, and
// fewer misses in the address cache ever after. The request covers whole huge pages of Go's
// heap, so the array's neighbours share them. The last page is faulted in at once, to see whether they are slow.
func Large[T any](n int) []T {
	array := make([]T, n)
	var element T
	if size := uintptr(n) * unsafe.Sizeof(element); size >= vastBytes || size >= largeBytes && !hugeIsSlow.Load() {
		from, to := hugeSpan(array)
		adviseHuge(from, to)
		if last := uintptr(unsafe.Pointer(&array[n-1])) &^ (smallPage - 1); size < vastBytes && populate(last, last+smallPage) {
			adviseSmall(from, to)
		}
	}
	return array
}

// hugeSpan returns the addresses of the whole huge pages that cover an array.
func hugeSpan[T any](array []T) (from, to uintptr) {
	first, last := uintptr(unsafe.Pointer(&array[0])), uintptr(unsafe.Pointer(&array[len(array)-1]))
	return first &^ (hugePage - 1), last&^(hugePage-1) + hugePage
}
