package memory

import (
	"sync"

	"golang.org/x/sys/unix"
)

var physical = sync.OnceValue(func() float64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return assumedMemory
	}
	return float64(bytes)
})

// left counts only Go's share of the process, since the rest is told only to C. macOS swaps rather than refuse.
func (h heap) left() float64 { return max(0, physical()-h.held) }
