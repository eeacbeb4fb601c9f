// Package memory says whether work will fit, since Go cannot survive an allocation that fails.
package memory

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"nlpnet/core/model"
)

// small is the size in bytes of work that is let through, because asking the system would show in its time.
const small = 8 << 20

// collectorShare is how much of what is left garbage may fill.
const collectorShare = 0.8

// assumedMemory stands in where the system does not say how much it has.
const assumedMemory = 16 << 30

// hostSetNoLimit is false if the program has its own GOMEMLIMIT.
var hostSetNoLimit = sync.OnceValue(func() bool { return debug.SetMemoryLimit(-1) == math.MaxInt64 })

// Afford refuses work that would not fit, with an error that wraps model.ErrMemory. Otherwise
// spare returns how many bytes are left beside it.
func Afford(what string, bytes int64) (spare func() int64, err error) {
	if bytes < small {
		return func() int64 { return int64(leftFor(small)) }, nil
	}
	needed := float64(bytes)
	left := leftFor(needed)
	if left < needed {
		return nil, fmt.Errorf("%w: %s needs about %.0f MB, but %.0f MB are left", model.ErrMemory, what, needed/1e6, left/1e6)
	}
	return func() int64 { return int64(left - needed) }, nil
}

// leftFor returns the bytes that can still be allocated, after collecting garbage if the need comes close.
// It tells the collector where memory ends, which would otherwise let garbage grow as large as the live heap.
func leftFor(needed float64) float64 {
	left, held := measure()
	if left < 2*needed {
		runtime.GC()
		left, held = measure()
	}
	if left >= needed && hostSetNoLimit() {
		debug.SetMemoryLimit(int64(held + collectorShare*left))
	}
	return left
}

// measure returns the bytes that can still be allocated, and those that Go is using.
func measure() (left, held float64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	total, idle, released := float64(samples[0].Value.Uint64()), float64(samples[1].Value.Uint64()), float64(samples[2].Value.Uint64())
	held = total - idle - released
	return heap{held, idle, released}.left(), held
}

// heap is Go's memory in bytes: what is in use, what is resident but idle, and what is only mapped.
// Each system has its own method left, which returns how many more bytes can be allocated.
type heap struct{ held, idle, released float64 }
