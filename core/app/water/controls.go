package water

import "nlpnet/core/internal/format/inp"

// applyControls moves the links whose controls on pressure hold, and returns the last that moved, or -1.
// The heads of a zone in shortage always count, and the others only if they have converged.
func (s *solver) applyControls(short *shortage, converged bool) (moved int) {
	wanted := map[int]inp.Position{}
	for _, control := range s.net.input.Switches {
		excess := s.point.heads[control.Node] - control.Head
		if short.has(control.Node) {
			excess = short.limitingHead()
		} else if !converged || !s.hasHead(control.Node) {
			continue
		}
		if !control.Above {
			excess = -excess
		}
		if excess >= -inp.HeadTolerance {
			wanted[control.Link] = control.Position
		}
	}
	moved = -1
	for k, position := range s.net.positions {
		next, controlled := wanted[k]
		if converged && s.isDeadHeaded(k) {
			next, controlled = inp.Position{Status: inp.Closed}, true
		}
		if controlled && next != position && (next.Status != position.Status || s.hasSetting(k, next)) {
			s.net.place(k, next)
			s.active.begin(int32(k), s.point.flow)
			if back := s.net.returns[k]; back > 0 {
				s.active.begin(int32(back), s.point.flow)
			}
			moved = k
		}
	}
	return moved
}

// isDeadHeaded reports whether a link is a running constant-power pump with nowhere to send water.
func (s *solver) isDeadHeaded(link int) bool {
	power, ok := s.net.arcs[link].law.(constantPower)
	return ok && s.active.state[link] != shut && s.point.flow[link] < float64(power)/highestLift
}

func (s *solver) hasSetting(link int, position inp.Position) bool {
	return position.Status == inp.Active || position.Status == inp.Open && s.net.input.Links[link].Kind == inp.Pump
}
