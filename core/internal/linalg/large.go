package linalg

import "unsafe"

// hugePage is the size of a large page on the common processors.
const hugePage = 2 << 20

// Large is make for an array of numbers that may run to megabytes. Where the system gives
// huge pages only on request, it asks for them: they take far fewer faults to touch, and
// fewer misses in the address cache ever after.
func Large[T any](n int) []T {
	array := make([]T, n)
	var element T
	if size := uintptr(n) * unsafe.Sizeof(element); size >= 2*hugePage {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), size)
		bytes = bytes[-uintptr(unsafe.Pointer(&bytes[0]))%hugePage:]
		adviseHuge(bytes[:len(bytes)/hugePage*hugePage])
	}
	return array
}
