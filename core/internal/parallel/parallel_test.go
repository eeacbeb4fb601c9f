package parallel

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestEveryTaskRunsOnceOnAWorkerOfItsOwn(t *testing.T) {
	var callers sync.WaitGroup
	for threads := range 6 {
		callers.Go(func() {
			for tasks := range 60 {
				runs, busy := make([]int, tasks), make([]atomic.Bool, max(threads, 1))
				Run(threads, tasks, func(task, worker int) {
					if busy[worker].Swap(true) {
						t.Errorf("worker %d ran two tasks at once", worker)
					}
					Run(2, 2, func(inner, _ int) {
						if inner == 1 {
							runs[task]++
						}
					})
					busy[worker].Store(false)
				})
				for task, count := range runs {
					if count != 1 {
						t.Errorf("task %d of %d ran %d times", task, tasks, count)
					}
				}
			}
		})
	}
	callers.Wait()
}

func TestAHelpersPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "broken" {
			t.Errorf("recovered %v", cause)
		}
	}()
	started := make(chan struct{})
	Run(2, 2, func(_, worker int) {
		if worker != 0 {
			close(started)
			panic("broken")
		}
		<-started
	})
}

func TestAnIdleCallerWatches(t *testing.T) {
	started, watched := make(chan struct{}), make(chan struct{})
	start := sync.OnceFunc(func() { close(started) })
	RunWatched(2, 2, func(_, worker int) {
		if worker == 0 {
			<-started
			return
		}
		start()
		select {
		case <-watched:
		case <-time.After(time.Minute):
			t.Error("the caller never watched")
		}
	}, sync.OnceFunc(func() { close(watched) }))
}
