package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// support finds the nodes whose heads the present states determine. A node is supported if water
// drawn there would come, in the end, from a fixed head: along flowing arcs, or at a pinned
// node through its valve. The Newton system is singular on the rest.
type support struct {
	net    *statement
	nodes  search
	pinned []bool
	// zoneOf numbers, from 1, the connected zones of unsupported nodes.
	zoneOf []int32
	queue  []int32
	// forced is the last valve that had to be opened against its target, with the zone that needs it.
	forced *shortage
}

func newSupport(net *statement) support {
	nodes := len(net.fixed)
	return support{
		net: net, nodes: newSearch(net), pinned: make([]bool, nodes),
		zoneOf: make([]int32, nodes), queue: make([]int32, 0, nodes),
	}
}

func (s *support) update(active *activeSet) {
	net := s.net
	clear(s.pinned)
	for _, j := range active.switchable {
		if active.state[j] == regulating {
			s.pinned[net.arcs[j].pinned] = true
		}
	}
	s.nodes.update(net.sources, func(j, to int32) bool {
		return active.state[j] == flowing && !s.pinned[to] || active.state[j] == regulating && net.arcs[j].pinned == to
	})
}

// repair changes states until every zone is supported or can stand alone, as a simplex method keeps a basis.
func (s *support) repair(active *activeSet, p *point, monitor *run.Monitor) error {
	s.forced = nil
	for changed := true; changed; {
		if err := monitor.Poll(); err != nil {
			return err
		}
		s.update(active)
		clear(s.zoneOf)
		changed = false
		for i, supported := range s.nodes.marked {
			if supported || s.zoneOf[i] != 0 {
				continue
			}
			pivoted, err := s.pivot(s.markZone(int32(i), active, p.flow), active, p)
			if err != nil {
				return err
			}
			changed = changed || pivoted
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
	// attached says that a flowing arc joins one of its pinned nodes to the rest.
	attached bool
}

// markZone numbers the zone of one node, and returns it.
func (s *support) markZone(first int32, active *activeSet, flow []float64) zone {
	net := s.net
	z := zone{nodes: append(s.queue[:0], first), valve: -1}
	s.zoneOf[first] = first + 1
	for next := 0; next < len(z.nodes); next++ {
		from := z.nodes[next]
		z.need += net.demand[from]
		for _, j := range net.incidence.At(from) {
			switch to, held := net.farEnd(j, from), active.state[j].isHeld(); {
			case held && to == net.head[j]:
				z.need += flow[j]
			case held:
				z.need -= flow[j]
			case s.nodes.marked[to] || s.zoneOf[to] != 0 && s.zoneOf[to] != first+1:
				z.attached = true
			case s.zoneOf[to] == 0:
				s.zoneOf[to], z.nodes = first+1, append(z.nodes, to)
			}
			if active.state[j] == regulating && (z.valve < 0 || active.previous[j] != regulating) {
				z.valve = j
			}
		}
	}
	return z
}

// pivot changes one state around a zone, if it needs it. A regulator that is freed opens fully,
// as it may not be able to regulate; the next step tells.
func (s *support) pivot(z zone, active *activeSet, p *point) (changed bool, err error) {
	const rounding = 1e-12
	if !z.attached && math.Abs(z.need) > rounding*p.flowScale {
		return true, s.supply(z, active, p)
	}
	if z.valve >= 0 {
		s.freeRegulator(z, active, p)
		return true, nil
	}
	// A zone at rest fills through whichever way in gives it the highest head.
	j := s.entering(z, 1, active.state, p, func(j, outside int32) bool {
		return s.nodes.marked[outside] && s.net.arcs[j].link >= 0 && !p.isBlocked(j, outside) && active.previous[j] != regulating
	})
	if j >= 0 {
		active.enter(j, flowing, p.flow)
	}
	return j >= 0, nil
}

// supply frees the held arc that would move first as an unbalanced zone's heads fell or rose.
// If there is none, the zone and its boundary prove that there is no steady state.
func (s *support) supply(z zone, active *activeSet, p *point) error {
	inward := math.Copysign(1, z.need)
	j := s.entering(z, inward, active.state, p, func(j, outside int32) bool { return !p.isBlocked(j, outside) })
	if j < 0 {
		s.forced = s.shortageOf(z)
		j = s.entering(z, inward, active.state, p, func(_, _ int32) bool { return true })
	}
	if j < 0 {
		return s.forced
	}
	active.enter(j, flowing, p.flow)
	return nil
}

// freeRegulator deals with a regulator whose flow the demands on its free side already fix. One that has
// just begun to regulate needs another arc to take up the change, or else goes all the way.
func (s *support) freeRegulator(z zone, active *activeSet, p *point) {
	valve, came := z.valve, active.previous[z.valve]
	if came == regulating {
		active.enter(valve, flowing, p.flow)
		return
	}
	_, _, inward := s.net.sides(valve)
	if came == flowing {
		inward = -inward
	}
	other := s.entering(z, inward, active.state, p, func(j, outside int32) bool {
		return active.state[j] == active.previous[j] && !p.isBlocked(j, outside)
	})
	switch {
	case other >= 0:
		active.enter(other, flowing, p.flow)
	case came == flowing:
		active.enter(valve, atLower, p.flow)
	default:
		active.enter(valve, flowing, p.flow)
	}
}

// isBlocked reports whether a regulator is held closed by the pressure outside a zone.
func (p *point) isBlocked(j, outside int32) bool {
	return p.net.arcs[j].pinned == outside && p.targetSlack(j) < 0
}

// entering returns the held arc on a zone's boundary that is nearest to bringing more water in,
// or with inward = -1 to taking more out, or -1.
func (s *support) entering(z zone, inward float64, states []state, p *point, allowed func(j, outside int32) bool) int32 {
	best, most := int32(-1), math.Inf(-1)
	for _, inside := range z.nodes {
		for _, j := range s.net.incidence.At(inside) {
			outside, rise := s.net.farEnd(j, inside), inward
			if inside == s.net.tail[j] {
				rise = -inward
			}
			movable := states[j] == atLower && rise > 0 || states[j] == atUpper && rise < 0
			if drive := rise * p.drivingHead(j); movable && s.zoneOf[outside] != s.zoneOf[inside] && (best < 0 || drive > most) && allowed(j, outside) {
				best, most = j, drive
			}
		}
	}
	return best
}

// shortageOf names a zone and the links around it.
func (s *support) shortageOf(z zone) *shortage {
	net := s.net
	found := &shortage{model.Infeasibility{Shortfall: math.Abs(z.need)}, z.need}
	for _, inside := range z.nodes {
		found.Nodes = append(found.Nodes, int(inside))
		for _, j := range net.incidence.At(inside) {
			if link := net.arcs[j].link; link >= 0 && s.zoneOf[net.tail[j]] != s.zoneOf[net.head[j]] {
				found.Arcs = append(found.Arcs, int(link))
			}
		}
	}
	slices.Sort(found.Nodes)
	slices.Sort(found.Arcs)
	found.Arcs = slices.Compact(found.Arcs)
	return found
}
