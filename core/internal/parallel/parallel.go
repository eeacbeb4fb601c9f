// Package parallel runs independent tasks on several goroutines. It is the only
// place that starts one, so that a panic anywhere reaches the caller's goroutine.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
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
func Run(threads, tasks int, do func(task, worker int)) { RunWatched(threads, tasks, do, nil) }

// watchInterval is how often an idle caller looks for an interruption.
const watchInterval = 10 * time.Millisecond

// RunWatched is Run for long tasks: while the calling goroutine has none left and waits for
// the other workers, it calls watch every few milliseconds.
func RunWatched(threads, tasks int, do func(task, worker int), watch func()) {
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
	if watch != nil {
		watchUntilDone(&group, watch)
	}
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}

func watchUntilDone(group *sync.WaitGroup, watch func()) {
	done := make(chan struct{})
	go func() {
		group.Wait()
		close(done)
	}()
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case <-ticker.C:
			watch()
		}
	}
}
