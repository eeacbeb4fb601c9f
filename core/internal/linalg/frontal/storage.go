package frontal

import (
	"unsafe"

	"nlpnet/core/internal/linalg"
)

// arena hands out consecutive slices. Its first chunk has the predicted size; delayed
// pivots add more, so nothing is ever copied and later factorisations reuse them all.
type arena[T float64 | int32] struct {
	chunks      [][]T
	chunk, used int
}

func (a *arena[T]) reset() { a.chunk, a.used = 0, 0 }

// peek returns room for n elements, of which commit then keeps some.
func (a *arena[T]) peek(n int, w *Front) ([]T, error) {
	if a.chunk < len(a.chunks) && a.used+n <= len(a.chunks[a.chunk]) {
		return a.chunks[a.chunk][a.used : a.used+n], nil
	}
	if a.used > 0 {
		a.chunk, a.used = a.chunk+1, 0
	}
	if a.chunk == len(a.chunks) {
		a.chunks = append(a.chunks, nil)
	}
	if chunk := &a.chunks[a.chunk]; len(*chunk) < n {
		const smallestChunk = 256
		total := 0
		for _, earlier := range a.chunks {
			total += len(earlier)
		}
		if err := grow(chunk, max(n, total/4, smallestChunk), 0, w); err != nil {
			return nil, err
		}
	}
	return a.chunks[a.chunk][:n], nil
}

func (a *arena[T]) commit(n int) { a.used += n }

// grow replaces a buffer with one of at least n elements, and copies the first keep.
// It leaves some slack, since delays tend to grow from one factorisation to the next.
func grow[T float64 | int32](buffer *[]T, n, keep int, w *Front) error {
	n += n / 4
	var element T
	if err := w.factor.Reserve(int64(n-len(*buffer)) * int64(unsafe.Sizeof(element))); err != nil {
		return err
	}
	larger, err := linalg.LargePolled[T](n, w.pollNow)
	if err != nil {
		return err
	}
	copy(larger, (*buffer)[:keep])
	*buffer = larger
	return nil
}
