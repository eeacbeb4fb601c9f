package memory

import (
	"math"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel32             = windows.NewLazySystemDLL("kernel32.dll")
	globalMemoryStatusEx = kernel32.NewProc("GlobalMemoryStatusEx")
	getProcessMemoryInfo = kernel32.NewProc("K32GetProcessMemoryInfo")
	// The form in package windows takes its buffer as an integer, which would not follow a stack that moves.
	queryInformationJobObject = kernel32.NewProc("QueryInformationJobObject")
)

// memoryStatus is MEMORYSTATUSEX.
type memoryStatus struct {
	size, _         uint32
	physical, _     uint64
	_, leftToCommit uint64
	_, _, _         uint64
}

// memoryCounters is PROCESS_MEMORY_COUNTERS.
type memoryCounters struct {
	size, _      uint32
	_            [6]uintptr
	committed, _ uintptr
}

// left is the least of what the machine's memory, the limit on commitment and the process's job allow.
// Windows counts a page when it is committed, not when it is touched, and refuses one beyond either limit.
func (h heap) left() float64 {
	status := memoryStatus{size: uint32(unsafe.Sizeof(memoryStatus{}))}
	if ok, _, _ := globalMemoryStatusEx.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		status.physical, status.leftToCommit = assumedMemory, assumedMemory
	}
	counters := memoryCounters{size: uint32(unsafe.Sizeof(memoryCounters{}))}
	// If this fails, Go's own share stands in for the process's.
	_, _, _ = getProcessMemoryInfo.Call(uintptr(windows.CurrentProcess()), uintptr(unsafe.Pointer(&counters)), uintptr(counters.size))
	committed := max(float64(counters.committed), h.held+h.idle)
	return max(0, min(min(float64(status.physical), jobLimit())-committed, float64(status.leftToCommit))+h.idle)
}

// jobLimit returns what the job that holds this process, if there is one, lets it commit.
func jobLimit() float64 {
	var job windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	least := math.Inf(1)
	if ok, _, _ := queryInformationJobObject.Call(0, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&job)), unsafe.Sizeof(job), 0); ok == 0 {
		return least
	}
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY != 0 {
		least = float64(job.ProcessMemoryLimit)
	}
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_JOB_MEMORY != 0 {
		least = min(least, float64(job.JobMemoryLimit))
	}
	return least
}
