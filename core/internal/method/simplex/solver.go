package simplex

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
)

// arc points the way in which its flow can change, so that pricing needs no other state.
// An arc with from == to and no cost is never chosen.
type arc struct {
	from, to int32
	cost     int64
}

// solver numbers arcs and nodes in its own way. Output.X holds the flows off the tree.
type solver struct {
	Output
	tree
	input  *Input
	limits linalg.Limits

	arcs     []arc
	arcID    []int32 // the caller's number of each arc
	reversed []bool  // the arc points from head to tail
	loose    []int32 // arcs that began off the tree and off their bounds
	pricer   pricer
	excess   []float64 // by the caller's nodes: the supply that X leaves unsent
}

func newSolver(input *Input, limits linalg.Limits) *solver {
	nodes, arcs := len(input.Supply), len(input.Tail)
	s := &solver{
		Output: Output{X: make([]float64, arcs), Potentials: make([]float64, nodes)},
		tree:   newTree(nodes), input: input, limits: limits,
		arcs: make([]arc, arcs), arcID: interleave(arcs, nodes), reversed: make([]bool, arcs),
		pricer: newPricer(arcs), excess: make([]float64, nodes),
	}
	copy(s.X, input.Start)
	for j, x := range s.X {
		s.X[j] = min(max(x, input.Lower[j]), input.Upper[j])
	}
	return s
}

// interleave orders the arcs so that each block of them samples the whole network,
// although files list a node's arcs together.
func interleave(arcs, nodes int) []int32 {
	order := make([]int32, 0, arcs)
	stride := max(3, arcs/max(1, nodes))
	for first := range stride {
		for j := first; j < arcs; j += stride {
			order = append(order, int32(j))
		}
	}
	return order
}

const (
	// repairs bounds the fresh starts after rounding has unbalanced the flows, which takes
	// a passage through flows many orders larger than the final ones.
	repairs = 3
	// refinements bounds the passes at finer resolutions; each gains 6 to 16 digits.
	refinements = 6
)

func (s *solver) solve() error {
	cost := s.input.Cost
	for attempt := 0; ; attempt++ {
		s.buildBasis()
		s.roundCosts(cost)
		err := s.optimise()
		if err == nil && s.Cycle != nil && cost != nil {
			// The cycle proves nothing until some flow is feasible.
			s.settleFlows()
			cost, attempt = nil, -1
			continue
		}
		if s.settleFlows(); err == nil && cost != nil && s.balanced() {
			err = s.refine()
			s.settleFlows()
		}
		if err != nil {
			return err
		}
		switch balanced := s.balanced(); {
		case balanced && s.Cycle != nil:
			s.Reason = run.Ray
		case balanced:
			s.Reason = run.Converged
		case s.findCut():
			s.Reason, s.Cycle = run.LeastViolation, nil
		case attempt < repairs:
			continue
		default:
			s.Reason, s.Cycle = run.Stalled, nil
		}
		return nil
	}
}

// optimise pivots until no arc prices out, or an unbounded cycle is found.
func (s *solver) optimise() error {
	if err := s.limits.Interrupted(); err != nil {
		return err
	}
	for {
		entering := s.pricer.choose(s.arcs, s.potential)
		if entering < 0 && !s.turnLooseArcs() {
			return nil
		}
		if entering >= 0 {
			if limit := s.input.PivotLimit; limit != nil && s.Pivots >= *limit {
				return errPivotLimit
			}
			if !s.pivot(entering) && s.recordCycle(entering) {
				return nil
			}
			if err := s.housekeep(); err != nil {
				return err
			}
		}
	}
}

// refine solves again on the reduced costs until none is wrong beyond rounding, and then
// moves to a vertex.
func (s *solver) refine() error {
	for range refinements {
		if !s.roundReducedCosts() {
			break
		}
		if err := s.optimise(); err != nil || s.Cycle != nil {
			return err
		}
	}
	// An arc that is still loose has zero reduced cost, so these pivots keep the potentials optimal.
	for _, k := range s.loose {
		if s.isLoose(k) && !s.pivot(k) {
			s.turn(k)
			s.pivot(k)
		}
		if err := s.limits.Interrupted(); err != nil {
			return err
		}
	}
	return nil
}

// housekeep does what a pivot does not need: limits, progress and memory layout.
func (s *solver) housekeep() error {
	const pivotsPerPoll = 64
	s.Pivots++
	if s.visits > renumberAfter*(len(s.arcs)+len(s.nodes)) {
		s.renumber(s.arcs)
	}
	if s.input.Progress != nil && s.Pivots%len(s.nodes) == 0 {
		s.settleFlows()
		s.findPotentials()
		if err := s.input.Progress(&s.Output); err != nil {
			return err
		}
	}
	if s.Pivots%pivotsPerPoll == 0 {
		return s.limits.Interrupted()
	}
	return nil
}

// turn reverses the way that an arc points.
func (s *solver) turn(k int32) {
	a := &s.arcs[k]
	a.from, a.to, a.cost, s.reversed[k] = a.to, a.from, -a.cost, !s.reversed[k]
}

// rooms returns how far the flow on an arc off the tree can move along it and against it.
func (s *solver) rooms(k int32) (ahead, behind float64) {
	j := s.arcID[k]
	ahead, behind = s.input.Upper[j]-s.X[j], s.X[j]-s.input.Lower[j]
	if s.reversed[k] {
		return behind, ahead
	}
	return ahead, behind
}

func (s *solver) inTree(k int32) bool {
	return s.nodes[s.arcs[k].from].arc == k || s.nodes[s.arcs[k].to].arc == k
}

func (s *solver) isLoose(k int32) bool {
	ahead, behind := s.rooms(k)
	return ahead > 0 && behind > 0 && !s.inTree(k)
}

// turnLooseArcs points each arc that can move both ways downhill, and reports whether any had to turn.
func (s *solver) turnLooseArcs() (turned bool) {
	kept := s.loose[:0]
	for _, k := range s.loose {
		if !s.isLoose(k) {
			continue
		}
		kept = append(kept, k)
		if a := s.arcs[k]; a.cost-s.potential[a.from]+s.potential[a.to] > 0 {
			s.turn(k)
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
	s.walkCycle(entering, s.arcs, func(k int32, along bool) {
		cost := s.input.Cost[s.arcID[k]]
		if along == s.reversed[k] {
			cost = -cost
		}
		cycle, total, size = append(cycle, int(s.arcID[k])), total+cost, size+math.Abs(cost)
	})
	if total < -noise*size {
		s.Cycle = cycle
		return true
	}
	a := &s.arcs[entering]
	a.cost = s.potential[a.from] - s.potential[a.to]
	return false
}
