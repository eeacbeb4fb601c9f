package linalg

import (
	"strings"
	"unsafe"
)

// polledBytes is the size of array whose pages may take a tenth of a second to fault in, as they do on some virtual machines.
const polledBytes = 32 << 20

// LargePolled is Large for an array that may be far larger than the problem, such as a factor. Nothing can interrupt make
// while it clears memory, so this clears a page at a time, and returns the first error of poll.
func LargePolled[T float64 | int32](n int, poll func() error) ([]T, error) {
	size := int(unsafe.Sizeof(T(0)))
	if n*size < polledBytes {
		return Large[T](n), nil
	}
	array := unsafe.Slice((*T)(uncleared(n*size)), n)
	adviseHuge(hugeSpan(array))
	for from, page := 0, hugePage/size; from < n; from += page {
		if err := poll(); err != nil {
			return nil, err
		}
		clear(array[from:min(from+page, n)])
	}
	return array, nil
}

// uncleared returns memory from Go's heap with whatever it last held. A strings.Builder is the one public way to get that.
func uncleared(bytes int) unsafe.Pointer {
	var room strings.Builder
	room.Grow(bytes)
	room.WriteByte(0)
	return unsafe.Pointer(unsafe.StringData(room.String()))
}
