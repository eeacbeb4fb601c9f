package ptn

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// watchSize looks for the two answers that steps only approach: no end, and no flow.
func (s *Solver) watchSize() error {
	const notable = 30 // the change of size that prompts a look
	p, size := &s.progress, vec.Largest(s.x)
	const endless = 1e25 // times the stated size: the flows have found a way out that is no single cycle
	if size > endless*s.model.unit && s.value < p.lowest && !s.objective.Convex() {
		return s.end(run.Ray)
	}
	if size > notable*p.grown {
		p.grown = size
		return s.tryEndlessCycle()
	}
	if p.residual > p.tol && size > 0 && size < p.shrunk/notable && vec.Largest(s.supply) == 0 {
		p.shrunk = size
		return s.tryNoFlow()
	}
	return nil
}

// restoreBalance removes the rounding that far larger flows have left in the present ones.
func (s *Solver) restoreBalance() error {
	if s.Outcome.Residuals.Feasibility <= 0.1*s.progress.tol || s.tally(s.x) <= 100*s.rounding() {
		return nil
	}
	if err := s.phaseOne(nil); err != nil {
		return err
	}
	if err := s.startWhereDefined(); err != nil {
		return err
	}
	if err := s.evaluate(); err != nil {
		return err
	}
	return s.measure()
}

// tryNoFlow moves to zero flow if that is stationary and no worse. Residuals are relative to the
// flows, so flows that merely shrink towards zero never pass.
func (s *Solver) tryNoFlow() error {
	for j := range s.x {
		if s.lower[j] > 0 || s.upper[j] < 0 || s.model.nearPole(j, 0, 0) {
			return nil
		}
	}
	if s.progress.reviews == 1 { // only flows that have shrunk are worth the evaluations
		return nil
	}
	l := &s.search
	clear(l.trial)
	value, err := s.objective.Evaluate(l.trial, l.gradient)
	if err == nil && value <= s.value {
		copy(s.x, l.trial)
		s.gradient, l.gradient = l.gradient, s.gradient
		s.value, s.model.current = value, false
		if vec.Largest(s.gradient) == 0 {
			clear(s.potentials)
		}
		return s.measure()
	}
	return s.returnTo(err)
}

// returnTo makes x the objective's last point again after a look elsewhere, which err ended.
func (s *Solver) returnTo(err error) error {
	if err == nil || errors.Is(err, model.ErrUndefined) {
		_, err = s.objective.Evaluate(s.x, s.gradient)
	}
	return err
}

// tryEndlessCycle follows the cycle of the largest flows out to an absurd size. The problem is
// unbounded if the objective falls all the way, and by amounts that do not fade.
func (s *Solver) tryEndlessCycle() error {
	const stride, strides, convincing = 1e8, 12, 3
	cycle, l := s.largestCycle(), &s.search
	if cycle == nil {
		return nil
	}
	copy(l.trial, s.x)
	last, fall, extra := s.value, 0.0, s.progress.grown
	for k := range strides {
		extra *= stride
		noise := 0.0
		for _, j := range cycle {
			l.trial[j] = s.x[j] + math.Copysign(extra, s.x[j])
			noise += 16 * epsilon * extra * math.Abs(s.task.Functions.Cost.Linear[j])
		}
		value, err := s.objective.Evaluate(l.trial, l.gradient)
		if errors.Is(err, model.ErrUndefined) && (k >= convincing || fall > 1e50) { // something has overflowed
			break
		}
		if err != nil || !(last-value > 0.5*fall+noise) {
			return s.returnTo(err)
		}
		last, fall = value, last-value
	}
	s.Outcome.Cycle = cycle
	return s.end(run.Ray)
}

// largestCycle walks from the largest flow that has no bound ahead of it, leaving each node by
// its largest such flow, until it meets itself.
func (s *Solver) largestCycle() []int {
	exit, start := slices.Repeat([]int{-1}, len(s.supply)), int32(-1)
	for j, flow := range s.x {
		from, bound := s.tail[j], s.upper[j]
		if flow < 0 {
			from, bound = s.head[j], s.lower[j]
		}
		if flow != 0 && math.IsInf(bound, 0) && (exit[from] < 0 || math.Abs(flow) > math.Abs(s.x[exit[from]])) {
			if exit[from] = j; start < 0 || math.Abs(flow) > math.Abs(s.x[exit[start]]) {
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
		place[node], node = len(path), s.tail[j]^s.head[j]^node
	}
	return nil
}
