// Package run holds what lasts for one whole solve, however often its problem is restated or its
// method changed: the clock and the monitor, the limits on threads and memory, the budget of
// iterations, and the cache for the next solve.
package run

import (
	"math"
	"sync"
	"time"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/model"
)

// usableShare leaves room beside a factor for its ordering, the host and the collector.
const usableShare = 0.75

// Run is one solve in progress. A copy shares its clock, monitor, budget and cache.
type Run struct {
	Options *model.Options
	Monitor *Monitor
	Limits  linalg.Limits
	Budget  *Budget
	Cache   *Cache

	afforded int64 // the workspace, in bytes, that is known to fit
}

// New checks the options and starts the clock.
func New(options *model.Options) (*Run, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	r := &Run{Options: options, Budget: &Budget{limit: options.MaxIter}, Cache: new(Cache)}
	r.Monitor = newMonitor(options, r.Budget)
	r.Limits = linalg.Limits{Threads: parallel.Threads(options.Threads), Memory: math.MaxInt64, Poll: r.Monitor.Poll}
	if options.MemoryLimit > 0 {
		r.Limits.Memory = int64(math.Ceil(min(options.MemoryLimit, 1<<62)))
	}
	return r, r.Afford("solving", 0)
}

// Spent is what a finished run took.
type Spent struct {
	Iterations, MinorIterations, Evaluations int
	Seconds                                  float64
}

// SpentOn returns what a result took.
func SpentOn(r *model.Result) Spent {
	return Spent{r.Iterations, r.MinorIterations, r.Evaluations, r.Seconds}
}

// Continue makes a new run the continuation of an earlier one, under one set of limits.
func (r *Run) Continue(earlier Spent) {
	r.Budget.Spend(earlier.Iterations, earlier.MinorIterations)
	r.Monitor.began = r.Monitor.began.Add(-time.Duration(earlier.Seconds * float64(time.Second)))
}

// Afford refuses a workspace that would not fit, and by default gives the factors most of the rest.
func (r *Run) Afford(what string, bytes int64) error {
	if r.afforded > 0 && bytes <= r.afforded {
		return nil
	}
	spare, err := memory.Afford(what, bytes)
	if err != nil {
		return err
	}
	r.afforded = bytes
	if r.Limits.Memory == math.MaxInt64 {
		r.Limits.Machine = sync.OnceValue(func() int64 { return max(1, int64(usableShare*float64(spare()))) })
	}
	return nil
}

// Auxiliary returns a run on the same clock for a problem that only explains another's answer.
// It is neither shown nor counted, and has an empty cache and a limit of its own, which is none if negative.
func (r Run) Auxiliary(limit int) Run {
	r.Monitor, r.Budget, r.Cache = r.Monitor.Silent(), &Budget{limit: limit}, new(Cache)
	return r
}
