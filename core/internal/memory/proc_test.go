//go:build !darwin && !windows

package memory

import "testing"

func TestWhatIsLeftIsUnderTheLeastLimit(t *testing.T) {
	const idle, released = 30, 500
	files := map[string]string{}
	read := system(func(name string) string { return files[name] })
	for _, step := range []struct {
		name, text string
		want       float64
	}{
		{"", "", assumedMemory},
		{"/proc/meminfo", "MemTotal:  8000000 kB\n", 8192e6},
		{"/proc/self/cgroup", "4:cpu:/other\n0::/a/b\n", 8192e6},
		{"/sys/fs/cgroup/a/b/memory.max", "max\n", 8192e6},
		{"/sys/fs/cgroup/other/memory.max", "5\n", 8192e6},
		{"/sys/fs/cgroup/a/memory.max", "7000000000\n", 7e9},
		{"/proc/self/status", "VmSize: 1000000 kB\nRssAnon: 1000 kB\nVmData: 2000 kB\n", 7e9 - 1024e3},
		{"/proc/self/limits", "Max data size unlimited unlimited\nMax address space  6000000000  unlimited  bytes\n", 6e9 - 1024e6 - mappingSlack + released},
		{"/proc/self/limits", "Max data size 1000000000 unlimited\n", 1e9 - 2048e3 - mappingSlack + released},
	} {
		files[step.name] = step.text
		if got := read.left(read.physical(), idle, released); got != step.want+idle {
			t.Errorf("with %s: %v, want %v", step.name, got, step.want+idle)
		}
	}
}
