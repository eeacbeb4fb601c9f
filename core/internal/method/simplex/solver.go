package simplex

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
)

// solver is one run. The tree and the arcs have their own numbering, and out has the caller's.
type solver struct {
	input       *Input
	limits      linalg.Limits
	largestCost float64
	out         Output // X holds the flows off the tree, and those on it once they are recomputed

	tree     tree
	arcs     residualArcs
	loose    []int32 // arcs that began off the tree and off their bounds
	fixed    []bool  // by the caller's arcs: those known to be on their bounds at the optimum; nil if none
	pricer   pricer
	balances balances
	visits   int // to the tree's nodes, before it was last renumbered
}

// newSolver takes over x, which holds the first flows.
func newSolver(input *Input, x []float64, largestCost float64, limits linalg.Limits) *solver {
	nodes, arcs := len(input.Supply), len(input.Tail)
	return &solver{
		input: input, limits: limits, largestCost: largestCost, out: Output{X: x, Potentials: make([]float64, nodes)},
		tree: newTree(nodes), arcs: newResidualArcs(input, x), pricer: newPricer(nodes, arcs), balances: newBalances(nodes),
	}
}

const (
	// repairs bounds the fresh starts from flows that are out of balance by the rounding of far larger ones.
	repairs = 5
	// refinements bounds the passes at finer resolutions. Each gains at least 6 digits, and skips those that no cost has.
	refinements = 12
)

func (s *solver) solve() error {
	cost := s.input.Cost
	for attempt := 0; ; attempt++ {
		s.buildBasis()
		s.roundCosts(cost)
		err := s.optimise()
		s.recomputeFlows()
		if err == nil && s.out.Cycle != nil && cost != nil {
			cost, attempt = nil, -1 // the cycle proves nothing until some flow is feasible
			continue
		}
		if err == nil && cost != nil && s.balances.areMet(s.input, s.out.X) {
			err = s.refine()
		}
		if err != nil {
			return err
		}
		if s.balances.areMet(s.input, s.out.X) {
			s.out.Reason = run.Converged
			if s.out.Cycle != nil {
				s.out.Reason = run.Ray
			}
			return nil
		}
		residual := newResidualGraph(s.input, s.out.X, &s.balances)
		s.out.Infeasibility = residual.findCut()
		switch {
		case s.out.Infeasibility != nil:
			s.out.Reason, s.out.Cycle = run.LeastViolation, nil
			return nil
		case attempt == repairs:
			s.out.Reason, s.out.Cycle = run.Stalled, nil
			return nil
		case attempt > 0: // the rounding is in the data, since a fresh start has not removed it
			s.balances.kept = residual.reassignExcess()
		}
	}
}

// optimise pivots until no arc prices out, or an unbounded cycle is found.
func (s *solver) optimise() error {
	if err := s.limits.Interrupted(); err != nil {
		return err
	}
	for {
		entering := s.pricer.choose(s.arcs.list, s.tree.potential)
		if entering < 0 && !s.turnLooseArcs() {
			return nil
		}
		if entering >= 0 {
			if limit := s.input.PivotLimit; limit != nil && s.out.Pivots >= *limit {
				return errPivotLimit
			}
			if !s.pivot(entering) && s.recordCycle(entering) {
				return nil
			}
			if err := s.afterPivot(); err != nil {
				return err
			}
		}
	}
}

// refine solves again on the reduced costs until none is wrong beyond rounding, and then moves to a vertex.
func (s *solver) refine() error {
	defer s.recomputeFlows()
	s.tree.freeArtificialArcs()
	reduced := newReducedCosts(s.input)
	for range refinements {
		reduced.update(&s.tree, s.arcs.id)
		worst := reduced.worst(s.out.X, s.fixed)
		if worst == 0 {
			break
		}
		s.roundReducedCosts(reduced, worst)
		if err := s.optimise(); err != nil || s.out.Cycle != nil {
			return err
		}
	}
	// An arc that is still loose has zero reduced cost, so these pivots keep the potentials optimal.
	for _, k := range s.loose {
		if s.isLoose(k) && !s.pivot(k) {
			s.arcs.turn(k)
			s.pivot(k)
		}
		if err := s.limits.Interrupted(); err != nil {
			return err
		}
	}
	return nil
}

// afterPivot does what a pivot does not need: limits, progress and memory layout.
func (s *solver) afterPivot() error {
	const pivotsPerPoll = 64
	s.out.Pivots++
	if s.tree.visits > renumberAfter*(len(s.arcs.list)+len(s.tree.nodes)) {
		s.visits += s.tree.visits
		s.tree.renumber(s.arcs.list)
		if most := s.input.visitsPerArc; most > 0 && s.visits > most*len(s.input.Tail) {
			return errDeepTrees
		}
	}
	if s.input.Progress != nil && s.out.Pivots%len(s.tree.nodes) == 0 {
		s.recomputeFlows()
		s.findPotentials()
		if err := s.input.Progress(&s.out); err != nil {
			return err
		}
	}
	if s.out.Pivots%pivotsPerPoll == 0 {
		return s.limits.Interrupted()
	}
	return nil
}

func (s *solver) isLoose(k int32) bool {
	ahead, behind := s.arcs.rooms(k)
	return ahead > 0 && behind > 0 && !s.tree.holds(k, s.arcs.list)
}

// turnLooseArcs points each arc that can move both ways downhill, and reports whether any had to turn.
func (s *solver) turnLooseArcs() (turned bool) {
	kept := s.loose[:0]
	for _, k := range s.loose {
		if !s.isLoose(k) {
			continue
		}
		kept = append(kept, k)
		if a := s.arcs.list[k]; a.reduced(s.tree.potential) > 0 {
			s.arcs.turn(k)
			turned = true
		}
	}
	s.loose = kept
	return turned
}

// recordCycle keeps the entering arc's cycle, which nothing blocks, if its true cost is
// negative. A cycle that only rounding made negative has its cost set to zero instead.
func (s *solver) recordCycle(entering int32) bool {
	const noise = 1e-14 // a few rounding errors, relative to the costs on the cycle
	var cycle []int
	total, size := 0.0, 0.0
	s.tree.walkCycle(entering, s.arcs.list, func(k int32, along bool) {
		cost := s.input.Cost[s.arcs.id[k]]
		if along == s.arcs.reversed[k] {
			cost = -cost
		}
		cycle, total, size = append(cycle, int(s.arcs.id[k])), total+cost, size+math.Abs(cost)
	})
	if total < -noise*size {
		s.out.Cycle = cycle
		return true
	}
	a := &s.arcs.list[entering]
	a.cost = s.tree.potential[a.from] - s.tree.potential[a.to]
	return false
}
