package method

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
)

// assumedMemory is the default limit where the system does not say how much it has.
const assumedMemory = 16 << 30

// usableShare leaves room beside a factor for the problem, the host and the collector.
const usableShare = 0.75

// memoryLimits returns the Memory and Machine of linalg.Limits.
func memoryLimits(requested float64) (int64, func() int64) {
	if requested > 0 {
		return int64(math.Ceil(min(requested, 1<<62))), nil
	}
	return math.MaxInt64, machineMemory
}

var machineMemory = sync.OnceValue(func() int64 {
	return int64(usableShare * availableMemory(func(name string) string {
		text, _ := os.ReadFile(name) // a missing file sets no limit
		return string(text)
	}))
})

// availableMemory returns the least of the machine's memory, the limits of the process's
// cgroup and its ancestors, and what is left of its address space.
func availableMemory(read func(name string) string) float64 {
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
	limits, status := read("/proc/self/limits"), read("/proc/self/status")
	for _, pair := range [...][2]string{{"Max address space", "VmSize:"}, {"Max data size", "VmData:"}} {
		if used := numberAfter(status, pair[1]) * 1024; !math.IsInf(used, 1) {
			least = min(least, max(numberAfter(limits, pair[0])-used, 1<<20))
		}
	}
	return least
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
