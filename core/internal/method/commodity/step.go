package commodity

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
)

const (
	// modelForcing is the factor by which one round cuts the excess cost of its model.
	modelForcing = 0.1
	// Two cycles of one bush may count on the same flow, and the second then falls short. Unless the bushes achieve enoughGain
	// of what was planned, the model is minimised again from where they are, up to mostRepairs times.
	enoughGain, mostRepairs = 0.5, 10
	// With plannedGain of it, the model tells what excess is left.
	plannedGain = 0.9
	// A search ends where the slope is at most flatEnough of the first, or after mostTrials.
	flatEnough, mostTrials = 0.1, 40
)

// step is one round: it minimises the model over the groups, moves the bushes after them, and searches along that move.
type step struct {
	model localModel
	// length is the share of the last move that was kept.
	length float64
	// left estimates the excess cost within the bushes after it, or is infinite if the move did not go as planned.
	left float64

	shares        []float64 // by group: the part of its room that it moves by
	change, trial []float64 // by edge, and by arc
}

func newStep(g *groups, arcs, edges, threads int) step {
	return step{model: localModel{groups: g, arcs: make([]arcModel, edges), newton: newtonStep{damping: 1, threads: threads}}, change: make([]float64, edges), trial: make([]float64, arcs)}
}

// take returns the excess cost within the bushes before the round. It leaves the flows feasible whatever its error.
func (s *step) take(r *router, f *Flows, p *prices, goal float64) (within float64, err error) {
	m := &s.model
	if err := p.evaluate(f.Total); err != nil {
		return 0, err
	}
	m.expand(p, f.Total)
	clear(s.change)
	var fixed float64
	s.left = math.Inf(1)
	for repair := 0; repair <= mostRepairs && err == nil; repair++ {
		r.eachBush(f, func(b *bush, flows edgeFlows) { b.findRooms(m.groups, flows) })
		m.setRooms(f.bushes)
		var excess float64
		excess, err = m.minimise(goal, modelForcing, r.job.Monitor.Poll)
		if repair == 0 {
			within, goal = excess, max(goal, modelForcing*excess)
		}
		planned := s.plan(p, f.Total, fixed)
		r.eachBush(f, func(b *bush, flows edgeFlows) { b.follow(m.groups, s.shares, flows) })
		fixed = s.sumShifts(f.bushes)
		m.expand(p, f.Total)
		gain := m.moveBy(s.change) + fixed
		if gain <= plannedGain*planned {
			s.left = m.excess
		}
		if gain <= enoughGain*planned {
			break
		}
	}
	s.length = 0
	if err == nil {
		s.length, err = s.search(p, f.Total, fixed)
	}
	r.eachBush(f, func(b *bush, flows edgeFlows) { b.keep(m.groups, s.length, flows) })
	for a, change := range s.change[:len(f.Total)] {
		f.Total[a] = max(0, f.Total[a]+s.length*change)
	}
	if err != nil {
		return within, err
	}
	return within, r.job.Monitor.Poll()
}

// plan sets the shares from the model's moves. It returns the change of the model if the bushes follow in full,
// given that of the fixed costs so far. That leaves the model's arcs to be expanded again.
func (s *step) plan(p *prices, x []float64, fixed float64) float64 {
	m := &s.model
	s.shares = zeros(s.shares, len(m.move))
	for k, move := range m.move {
		if move == 0 {
			continue
		}
		s.shares[k] = move / m.most[k]
		if move < 0 {
			s.shares[k] = -move / m.least[k]
		}
		m.groups.push(int32(k), move, s.change)
		fixed += move * m.groups.fixed[k]
	}
	m.expand(p, x)
	return m.moveBy(s.change) + fixed
}

// sumShifts finds the change of each arc's total, and returns that of the fixed costs.
func (s *step) sumShifts(bushes []bush) (fixed float64) {
	moves, groups := s.model.move, s.model.groups
	clear(moves)
	for k := range bushes {
		for _, c := range bushes[k].cycles {
			moves[c.group] += c.shift
		}
	}
	clear(s.change)
	for k, move := range moves {
		if move != 0 {
			groups.push(int32(k), move, s.change)
			fixed += move * groups.fixed[k]
		}
	}
	return fixed
}

// search returns the length, up to 1, at which the objective stops falling. Slopes show that where values would be lost in rounding.
func (s *step) search(p *prices, x []float64, fixed float64) (float64, error) {
	slopeHere := func(at []float64) float64 {
		slope := fixed
		for a, change := range s.change[:len(x)] {
			if change != 0 {
				slope += change * (p.slope[a] + vec.Max(0, p.pressure(a, at[a])))
			}
		}
		return slope
	}
	first := slopeHere(x)
	low, high, falling, rising := 0.0, 1.0, first, math.Inf(1)
	for trial, length := 0, 1.0; trial < mostTrials && first < 0; trial++ {
		for a, change := range s.change[:len(x)] {
			s.trial[a] = x[a] + length*change
		}
		slope := math.Inf(1)
		if err := p.evaluate(s.trial); err == nil {
			slope = slopeHere(s.trial)
		} else if !eval.IsUndefined(err) {
			return 0, err
		}
		switch {
		case math.Abs(slope) <= -flatEnough*first, trial == 0 && slope <= -first/2:
			if trial > 0 || slope > -flatEnough*first {
				s.left = math.Inf(1)
			}
			return length, nil
		case slope < 0:
			low, falling = length, slope
		default:
			high, rising = length, slope
		}
		length = (low + high) / 2
		if trial%2 == 0 && vec.IsFinite(rising) { // secants alternate with bisections
			length = low + (high-low)*falling/(falling-rising)
		}
	}
	s.left = math.Inf(1)
	return low, nil
}
