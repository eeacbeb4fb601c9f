//go:build !darwin && !windows

package memory

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
)

// mappingSlack is the address space that goes beyond what the heap asks for: Go maps it in
// steps of 64 MiB, twice that to align them, and each new thread has a stack of 8 MiB.
const mappingSlack = 160 << 20

var physical = sync.OnceValue(system(readFile).physical)

func (h heap) left() float64 { return system(readFile).left(physical(), h.idle, h.released) }

// system reads one of the kernel's files. A missing one is empty, and sets no limit.
type system func(name string) string

func readFile(name string) string {
	text, _ := os.ReadFile(name)
	return string(text)
}

// physical returns the least of the machine's memory and the limits of the process's cgroup and its ancestors.
func (read system) physical() float64 {
	least := numberAfter(read("/proc/meminfo"), "MemTotal:") * 1024
	if math.IsInf(least, 1) {
		least = assumedMemory
	}
	for line := range strings.Lines(read("/proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || (fields[1] != "" && !strings.Contains(fields[1], "memory")) {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			least = min(least,
				numberAfter(read(path.Join("/sys/fs/cgroup", group, "memory.max")), ""),
				numberAfter(read(path.Join("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")), ""))
			if group == "/" {
				break
			}
		}
	}
	return least
}

// left returns what the process can still take of its physical memory and under its resource
// limits. The heap has some to use again: idle, which is resident, and released, which is only mapped.
func (read system) left(physical, idle, released float64) float64 {
	limits, status := read("/proc/self/limits"), read("/proc/self/status")
	used := func(name string) float64 {
		if kilobytes := numberAfter(status, name); !math.IsInf(kilobytes, 1) {
			return kilobytes * 1024
		}
		return 0
	}
	mappable := min(numberAfter(limits, "Max address space")-used("VmSize:"), numberAfter(limits, "Max data size")-used("VmData:"))
	return max(0, min(physical-used("RssAnon:"), mappable+released-mappingSlack)+idle)
}

// numberAfter returns the number that follows a label, or infinity if there is none.
func numberAfter(text, label string) float64 {
	if _, rest, found := strings.Cut(text, label); found {
		for field := range strings.FieldsSeq(rest) {
			if value, err := strconv.ParseFloat(field, 64); err == nil {
				return value
			}
			break
		}
	}
	return math.Inf(1)
}
