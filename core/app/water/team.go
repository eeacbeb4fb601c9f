package water

import (
	"cmp"
	"math"
	"sync/atomic"

	"nlpnet/core/internal/run"
)

// team shares cases among workers, of which the first is the caller's goroutine.
type team struct {
	progress  *progress
	base      *baseline
	workers   []*worker
	cases     []Case
	batches   [][]int
	solveCase func(w *worker, at int, c *Case) error
	done      atomic.Int64
	stopped   atomic.Pointer[error]
}

// work solves one batch of cases. The first starts from the baseline, and each other from the one before it.
func (t *team) work(batch, thread int) {
	carried := false
	for _, at := range t.batches[batch] {
		if t.failure() != nil {
			return
		}
		if t.workers[thread] == nil {
			t.workers[thread] = t.newWorker(thread)
		}
		w := t.workers[thread]
		w.clearCase()
		if !carried {
			w.reset()
		}
		t.stop(t.solveCase(w, at, &t.cases[at]))
		carried = w.converged
		t.done.Add(1)
		if thread == 0 {
			t.watch()
		}
	}
}

func (t *team) newWorker(thread int) *worker {
	job := t.progress.job
	options := *job.Options
	options.Verbose, options.Callback, options.TimeLimit, options.Threads = false, nil, math.Inf(1), 1
	options.Poll = func() error {
		if thread == 0 {
			t.watch()
		}
		return t.failure()
	}
	own, err := run.New(&options)
	t.stop(err)
	kept := new(ordering)
	if thread == 0 {
		kept = t.base.solved.ordering
	}
	s, _ := newSolver(t.base.solved.net.input, cmp.Or(own, job), kept)
	return &worker{base: t.base, solver: s}
}

// watch reports progress and looks for a reason to stop. Only the caller's goroutine may call it.
func (t *team) watch() {
	if done := int(t.done.Load()); t.failure() == nil {
		t.stop(t.progress.report(done, float64(done)/float64(len(t.cases))))
	}
}

func (t *team) stop(err error) {
	if err != nil {
		first := err
		t.stopped.CompareAndSwap(nil, &first)
	}
}

func (t *team) failure() error {
	if err := t.stopped.Load(); err != nil {
		return *err
	}
	return nil
}
