package traffic

import "math"

const (
	// crumb is the share of a branch's flow that is only rounding, and is cleared.
	crumb = 1e-13
	// mostRetreats bounds the halvings of a step that overshoots.
	mostRetreats = 60
)

// shifter moves flow from dear routes to cheap ones within a bush.
type shifter struct {
	roads       *roads
	labels      []label
	cheap, dear []int32 // the branches of the two sides of a cycle
	shifts      int
}

// sweep takes one Newton step at each place where the two routes arrive by different branches.
func (s *shifter) sweep(b *bush) {
	labels := s.labels[:b.core]
	b.label(labels, s.roads.cost)
	for p := b.core - 1; p > 0; p-- {
		if l := &labels[p]; l.cheapest != l.dearest && l.most > l.least {
			s.traceCycle(b, l)
			s.shift(b.branches)
		}
	}
}

// traceCycle follows both routes back to the last place that they share.
func (s *shifter) traceCycle(b *bush, end *label) {
	s.cheap, s.dear = append(s.cheap[:0], end.cheapest), append(s.dear[:0], end.dearest)
	for p, q := b.branches[end.cheapest].from, b.branches[end.dearest].from; p != q; {
		if p > q {
			k := s.labels[p].cheapest
			s.cheap, p = append(s.cheap, k), b.branches[k].from
		} else {
			k := s.labels[q].dearest
			s.dear, q = append(s.dear, k), b.branches[k].from
		}
	}
}

// shift takes a Newton step around the cycle, or moves all that the dear side carries.
func (s *shifter) shift(branches []branch) {
	r := s.roads
	saving, slope, room := 0.0, 0.0, math.Inf(1)
	for _, k := range s.dear {
		in := &branches[k]
		saving, slope = saving+r.cost[in.link], slope+r.slope[in.link]
		if in.flow < room {
			room = in.flow
		}
	}
	for _, k := range s.cheap {
		a := branches[k].link
		saving, slope = saving-r.cost[a], slope+r.slope[a]
	}
	if !(saving > 0 && room > 0) {
		return
	}
	step := room
	if newton := saving / slope; newton < room {
		step = newton
	}
	s.shifts++
	// An empty link has no slope to warn of its congestion, so a step can overshoot far.
	left := s.move(branches, step)
	for retreat := 0; left < -saving && retreat < mostRetreats; retreat++ {
		step /= 2
		left = s.move(branches, -step)
	}
}

// move sends flow from the dear side to the cheap one, and returns the saving that is left.
func (s *shifter) move(branches []branch, step float64) float64 {
	return s.add(branches, s.dear, -step) - s.add(branches, s.cheap, step)
}

// add changes the flow along one side, and returns its new cost.
func (s *shifter) add(branches []branch, side []int32, change float64) (cost float64) {
	r := s.roads
	for _, k := range side {
		in := &branches[k]
		flow, total := shifted(in.flow, change), r.flow[in.link]+change
		if total < flow {
			total = flow
		}
		in.flow, in.drift = flow, in.drift+change
		r.setFlow(in.link, total)
		cost += r.cost[in.link]
	}
	return cost
}

// shifted returns flow + change, or zero if no more than a crumb is left.
func shifted(flow, change float64) float64 {
	if flow+change < crumb*flow {
		return 0
	}
	return flow + change
}
