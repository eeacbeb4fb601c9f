package balance

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

// stage is a run of totals that are fitted together. In a disjoint one no two share a cell.
type stage struct {
	from, to int
	disjoint bool
}

// plainCells are the positive cells without weights or binding bounds. Each is its prior times the
// exponentials of its totals' potentials, so they are summed by vector kernels and need not be listed.
type plainCells interface {
	// fitStage fits the totals of one stage, after those before it, by the system's fit or fitAll.
	fitStage(s *system, stage int)
	// reset is told that the potentials have been changed from outside.
	reset()
}

// system is a table or an array as the sweeps see it: cells, and totals that sum them. A sweep fits
// each total in turn by changing its potential, which is coordinate ascent on the dual problem.
type system struct {
	*list
	plain  plainCells // nil if every cell is listed
	stages []stage
	// targets is what each total's cells must sum to, less those that are fixed. It is NaN for a free total.
	targets    []float64
	potentials []float64
	// gaps is how far each total was off, relative to its terms, just before it was last fitted.
	gaps []float64

	threads   int
	equations []equation // one for each thread
	steps     []float64
}

func newSystem(l *list, stages []stage, totals []float64, threads int) *system {
	s := &system{
		list: l, stages: stages, threads: threads, equations: make([]equation, threads), steps: make([]float64, len(totals)),
		targets: make([]float64, len(totals)), potentials: make([]float64, len(totals)), gaps: make([]float64, len(totals)),
	}
	for g, total := range totals {
		s.targets[g] = total - l.held[g]
	}
	return s
}

// reset makes the cells follow potentials that were set from outside.
func (s *system) reset() {
	s.list.reset(s.potentials)
	if s.plain != nil {
		s.plain.reset()
	}
}

func (s *system) sweep() {
	for k, stage := range s.stages {
		if s.plain != nil {
			s.plain.fitStage(s, k)
		} else {
			s.fitAll(stage, nil)
		}
	}
}

// fit fits one total, given the sum of its plain cells, and returns their factor. worker numbers the goroutine.
func (s *system) fit(total int, plain float64, worker int) (factor float64) {
	members, target := s.of(total), s.targets[total]
	if len(members) == 0 || math.IsNaN(target) {
		factor = plainFactor(plain, target)
		step := math.Inf(-1)
		if factor != 0 {
			step = logRatio(factor, 1)
		}
		s.potentials[total], s.gaps[total] = s.potentials[total]+vec.Max(step, -widestExponent), plainGap(plain, target, step)
		return factor
	}
	e := &s.equations[worker]
	e.plain, e.target = plain, target
	e.load(s.list, members)
	step, gap := e.solve()
	s.potentials[total], s.gaps[total] = s.potentials[total]+step, gap
	e.store(s.list, members, step)
	half := halfGrowth(step)
	return half * half
}

// fitAll fits the totals of a stage. sums is nil, or has the sum of each one's plain cells and receives their factors.
func (s *system) fitAll(totals stage, sums []float64) {
	// Threads that took fewer totals would write to the same cache lines.
	const leastTotals, leastMembers = 32, 1 << 14
	count, members, tasks := totals.to-totals.from, s.start[totals.to]-s.start[totals.from], 1
	if members == 0 && sums != nil {
		s.fitPlain(totals, sums)
		return
	}
	if totals.disjoint {
		tasks = max(1, min(count/leastTotals, members/leastMembers))
	}
	parallel.Run(s.threads, tasks, func(task, worker int) {
		for k := task * count / tasks; k < (task+1)*count/tasks; k++ {
			if sums == nil {
				s.fit(totals.from+k, 0, worker)
			} else {
				sums[k] = s.fit(totals.from+k, sums[k], worker)
			}
		}
	})
}

// fitPlain is fitAll without listed cells, which lets a kernel take the logarithms.
func (s *system) fitPlain(totals stage, sums []float64) {
	targets, gaps, potentials := s.targets[totals.from:totals.to], s.gaps[totals.from:], s.potentials[totals.from:]
	steps := s.steps[:len(targets)]
	for k, target := range targets {
		gaps[k], sums[k] = sums[k], plainFactor(sums[k], target)
	}
	kernel.Log(steps, sums)
	for k, step := range steps {
		potentials[k], gaps[k] = potentials[k]+vec.Max(step, -widestExponent), plainGap(gaps[k], targets[k], step)
	}
}

// trailingGaps leaves out a disjoint first stage, whose gaps only echo the last sweep's.
func (s *system) trailingGaps() []float64 {
	first := s.stages[0]
	for _, target := range s.targets[first.to:] {
		if first.disjoint && vec.IsFinite(target) {
			return s.gaps[first.to:]
		}
	}
	return s.gaps
}

// bandCount is how many parts to sum cells in, each into sums of its own. It depends on the sizes alone,
// so that the thread count changes no sum.
func bandCount(cells, sums int) int {
	const mostBands, leastCells, cellsPerSum = 16, 1 << 16, 32 // so that a band's cells outweigh its sums
	return max(1, min(mostBands, cells/max(leastCells, cellsPerSum*sums)))
}
