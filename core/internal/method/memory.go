package method

import (
	"math"
	"sync"

	"nlpnet/core/internal/memory"
	"nlpnet/core/model"
)

// usableShare leaves room beside a factor for its ordering, the host and the collector.
const usableShare = 0.75

// workspace returns about the most bytes that a method takes for a problem, apart from its factors.
// The figures are peaks measured on grids and random graphs, with little garbage.
func workspace(p *model.Problem, method string) int64 {
	const perRow, perEntry = 600, 100
	perVariable, perNode := 400, 250
	switch {
	case p.Network == nil:
		perVariable = 600
	case method == "simplex":
		perVariable, perNode = 150, 150
	case len(p.RowLower) > 0:
		perVariable = 550
	}
	entries := 0
	for _, pattern := range []*model.Pattern{p.JacobianPattern, p.HessianPattern} {
		if pattern != nil {
			entries += len(pattern.Rows)
		}
	}
	if p.Linear != nil {
		entries += len(p.Linear.Rows)
	}
	return int64(perVariable*len(p.Lower) + perNode*nodeCount(p) + perRow*len(p.RowLower) + perEntry*entries)
}

func memoryLimit(options *model.Options) int64 {
	if options.MemoryLimit > 0 {
		return int64(math.Ceil(min(options.MemoryLimit, 1<<62)))
	}
	return math.MaxInt64
}

// afford refuses a problem whose workspace would not fit, and by default gives its factors most of the rest.
func (t *Task) afford(problem *model.Problem, options *model.Options) error {
	needed := workspace(problem, options.Method)
	if t.afforded > 0 && needed <= t.afforded {
		return nil
	}
	spare, err := memory.Afford("solving this problem", needed)
	if t.afforded = needed; err == nil && t.Limits.Memory == math.MaxInt64 {
		t.Limits.Machine = sync.OnceValue(func() int64 { return max(1, int64(usableShare*float64(spare()))) })
	}
	return err
}
