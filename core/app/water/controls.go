package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
)

// applyControls moves the links whose controls hold, and reports whether any moved. The head of a zone
// that is short of water falls without end, and that of one with too much rises. Other heads count only if settled.
func (s *solver) applyControls(short *shortage, settled bool) (moved bool) {
	wanted := map[int]inp.Position{}
	for _, control := range s.input.Switches {
		excess := s.heads[control.Node] - control.Head
		if short.has(control.Node) {
			excess = math.Copysign(math.Inf(1), -short.need)
		} else if !settled || !s.hasHead(control.Node) {
			continue
		}
		if !control.Above {
			excess = -excess
		}
		if excess >= -inp.HeadTolerance {
			wanted[control.Link] = control.Position
		}
	}
	for k, position := range s.positions {
		next, controlled := wanted[k]
		if settled && s.deadHeaded(k) {
			next, controlled = inp.Position{Status: inp.Closed}, true
		}
		if controlled && next != position && (next.Status != position.Status || s.hasSetting(k, next)) {
			s.place(k, next)
			s.begin(k)
			if back := s.returns[k]; back > 0 {
				s.begin(back)
			}
			moved, s.controlled = true, int32(k)
		}
	}
	return moved
}

// deadHeaded reports whether a link is a running constant-power pump with nowhere to send water.
func (s *solver) deadHeaded(link int) bool {
	power, ok := s.arcs[link].law.(constantPower)
	return ok && s.state[link] != shut && s.flow[link] < float64(power)/highestLift
}

func (s *solver) hasSetting(link int, position inp.Position) bool {
	return position.Status == inp.Active || position.Status == inp.Open && s.input.Links[link].Kind == inp.Pump
}
