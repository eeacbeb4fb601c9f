package water

import "math"

// state says which equation an arc obeys.
type state uint8

const (
	flowing    state = iota // its law
	regulating              // its pinned node is at the target
	atLower
	atUpper
	shut // its bounds leave no choice
)

// begin puts an arc in its first state: valves regulate, demands are met in full, pumps
// run at their design flow, and the rest flow from zero.
func (s *solver) begin(j int) {
	a := &s.arcs[j]
	s.flow[j] = 0
	switch {
	case a.lower == a.upper:
		s.state[j] = shut
	case a.pinned >= 0:
		s.enter(int32(j), regulating)
	case a.link < 0 && !math.IsInf(a.upper, 1):
		s.enter(int32(j), atUpper)
	default:
		s.enter(int32(j), flowing)
	}
}

func (s *solver) enter(j int32, next state) {
	a := &s.arcs[j]
	switch s.state[j] = next; next {
	case atLower:
		s.flow[j] = a.lower
	case atUpper:
		s.flow[j] = a.upper
	case flowing:
		if s.fresh[j] = s.flow[j] == 0; s.fresh[j] && s.isPump(j) {
			s.flow[j] = a.typical
		}
	}
}

// wanted returns the state that an arc's flow and heads call for, and by how much, relative to the tolerance's scale.
func (s *solver) wanted(j int32) (next state, urge float64) {
	a, q := &s.arcs[j], s.flow[j]
	scale := s.headScale * s.stretch(int(j))
	switch now := s.state[j]; {
	case now == atLower:
		return s.opened(j), s.drive(j) / scale
	case now == atUpper:
		return flowing, -s.drive(j) / scale
	case (a.lower-q)/s.flowScale > s.job.Options.Tol:
		return atLower, (a.lower - q) / s.flowScale
	case q > a.upper:
		return atUpper, (q - a.upper) / s.flowScale
	case now == regulating:
		return flowing, -s.surplus(j) / scale
	}
	return regulating, -s.allowance(j) / scale
}

// opened is the state in which a held arc starts to flow: a regulator throttles if its free side is beyond its target.
func (s *solver) opened(j int32) state {
	if s.allowance(j) < s.surplus(j) {
		return regulating
	}
	return flowing
}

// switchStates moves every arc whose state is contradicted. If that has led back to states
// already tried, it moves a random share of them, which breaks the cycle.
func (s *solver) switchStates(converged bool) (changed bool, err error) {
	threshold, share := s.job.Options.Tol, 1.0
	if !converged {
		const noise = 1e-6 // of an early step, in an arc that carries nothing
		threshold = max(threshold, noise)
	} else if s.revisited() {
		share = s.random.Float64()
	}
	copy(s.before, s.state)
	contradicted, chosen := 0, int32(-1)
	for _, j := range s.switchable {
		next, urge := s.wanted(j)
		if !(urge > threshold) {
			continue
		}
		if contradicted++; s.random.IntN(contradicted) == 0 {
			chosen = j
		}
		if s.random.Float64() < share {
			s.enter(j, next)
		}
	}
	if contradicted == 0 {
		return false, nil
	}
	if s.state[chosen] == s.before[chosen] {
		next, _ := s.wanted(chosen)
		s.enter(chosen, next)
	}
	if err := s.repair(); err != nil {
		return false, err
	}
	if converged && share == 1 && s.unchanged() {
		if err := s.starvedByValve(); err != nil {
			return false, err
		}
	}
	s.restart()
	s.evaluate()
	return true, nil
}

func (s *solver) unchanged() bool {
	for _, j := range s.switchable {
		if s.state[j] != s.before[j] {
			return false
		}
	}
	return true
}

// revisited records the present states, and reports whether the flows have settled in them before.
func (s *solver) revisited() bool {
	var hash uint64
	for _, j := range s.switchable {
		hash = (hash ^ uint64(s.state[j]) + 1) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	seen := s.visited[hash]
	if s.visited[hash] = true; seen {
		s.repeats++
	}
	return seen
}
