// Package parallel runs independent tasks on several goroutines. It is the only
// place that starts one, so that a panic anywhere reaches the caller's goroutine.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads turns a requested thread count into a usable one; zero means every core.
func Threads(requested int) int {
	cores := runtime.GOMAXPROCS(0)
	if requested <= 0 {
		return cores
	}
	return min(requested, maxOversubscription*cores)
}

// maxOversubscription bounds the per-thread workspaces that a careless setting allocates.
const maxOversubscription = 8

// Run calls do(task, worker) once for each task in [0, tasks) and waits for them all.
// Worker 0 is the calling goroutine, and worker < threads. Which worker takes a task
// varies, so results must depend on the task alone. A panic in any task is raised
// again on the calling goroutine once the other workers have stopped.
func Run(threads, tasks int, do func(task, worker int)) {
	if threads = min(threads, tasks); threads <= 1 {
		for task := range tasks {
			do(task, 0)
		}
		return
	}
	var (
		next    atomic.Int64
		failure atomic.Pointer[any]
		group   sync.WaitGroup
	)
	work := func(worker int) {
		defer func() {
			if cause := recover(); cause != nil {
				failure.CompareAndSwap(nil, &cause)
			}
		}()
		for task := int(next.Add(1)) - 1; task < tasks && failure.Load() == nil; task = int(next.Add(1)) - 1 {
			do(task, worker)
		}
	}
	for worker := 1; worker < threads; worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}
