package ptn

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// sizeRecords holds the largest flow when the run last looked for an unbounded cycle, and for a zero optimum.
type sizeRecords struct{ grown, shrunk float64 }

func newSizeRecords(x []float64, stated float64) sizeRecords {
	return sizeRecords{grown: vec.Clamp(vec.Largest(x), stated, 100*stated), shrunk: math.Inf(1)}
}

// tryExtremes looks for the two answers that steps only approach: a ray, and zero flow.
func (s *Solver) tryExtremes() error {
	const (
		notable  = 30   // the change of size that prompts a look
		diverged = 1e25 // times the stated size: the flows have found a ray that is no single cycle
	)
	t, size := &s.termination, vec.Largest(s.point.x)
	if size > diverged*s.model.typical.stated && s.point.value < t.lowest && (s.tree == nil || !s.problem.task.Functions.IsKnownConvex()) {
		return s.end(run.Ray)
	}
	if s.tree == nil {
		return nil
	}
	if size > notable*t.sizes.grown {
		t.sizes.grown = size
		return s.tryUnboundedCycle(size)
	}
	if t.isUnmet() && size > 0 && size < t.sizes.shrunk/notable && vec.Largest(s.tree.net.supply) == 0 {
		t.sizes.shrunk = size
		return s.tryZeroFlow()
	}
	return nil
}

// tryZeroFlow moves to zero flow if that is feasible and no worse. Residuals are relative to the
// flows, so flows that merely shrink towards zero never pass.
func (s *Solver) tryZeroFlow() error {
	at, trial, bounds := s.point, &s.search.trial, s.problem.bounds
	for j := range at.x {
		if bounds.low[j] > 0 || bounds.high[j] < 0 || s.model.poles.isAt(j, below, 0) {
			return nil
		}
	}
	if s.termination.points == 1 { // only flows that have shrunk are worth the evaluations
		return nil
	}
	clear(trial.x)
	if err := trial.evaluate(s.problem.objective); err != nil || !(trial.value <= at.value) {
		return at.reevaluate(s.problem.objective, err)
	}
	trial.step = at.step
	at.moveTo(trial)
	s.model.invalidate()
	if vec.Largest(at.gradient) == 0 {
		clear(at.potentials)
	}
	return s.measure()
}

// tryUnboundedCycle follows the cycle of the largest flows out from their present size. It is a
// ray if the objective falls all the way, and by amounts that do not shrink.
func (s *Solver) tryUnboundedCycle(size float64) error {
	const stride, strides, convincing = 1e8, 12, 3
	at, trial, objective := s.point, &s.search.trial, s.problem.objective
	cycle := s.tree.net.largestCycle(at.x)
	if cycle == nil {
		return nil
	}
	copy(trial.x, at.x)
	last, fall, extra := at.value, 0.0, size
	for k := range strides {
		extra *= stride
		noise := 0.0
		for _, j := range cycle {
			trial.x[j] = at.x[j] + math.Copysign(extra, at.x[j])
			noise += 16 * epsilon * extra * math.Abs(s.problem.task.Functions.Cost.Linear[j])
		}
		err := trial.evaluate(objective)
		if errors.Is(err, model.ErrUndefined) && (k >= convincing || fall > 1e50) { // something has overflowed
			break
		}
		if err != nil || !(last-trial.value > 0.5*fall+noise) {
			return at.reevaluate(objective, err)
		}
		last, fall = trial.value, last-trial.value
	}
	s.Outcome.Cycle = cycle
	return s.end(run.Ray)
}

// largestCycle walks from the largest flow that has no bound ahead of it, leaving each node by
// its largest such flow, until it meets itself.
func (n *network) largestCycle(x []float64) []int {
	exit, start := slices.Repeat([]int{-1}, len(n.supply)), int32(-1)
	for j, flow := range x {
		from, bound := n.tail[j], n.upper[j]
		if flow < 0 {
			from, bound = n.head[j], n.lower[j]
		}
		if flow != 0 && math.IsInf(bound, 0) && (exit[from] < 0 || math.Abs(flow) > math.Abs(x[exit[from]])) {
			exit[from] = j
			if start < 0 || math.Abs(flow) > math.Abs(x[exit[start]]) {
				start = from
			}
		}
	}
	var path []int
	place := make([]int, len(exit))
	for node := start; node >= 0 && exit[node] >= 0; {
		if place[node] > 0 {
			return path[place[node]-1:]
		}
		j := exit[node]
		path = append(path, j)
		place[node], node = len(path), n.tail[j]^n.head[j]^node
	}
	return nil
}
