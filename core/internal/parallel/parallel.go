// Package parallel runs independent tasks on several goroutines. It is the only
// place that starts one, so that a panic anywhere reaches the caller's goroutine.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxOversubscription bounds the per-thread workspaces that a careless setting allocates.
	maxOversubscription = 8
	// watchInterval is how often an idle caller looks for an interruption.
	watchInterval = 10 * time.Millisecond
)

// Threads turns a requested thread count into a usable one; zero means every core.
func Threads(requested int) int {
	cores := runtime.GOMAXPROCS(0)
	if requested <= 0 {
		return cores
	}
	return min(requested, maxOversubscription*cores)
}

// Run calls do(task, worker) once for each task in [0, tasks) and waits for them all.
// Worker 0 is the calling goroutine, and worker < threads. Which worker takes a task
// varies, so results must depend on the task alone. A panic in any task is raised
// again on the calling goroutine once the other workers have stopped.
//
// Calls that follow one another closely cost about a microsecond each.
func Run(threads, tasks int, do func(task, worker int)) { RunWatched(threads, tasks, do, nil) }

// RunWatched is Run for long tasks: while the calling goroutine has none left and waits for
// the other workers, it calls watch every few milliseconds.
func RunWatched(threads, tasks int, do func(task, worker int), watch func()) {
	threads = min(threads, tasks)
	if threads <= 1 {
		for task := range tasks {
			do(task, 0)
		}
		return
	}
	b := &batch{do: do, tasks: int64(tasks)}
	b.unfinished.Add(1)
	for range threads - 1 {
		recruit(b)
	}
	b.work(0)
	b.finish(watch)
}

// Beside runs own on the calling goroutine and other on another, and waits for both. It calls watch and passes on
// a panic as RunWatched does.
func Beside(own, other, watch func()) {
	b := &batch{do: func(_, _ int) { other() }, tasks: 1}
	b.unfinished.Add(1)
	recruit(b)
	b.guard(own)
	b.finish(watch)
}

// Start runs a hint, which may end late or never and must not panic, on a spare core if there is one.
func Start(hint func()) {
	if Threads(0) > 1 {
		go hint()
	}
}

// batch is one call of Run. It ends with its last task, so a helper that comes late delays nothing.
type batch struct {
	do                       func(task, worker int)
	tasks                    int64
	taken, finished, helpers atomic.Int64
	failure                  atomic.Pointer[any]
	unfinished               sync.WaitGroup
}

func (b *batch) work(worker int) {
	for task := b.taken.Add(1) - 1; task < b.tasks; task = b.taken.Add(1) - 1 {
		if b.failure.Load() == nil {
			b.guard(func() { b.do(int(task), worker) })
		}
		if b.finished.Add(1) == b.tasks {
			b.unfinished.Done()
		}
	}
}

// guard keeps the first panic.
func (b *batch) guard(action func()) {
	defer func() {
		if cause := recover(); cause != nil {
			first := cause // declared here so that success allocates nothing
			b.failure.CompareAndSwap(nil, &first)
		}
	}()
	action()
}

func (b *batch) finish(watch func()) {
	b.wait(watch)
	if cause := b.failure.Load(); cause != nil {
		panic(*cause)
	}
}

func (b *batch) wait(watch func()) {
	if spinUntil(func() bool { return b.finished.Load() == b.tasks }, callerPatience) {
		return
	}
	if watch == nil {
		b.unfinished.Wait()
		return
	}
	done := make(chan struct{})
	go func() {
		b.unfinished.Wait()
		close(done)
	}()
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case <-ticker.C:
			b.guard(watch)
		}
	}
}
