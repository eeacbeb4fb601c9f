package flow

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// The passes of settle. All but the first touch only the free arcs, which are often few.

const (
	// A straight arc has no Newton step of its own. As in Levenberg's method, it is pushed
	// trustRooms times the way to its bound, and no more than its own flow and a typical one.
	trustRooms = 10
	// releaseShare is the part of the tolerance by which a held arc's reduced cost may have the wrong sign.
	releaseShare = 0.1
	// leastSecant is the relative step below which the tangent is as good as the secant.
	leastSecant = 1e-3
	// staleWeight is the relative change at which a weight counts as another.
	staleWeight = 0.1
)

func (s *solver) prepareLists() {
	if s.free != nil {
		return
	}
	storage := linalg.Large[int32](len(s.x))
	s.free, s.factored = make([][]int32, s.blockOf(len(s.x))), linalg.Large[float64](len(s.x))
	s.sweep(func(s *solver, from, to int, _ *lane) { s.free[s.blockOf(from)] = storage[from:from:to] })
}

// weighFree gives a weight and a push to each arc that is not held at a bound. It tallies
// those arcs, and the sum and the largest of their relative reduced costs, and then the
// largest with a near bound taken for an excuse, as the optimality check does.
func (s *solver) weighFree(from, to int, l *lane) {
	length, price := s.units(from)
	free := s.listFree(from, to, releaseShare*s.task.Options.Tol*price)
	clear(s.push[from:to])
	clear(s.weight[from:to])
	total, worst, relaxed, gradient, drop := 0.0, l.tally.most[0], l.tally.most[1], s.gradient, s.step
	for _, j := range free {
		reduced := gradient[j] - drop[j]
		size := math.Abs(reduced)
		if total += size; size > relaxed*price {
			size /= vec.Max(price, math.Abs(s.slope[j]))
			worst, relaxed = vec.Max(worst, size), vec.Max(relaxed, size*vec.Min(1, s.room(j, reduced)/length))
		}
		s.weight[j] = 1 / max(s.curvature[j], s.damping(j, reduced, length, price))
		s.push[j] = -s.weight[j] * reduced
	}
	if s.responsive != nil {
		s.takeSecants(from, free, l)
	}
	l.tally.add(float64(len(free)), total/price)
	l.tally.raise(worst, relaxed)
}

// listFree leaves each arc's drop in step.
func (s *solver) listFree(from, to int, slack float64) []int32 {
	x, lower, upper, gradient := s.x[from:to], s.lower[from:to], s.upper[from:to], s.gradient[from:to]
	drop, list, count := s.step[from:to], &s.free[s.blockOf(from)], 0
	s.drops(drop, s.potential, from)
	free := (*list)[:to-from]
	for j, flow := range x {
		reduced := gradient[j] - drop[j]
		free[count] = int32(from + j)
		count += (bit(flow > lower[j]) | bit(-slack > reduced)) & (bit(upper[j] > flow) | bit(reduced > slack))
	}
	*list = free[:count]
	return *list
}

// room is how far an arc can move the way that its reduced cost pushes it.
func (s *solver) room(j int32, reduced float64) float64 {
	rooms := [2]float64{s.x[j] - s.lower[j], s.upper[j] - s.x[j]}
	return rooms[bit(reduced < 0)]
}

// damping is the least curvature that an arc is credited with.
func (s *solver) damping(j int32, reduced, length, price float64) float64 {
	length += math.Abs(s.x[j])
	reach := min(length, trustRooms*s.room(j, reduced)+(s.unrest+rounding)*length)
	return leastCurvature*price/length + math.Abs(reduced)/reach
}

// takeSecants gives each arc with far to go the mean curvature between its flow and the response
// to its drop. Newton's step then lands on the response if the drop stays.
func (s *solver) takeSecants(from int, free []int32, l *lane) {
	drop, response, count := s.step, s.trial, 0
	for _, j := range free {
		l.listed[count] = j
		count += bit(s.responsive[j]) & bit(math.Abs(s.gradient[j]-drop[j]) > leastSecant*math.Abs(s.curvature[j]*s.x[j]))
	}
	s.cost.RespondAt(from, l.listed[:count], drop, response, &l.scratch)
	for _, j := range l.listed[:count] {
		reduced := s.gradient[j] - drop[j]
		if mean := reduced / (s.x[j] - response[j]); mean >= 0 && mean <= math.MaxFloat64 {
			s.weight[j] = 1 / max(mean, s.damping(j, reduced, s.length, s.price))
			s.push[j] = -s.weight[j] * reduced
		}
	}
}

