package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
)

// overrides holds the links that are not where their controls put them.
type overrides struct {
	// displaced lists those that had to move for there to be a steady state, with the positions to which they return.
	displaced []placement
	// isolated is a link that is out of service whatever its controls say, or -1.
	isolated int
	// wanted is workspace for the controls that hold.
	wanted []placement
}

// placement is a link and a position for it.
type placement struct {
	link     int
	position inp.Position
}

// place puts a link in a position, or restates it for the tanks at its ends. A link that was
// flowing keeps its flow, and any other starts afresh.
func (s *solver) place(k int, position inp.Position) {
	s.net.place(k, position)
	s.restate(int32(k))
	if back := s.net.returns[k]; back > 0 {
		s.restate(int32(back))
	}
}

// restate follows a change in an arc's law or bounds.
func (s *solver) restate(j int32) {
	it, q := &s.net.arcs[j], s.point.flow[j]
	s.net.watch(j)
	s.newton.restate(int(j))
	s.point.evaluatedAt[j] = math.NaN()
	switch state := s.active.state[j]; {
	case it.link < 0 && state == atLower && it.upper > 0:
	case state == flowing && it.pinned < 0 && q != 0:
		s.active.resume(j, q, &s.point)
	default:
		s.active.begin(j, s.point.flow)
	}
}

// move is place unless the link is there already or isolated, and reports whether it moved.
func (s *solver) move(k int, position inp.Position) (moved bool) {
	moved = k != s.overrides.isolated && s.wouldMove(k, position)
	if moved {
		s.place(k, position)
	}
	return moved
}

// wouldMove reports whether a position differs from a link's own in a way that counts for its kind.
func (s *solver) wouldMove(k int, position inp.Position) bool {
	now := s.net.positions[k]
	hasSetting := position.Status == inp.Active || position.Status == inp.Open && s.net.input.Links[k].Kind == inp.Pump
	return position.Status != now.Status || hasSetting && position.Setting != now.Setting
}

// displace moves a link until restoreDisplaced is called.
func (s *solver) displace(k int, position inp.Position) {
	s.overrides.displaced = append(s.overrides.displaced, placement{k, s.net.positions[k]})
	s.place(k, position)
}

func (s *solver) restoreDisplaced() {
	for _, was := range slices.Backward(s.overrides.displaced) {
		s.place(was.link, was.position)
	}
	s.overrides.displaced = s.overrides.displaced[:0]
}

// applySwitches moves the links whose controls on pressure hold, and shuts the pumps that are dead-headed.
// It returns a link that moved, or -1. The heads of a zone in shortage always count, and the others only if they have converged.
func (s *solver) applySwitches(short *shortage, converged bool) (moved int) {
	wanted := s.overrides.wanted[:0]
	for _, control := range s.net.input.Switches {
		excess := s.point.heads[control.Node] - (s.net.elevation[control.Node] + control.Level)
		if short.has(control.Node) {
			excess = short.limitingHead()
		} else if !converged || !s.hasHead(control.Node) {
			continue
		}
		if control.Trigger == inp.Below {
			excess = -excess
		}
		if excess >= -inp.HeadTolerance {
			wanted = overrule(wanted, placement{control.Link, control.Position})
		}
	}
	s.overrides.wanted, moved = wanted, -1
	for _, j := range s.active.switchable {
		if converged && s.isDeadHeaded(j) {
			moved = int(j)
			s.displace(moved, inp.Position{Status: inp.Closed})
		}
	}
	for _, next := range wanted {
		if s.overrides.indexOf(next.link) >= 0 && next.position == s.commanded(next.link) {
			continue // it is displaced from just there
		}
		changed := s.command(next.link, next.position)
		if changed {
			moved = max(moved, next.link)
		}
	}
	return moved
}

// overrule adds a placement to a list, in place of an earlier one of the same link.
func overrule(list []placement, next placement) []placement {
	if at := slices.IndexFunc(list, func(p placement) bool { return p.link == next.link }); at >= 0 {
		list[at] = next
		return list
	}
	return append(list, next)
}

// isDeadHeaded reports whether an arc is a running constant-power pump with nowhere to send water.
func (s *solver) isDeadHeaded(j int32) bool {
	power, ok := s.net.arcs[j].law.(constantPower)
	return ok && s.active.state[j] != shut && s.point.flow[j] < float64(power)/highestLift
}

// commanded returns where a link's controls have put it.
func (s *solver) commanded(k int) inp.Position {
	if at := s.overrides.indexOf(k); at >= 0 {
		return s.overrides.displaced[at].position
	}
	return s.net.positions[k]
}

// command puts a link in a position for good, and reports whether it moved.
func (s *solver) command(k int, position inp.Position) (moved bool) {
	if at := s.overrides.indexOf(k); at >= 0 {
		s.overrides.displaced = slices.Delete(s.overrides.displaced, at, at+1)
	}
	return s.move(k, position)
}

// indexOf returns a link's place among the displaced, or -1.
func (o *overrides) indexOf(k int) int {
	return slices.IndexFunc(o.displaced, func(p placement) bool { return p.link == k })
}
