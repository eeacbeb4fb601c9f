package water

import (
	"math"
	"math/rand/v2"

	"nlpnet/core/internal/format/inp"
)

// state says which equation an arc obeys.
type state uint8

const (
	flowing    state = iota // its law
	regulating              // its pinned node is at the target
	atLower
	atUpper
	shut // its bounds leave no choice
)

// isHeld reports whether the flow is at a bound.
func (s state) isHeld() bool { return s > regulating }

// activeSet gives each arc its state. A change of state moves the arc's flow to suit.
type activeSet struct {
	net *statement
	// state is each arc's state now, and previous is what it was in the last step.
	state, previous []state
	// switchable lists the arcs that have more than one state.
	switchable []int32
	// fresh lists the arcs that have just begun to flow, where the tangent of the law is no guide.
	fresh []int32
	// visited holds a hash of each set of states in which the flows have converged, and repeats counts the returns to one.
	visited map[uint64]bool
	repeats int
	random  *rand.Rand
	seed    *rand.PCG
}

func newActiveSet(net *statement) activeSet {
	arcs, seed := len(net.arcs), new(rand.PCG)
	return activeSet{
		net: net, state: make([]state, arcs), previous: make([]state, arcs), fresh: make([]int32, 0, arcs),
		visited: map[uint64]bool{}, random: rand.New(seed), seed: seed,
	}
}

// restart follows a change in the arcs' bounds, and forgets the states that were tried.
func (a *activeSet) restart() {
	a.switchable = a.switchable[:0]
	for _, j := range a.net.watched {
		if it := &a.net.arcs[j]; it.lower < it.upper && !it.free() {
			a.switchable = append(a.switchable, j)
		}
	}
	copy(a.previous, a.state)
	clear(a.visited)
	a.repeats = 0
	a.seed.Seed(1, 1)
}

// begin puts an arc in its first state: valves regulate, demands are met in full, pumps
// run at their design flow, and the rest flow from zero.
func (a *activeSet) begin(j int32, flow []float64) {
	it := &a.net.arcs[j]
	flow[j] = 0
	switch {
	case it.lower == it.upper:
		a.state[j] = shut
	case it.pinned >= 0:
		a.enter(j, regulating, flow)
	case it.link < 0 && !math.IsInf(it.upper, 1):
		a.enter(j, atUpper, flow)
	default:
		a.enter(j, flowing, flow)
	}
}

// resume puts an arc in the state that suits a flow from an earlier solve.
func (a *activeSet) resume(j int32, q float64, p *point) {
	it := &a.net.arcs[j]
	p.flow[j] = q
	switch {
	case it.lower == it.upper || math.IsNaN(q):
		a.begin(j, p.flow)
	case q <= it.lower:
		a.enter(j, atLower, p.flow)
	case q >= it.upper:
		a.enter(j, atUpper, p.flow)
	case p.targetSlack(j) <= inp.HeadTolerance:
		a.enter(j, regulating, p.flow)
	default:
		a.enter(j, flowing, p.flow)
	}
}

func (a *activeSet) enter(j int32, next state, flow []float64) {
	it := &a.net.arcs[j]
	a.state[j] = next
	switch next {
	case atLower:
		flow[j] = it.lower
	case atUpper:
		flow[j] = it.upper
	case flowing:
		if flow[j] == 0 && a.net.isPump(j) {
			flow[j] = it.typical
		} else if flow[j] == 0 {
			a.fresh = append(a.fresh, j)
		}
	}
}

// indicated returns the state that an arc's flow and heads call for, and the relative violation of its present one.
func (a *activeSet) indicated(j int32, p *point, tol float64) (next state, violation float64) {
	it, q := &a.net.arcs[j], p.flow[j]
	scale := p.headScale * p.scaleFactor(j)
	switch now := a.state[j]; {
	case now == atLower && p.targetSlack(j) < p.excessHead(j): // a regulator whose free side is beyond its target
		return regulating, p.drivingHead(j) / scale
	case now == atLower:
		return flowing, p.drivingHead(j) / scale
	case now == atUpper:
		return flowing, -p.drivingHead(j) / scale
	case (it.lower-q)/p.flowScale > tol:
		return atLower, (it.lower - q) / p.flowScale
	case q > it.upper:
		return atUpper, (q - it.upper) / p.flowScale
	case now == regulating:
		return flowing, -p.excessHead(j) / scale
	}
	return regulating, -p.targetSlack(j) / scale
}

// update moves the arcs whose states are violated by more than a threshold, and returns how many are.
// Each moves with the probability share, and at least one does.
func (a *activeSet) update(p *point, tol, threshold, share float64) (violated int) {
	copy(a.previous, a.state)
	chosen := int32(-1)
	for _, j := range a.switchable {
		next, violation := a.indicated(j, p, tol)
		if !(violation > threshold) {
			continue
		}
		violated++
		if a.random.IntN(violated) == 0 {
			chosen = j
		}
		if a.random.Float64() < share {
			a.enter(j, next, p.flow)
		}
	}
	if violated > 0 && a.state[chosen] == a.previous[chosen] {
		next, _ := a.indicated(chosen, p, tol)
		a.enter(chosen, next, p.flow)
	}
	return violated
}

func (a *activeSet) isUnchanged() bool {
	for _, j := range a.switchable {
		if a.state[j] != a.previous[j] {
			return false
		}
	}
	return true
}

// visit records that the flows have converged in the present states, and returns the share of the
// violated arcs to move: all of them, or on a return to these states a random share, which breaks the cycle.
func (a *activeSet) visit() (share float64) {
	var hash uint64
	for _, j := range a.switchable {
		hash = (hash ^ uint64(a.state[j]) + 1) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	if !a.visited[hash] {
		a.visited[hash] = true
		return 1
	}
	a.repeats++
	return a.random.Float64()
}
