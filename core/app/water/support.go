package water

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

// support finds the nodes whose heads the present states determine. A node is supported if water
// drawn there would come, in the end, from a fixed head: along flowing arcs, or at a pinned
// node through its valve. The Newton system is singular on the rest.
type support struct {
	supported, pinned []bool
	// reached marks the nodes to which some source could send water, in any states.
	reached []bool
	// zoneOf numbers, from 1, the connected zones of unsupported nodes.
	zoneOf []int32
	queue  []int32
	// forced is the last valve that had to be opened against its target, with the zone that needs it.
	forced *shortage
	// cutOff holds the nodes with demand that are not reached, or is nil.
	cutOff *shortage
}

func newSupport(nodes int) support {
	return support{
		supported: make([]bool, nodes), pinned: make([]bool, nodes), reached: make([]bool, nodes),
		zoneOf: make([]int32, nodes), queue: make([]int32, 0, nodes),
	}
}

// shortage is a set of nodes whose demand the links around it cannot meet.
type shortage struct {
	model.Infeasibility
	// need is the shortfall, or minus it where the nodes have more water than can leave.
	need float64
}

func (found *shortage) has(node int) bool {
	if found == nil {
		return false
	}
	_, listed := slices.BinarySearch(found.Nodes, node)
	return listed
}

func (*shortage) Error() string { return "the demands cannot be met" }

func (s *solver) hasHead(node int) bool { return s.reached[node] && s.supported[node] }

// spread marks every node that the queue leads to, and leaves them all in the queue.
func (s *solver) spread(marked []bool, passes func(j, to int32) bool) {
	for next := 0; next < len(s.queue); next++ {
		from := s.queue[next]
		for _, j := range s.incidence.At(from) {
			if to := s.tail[j] ^ s.head[j] ^ from; !marked[to] && passes(j, to) {
				marked[to], s.queue = true, append(s.queue, to)
			}
		}
	}
}

// findCutOff sets aside the demand where no source can send water, so that the rest can still be solved.
func (s *solver) findCutOff() {
	if s.cutOff != nil {
		for _, i := range s.cutOff.Nodes {
			s.demand[i] = s.input.Nodes[i].Demand
		}
	}
	s.queue = s.queue[:0]
	for i := range s.input.Nodes {
		if s.reached[i] = s.fixed[i] || s.demand[i] < 0; s.reached[i] {
			s.queue = append(s.queue, int32(i))
		}
	}
	s.spread(s.reached, func(j, to int32) bool {
		a := &s.arcs[j]
		return a.link >= 0 && (to == s.head[j] && a.upper > 0 || to == s.tail[j] && a.lower < 0)
	})
	s.cutOff = nil
	for i := range s.input.Nodes {
		if !s.reached[i] && s.demand[i] > 0 {
			if s.cutOff == nil {
				s.cutOff = &shortage{}
			}
			s.cutOff.Nodes, s.cutOff.Shortfall = append(s.cutOff.Nodes, i), s.cutOff.Shortfall+s.demand[i]
			s.cutOff.need, s.demand[i] = s.cutOff.Shortfall, 0
		}
	}
}

func (s *solver) findSupport() {
	clear(s.pinned)
	for _, j := range s.switchable {
		if s.state[j] == regulating {
			s.pinned[s.arcs[j].pinned] = true
		}
	}
	s.queue = s.queue[:0]
	for i, fixed := range s.fixed {
		if s.supported[i] = fixed; fixed {
			s.queue = append(s.queue, int32(i))
		}
	}
	s.spread(s.supported, func(j, to int32) bool {
		return s.state[j] == flowing && !s.pinned[to] || s.state[j] == regulating && s.arcs[j].pinned == to
	})
}

// repair changes states until every zone is supported or can stand alone, as a simplex method keeps a basis.
func (s *solver) repair() error {
	s.forced = nil
	for changed := true; changed; {
		if err := s.job.Monitor.Poll(); err != nil {
			return err
		}
		s.findSupport()
		clear(s.zoneOf)
		changed = false
		for i, supported := range s.supported {
			if supported || s.zoneOf[i] != 0 {
				continue
			}
			mended, err := s.mend(s.survey(int32(i)))
			if err != nil {
				return err
			}
			changed = changed || mended
		}
	}
	return nil
}

// zone is a connected set of unsupported nodes.
type zone struct {
	nodes []int32
	// need is the zone's demand less what its held arcs bring.
	need float64
	// valve is a regulator inside it, the newest if there are several, or -1.
	valve int32
	// moored says that a flowing arc joins one of its pinned nodes to the rest.
	moored bool
}

