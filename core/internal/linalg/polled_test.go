package linalg

import (
	"errors"
	"runtime"
	"slices"
	"testing"
)

func TestAPolledArrayIsZeroInMemoryThatWasUsed(t *testing.T) {
	const n = polledBytes/8 + 1001
	for range 3 {
		array, err := LargePolled[float64](n, func() error { return nil })
		if err != nil || len(array) != n || slices.Max(array) != 0 {
			t.Fatalf("got %d elements and %v, or one that is not zero", len(array), err)
		}
		for i := range array {
			array[i] = 1
		}
		runtime.GC()
	}
}

func TestClearingAPolledArrayCanBeInterrupted(t *testing.T) {
	stop, polls := errors.New("stop"), 0
	_, err := LargePolled[int32](polledBytes, func() error {
		polls++
		if polls == 3 {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || polls != 3 {
		t.Fatalf("got %v after %d polls", err, polls)
	}
}
