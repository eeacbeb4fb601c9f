package method

import "testing"

func TestAvailableMemoryIsTheLeastLimit(t *testing.T) {
	files := map[string]string{}
	for _, step := range []struct {
		name, text string
		want       float64
	}{
		{"", "", assumedMemory},
		{"/proc/meminfo", "MemTotal:  8000 kB\n", 8000 * 1024},
		{"/proc/self/cgroup", "4:cpu:/other\n0::/a/b\n", 8000 * 1024},
		{"/sys/fs/cgroup/a/b/memory.max", "max\n", 8000 * 1024},
		{"/sys/fs/cgroup/other/memory.max", "5\n", 8000 * 1024},
		{"/sys/fs/cgroup/a/memory.max", "7000000\n", 7e6},
		{"/proc/self/limits", "Max data size unlimited unlimited\nMax address space  6000000  unlimited  bytes\n", 7e6},
		{"/proc/self/status", "VmSize: 1000 kB\nVmData: 10 kB\n", 6e6 - 1024e3},
	} {
		files[step.name] = step.text
		if got := availableMemory(func(name string) string { return files[name] }); got != step.want {
			t.Errorf("with %s: %v, want %v", step.name, got, step.want)
		}
	}
}