func (s *solver) survey(first int32) zone {
	z := zone{nodes: append(s.queue[:0], first), valve: -1}
	s.zoneOf[first] = first + 1
	for next := 0; next < len(z.nodes); next++ {
		from := z.nodes[next]
		z.need += s.demand[from]
		for _, j := range s.incidence.At(from) {
			to := s.tail[j] ^ s.head[j] ^ from
			switch {
			case s.state[j] > regulating && to == s.head[j]:
				z.need += s.flow[j]
			case s.state[j] > regulating:
				z.need -= s.flow[j]
			case s.supported[to] || s.zoneOf[to] != 0 && s.zoneOf[to] != first+1:
				z.moored = true
			case s.zoneOf[to] == 0:
				s.zoneOf[to], z.nodes = first+1, append(z.nodes, to)
			}
			if s.state[j] == regulating && (z.valve < 0 || s.before[j] != regulating) {
				z.valve = j
			}
		}
	}
	return z
}

// mend changes one state around a zone, if it needs it.
func (s *solver) mend(z zone) (changed bool, err error) {
	const rounding = 1e-12
	if !z.moored && math.Abs(z.need) > rounding*s.flowScale {
		return true, s.supply(z)
	}
	if z.valve >= 0 {
		s.relieve(z)
		return true, nil
	}
	// A zone at rest fills through whichever way in gives it the highest head.
	j := s.easiest(z, 1, func(j, outside int32) bool {
		return s.supported[outside] && s.arcs[j].link >= 0 && !s.blocked(j, outside) && s.before[j] != regulating
	})
	if j >= 0 {
		s.release(j)
	}
	return j >= 0, nil
}

// supply frees the held arc that would move first as an unbalanced zone's heads fell or rose.
// If there is none, the zone and its boundary prove that there is no steady state.
func (s *solver) supply(z zone) error {
	inward := math.Copysign(1, z.need)
	j := s.easiest(z, inward, func(j, outside int32) bool { return !s.blocked(j, outside) })
	if j < 0 {
		s.forced = s.explain(z)
		if j = s.easiest(z, inward, func(_, _ int32) bool { return true }); j < 0 {
			return s.forced
		}
		s.enter(j, flowing)
		return nil
	}
	s.release(j)
	return nil
}

// relieve deals with a regulator whose flow the demands on its free side already fix. One that has
// just begun to regulate needs another arc to take up the change, or else goes all the way.
func (s *solver) relieve(z zone) {
	valve, came := z.valve, s.before[z.valve]
	if came == regulating {
		s.enter(valve, flowing)
		return
	}
	_, _, inward := s.sides(valve)
	if came == flowing {
		inward = -inward
	}
	other := s.easiest(z, inward, func(j, outside int32) bool { return s.state[j] == s.before[j] && !s.blocked(j, outside) })
	switch {
	case other >= 0:
		s.release(other)
	case came == flowing:
		s.enter(valve, atLower)
	default:
		s.enter(valve, flowing)
	}
}

// release frees a held arc. A regulator opens fully, as it may not be able to regulate; the next step tells.
func (s *solver) release(j int32) { s.enter(j, flowing) }

// blocked reports whether a regulator is held closed by the pressure outside a zone.
func (s *solver) blocked(j, outside int32) bool {
	return s.arcs[j].pinned == outside && s.allowance(j) < 0
}

// easiest returns the held arc on a zone's boundary that is nearest to bringing more water in,
// or with inward = -1 to taking more out, or -1.
func (s *solver) easiest(z zone, inward float64, allowed func(j, outside int32) bool) int32 {
	best, most := int32(-1), math.Inf(-1)
	for _, inside := range z.nodes {
		for _, j := range s.incidence.At(inside) {
			outside, rise := s.tail[j]^s.head[j]^inside, inward
			if inside == s.tail[j] {
				rise = -inward
			}
			movable := s.state[j] == atLower && rise > 0 || s.state[j] == atUpper && rise < 0
			if urge := rise * s.drive(j); movable && s.zoneOf[outside] != s.zoneOf[inside] && (best < 0 || urge > most) && allowed(j, outside) {
				best, most = j, urge
			}
		}
	}
	return best
}

// explain names a zone and the links around it.
func (s *solver) explain(z zone) *shortage {
	found := &shortage{model.Infeasibility{Shortfall: math.Abs(z.need)}, z.need}
	for _, inside := range z.nodes {
		found.Nodes = append(found.Nodes, int(inside))
		for _, j := range s.incidence.At(inside) {
			if link := s.arcs[j].link; link >= 0 && s.zoneOf[s.tail[j]] != s.zoneOf[s.head[j]] {
				found.Arcs = append(found.Arcs, int(link))
			}
		}
	}
	slices.Sort(found.Nodes)
	slices.Sort(found.Arcs)
	found.Arcs = slices.Compact(found.Arcs)
	return found
}

// starvedByValve is asked when a settled state is contradicted and yet nothing can change.
func (s *solver) starvedByValve() error {
	if s.forced == nil {
		return nil
	}
	return s.forced
}
