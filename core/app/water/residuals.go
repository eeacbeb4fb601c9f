package water

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/model"
)

const (
	// leastFlowScale, in cubic feet a second, is a running tap: the scale of a network at rest.
	leastFlowScale = 1e-3
	// mostHeadScale, in feet, keeps one absurd elevation from excusing errors everywhere else.
	mostHeadScale = 1e4
)

// evaluate finds the losses, their slopes, the imbalances and the misfit at the present flows and heads.
func (s *solver) evaluate() {
	s.evaluations++
	s.losses(s.flow, s.loss, s.slope)
	copy(s.imbalance, s.demand)
	largest, gap := leastFlowScale, 0.0
	for j, q := range s.flow {
		tail, head := s.tail[j], s.head[j]
		s.imbalance[tail] += q
		s.imbalance[head] -= q
		if math.Abs(q) > largest {
			largest = math.Abs(q)
		}
		var e float64
		switch s.state[j] {
		case flowing:
			e = math.Abs(s.heads[tail] - s.heads[head] - s.loss[j])
		case regulating:
			e = math.Abs(s.heads[s.arcs[j].pinned] - s.arcs[j].target)
		}
		if !(e <= gap) {
			gap = max(gap, e/s.stretch(j))
		}
	}
	s.flowScale = largest
	s.misfit = max(gap/s.headScale, s.worstImbalance()/s.flowScale)
}

// losses evaluates every law. loss may be flow.
func (a *statement) losses(flow, loss, slope []float64) {
	powers := slope
	for j, q := range flow {
		powers[j] = math.Abs(q) + leastFlow
	}
	kernel.Pow(powers, powers, a.bend)
	if a.friction != nil {
		a.friction.prepare(flow)
	}
	for j, q := range flow {
		switch it := &a.arcs[j]; {
		case it.darcy:
			loss[j], slope[j] = a.friction.at(j, q)
		case it.law != nil:
			loss[j], slope[j] = it.law.at(q)
		default:
			loss[j], slope[j] = it.formula(q, powers[j], a.bend[j])
		}
	}
}

// stretch widens the scale of an arc whose heads are beyond headScale.
func (s *solver) stretch(j int) float64 {
	return max(1, max(math.Abs(s.heads[s.tail[j]]), math.Abs(s.heads[s.head[j]]))/s.headScale)
}

func (s *solver) worstImbalance() (worst float64) {
	for i, lack := range s.imbalance {
		if !(math.Abs(lack) <= worst) && !s.fixed[i] {
			worst = max(worst, math.Abs(lack))
		}
	}
	return worst
}

// free reports whether an arc has no bound.
func (a *arc) free() bool { return a.lower < -math.MaxFloat64 && a.upper > math.MaxFloat64 }

// formula returns the loss and its slope, given power = |q|^bend.
func (a *arc) formula(q, power, bend float64) (loss, slope float64) {
	friction, minor := a.resistance*power, a.minor*math.Abs(q)
	chord := friction + minor + a.linear
	if slope = chord + bend*friction + minor; slope < leastSlope {
		chord, slope = leastSlope, leastSlope
	}
	return a.offset + chord*q, slope
}

// drive is the head that would push more water along an arc. A regulator passes
// no more than its target allows either, so its drive is the lesser of the two.
func (s *solver) drive(j int32) float64 {
	return min(s.surplus(j), s.allowance(j))
}

// surplus is the drop along an arc less its loss.
func (s *solver) surplus(j int32) float64 { return s.heads[s.tail[j]] - s.heads[s.head[j]] - s.loss[j] }

// allowance is how far a regulator's pinned node is on the permitted side of its target.
func (s *solver) allowance(j int32) float64 {
	if s.arcs[j].pinned < 0 {
		return math.Inf(1)
	}
	pinned, _, inward := s.sides(j)
	return inward * (s.arcs[j].target - s.heads[pinned])
}

// verify measures the flows and heads against the definition of a steady state, with no regard to
// the states that found them: water is conserved, each flow is within its bounds, and an arc
// with any drive is at the bound that the drive pushes it to. It follows evaluate.
func (s *solver) verify() model.Residuals {
	r := model.Residuals{Feasibility: s.worstImbalance() / s.flowScale}
	s.worst = -1
	largest := 0.0
	for j, q := range s.flow {
		a, drive := &s.arcs[j], s.drive(int32(j))
		room := a.upper - q
		if drive < 0 {
			room = q - a.lower
		}
		miss := math.Abs(drive) / (s.headScale * s.stretch(j))
		switch {
		case a.free():
			r.Stationarity = max(r.Stationarity, miss)
		case a.lower < a.upper:
			outside := max(a.lower-q, q-a.upper) / s.flowScale
			miss = min(miss, room/s.flowScale)
			r.Feasibility, r.Complementarity = max(r.Feasibility, outside), max(r.Complementarity, miss)
			miss = max(miss, outside)
		default:
			r.Feasibility, miss = max(r.Feasibility, math.Abs(q-a.lower)/s.flowScale), 0
		}
		if miss > largest && a.link >= 0 {
			largest, s.worst = miss, a.link
		}
	}
	for k, back := range s.returns { // a valve cannot flow both ways
		r.Complementarity = max(r.Complementarity, min(s.flow[k], s.flow[back])/s.flowScale)
	}
	return r
}