// release frees a held arc although its reduced cost pushes it outwards.
func (s *solver) release(j int32) {
	reduced, list := s.reduced(int(j)), &s.free[s.blockOf(int(j))]
	s.weight[j] = 1 / max(s.curvature[j], (leastCurvature*s.price+math.Abs(reduced))/(s.length+math.Abs(s.x[j])))
	s.push[j], *list = -s.weight[j]*reduced, append(*list, j)
}

// compareWeights tallies the weights that have changed since the last factor, and the largest
// reduced cost that a step with the old ones would leave. That is infinite if other arcs are free.
func (s *solver) compareWeights(from, to int, l *lane) {
	weight, old, push := s.weight[from:to], s.factored[from:to], s.push[from:to]
	differing, worst := 0, l.tally.most[0]
	for j := 0; j < len(weight) && worst <= s.task.Options.Tol*s.price; j++ {
		if w := weight[j]; w != old[j] {
			change := math.Abs(w-old[j]) / vec.Min(w, old[j])
			differing += bit(change > staleWeight)
			if worst = vec.Max(worst, change*math.Abs(push[j]/w)); w == 0 || old[j] == 0 {
				worst = math.Inf(1)
			}
		}
	}
	l.tally.add(float64(differing))
	l.tally.raise(worst)
}

func (s *solver) restoreWeights(from, _ int, _ *lane) {
	for _, j := range s.free[s.blockOf(from)] {
		s.push[j], s.weight[j] = s.push[j]*(s.factored[j]/s.weight[j]), s.factored[j]
	}
}

// spreadPushes also remembers the weights.
func (s *solver) spreadPushes(from, to int, l *lane) {
	s.spreadAt(s.push, s.free[s.blockOf(from)], l)
	copy(s.factored[from:to], s.weight[from:to])
}

// directFree finds the steps, and tallies their energy.
func (s *solver) directFree(from, to int, l *lane) {
	clear(s.step[from:to])
	tail, head, change, weight, push, steps := s.tail, s.head, s.change, s.weight, s.push, s.step
	energy := 0.0
	for _, j := range s.free[s.blockOf(from)] {
		step := push[j] + weight[j]*(change[tail[j]]-change[head[j]])
		steps[j] = step
		energy += step * step / weight[j]
	}
	l.tally.add(energy)
}

func (s *solver) placeAll(from, to int, l *lane) {
	s.placeFree(from, to, l)
	s.evaluateArcs(from, to, l)
}

// placeFew evaluates the free arcs alone, and spreads their moves in place of their flows.
func (s *solver) placeFew(from, to int, l *lane) {
	free, move := s.free[s.blockOf(from)], s.push
	s.placeFree(from, to, l)
	for _, j := range free {
		move[j] = s.trial[j] - s.x[j]
	}
	s.spreadAt(move, free, l)
	copy(s.trialSlope[from:to], s.slope[from:to])
	s.cost.EvaluateAt(from, free, s.trial, s.value, s.trialSlope, s.curvature, &l.scratch)
	s.sumArcs(from, to, l)
}

// placeFree takes the step. An arc that would pass a bound stops on it, unless its response
// to the new potentials lies inside, as that of entropy always does.
func (s *solver) placeFree(from, to int, l *lane) {
	x, trial, step, lower, upper := s.x, s.trial, s.step, s.lower, s.upper
	copy(trial[from:to], x[from:to])
	stopped, response := l.listed[:0], s.push
	for _, j := range s.free[s.blockOf(from)] {
		moved := x[j] + s.primalStep*step[j]
		if trial[j] = clip(moved, lower[j], upper[j]); trial[j] != moved && s.responsive != nil && s.responsive[j] {
			tail, head := s.tail[j], s.head[j]
			stopped, response[j] = append(stopped, j), s.potential[tail]-s.potential[head]+s.dualStep*(s.change[tail]-s.change[head])
		}
	}
	s.cost.RespondAt(from, stopped, response, response, &l.scratch)
	for _, j := range stopped {
		if flow := response[j]; (flow-x[j])*(trial[j]-flow) > 0 {
			trial[j] = flow
		}
	}
}
