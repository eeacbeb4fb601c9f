package simplex

import "math"

// pivot pushes flow round the entering arc's cycle and exchanges the arc that blocks it.
// It reports false, and changes nothing, if no arc does.
//
// Of equal blockers it takes the last one met from the apex, which keeps the tree strongly
// feasible: every node can still send flow to the root.
func (s *solver) pivot(entering int32) bool {
	nodes, a := s.tree.nodes, s.arcs.list[entering]
	ahead, behind := s.arcs.rooms(entering)

	downRoom, upRoom := math.Inf(1), math.Inf(1)
	downBlock, upBlock := none, none
	from, to := a.from, a.to
	for from != to {
		if f, t := &nodes[from], &nodes[to]; f.size < t.size {
			if f.down < downRoom {
				downRoom, downBlock = f.down, from
			}
			from = f.parent
		} else {
			if t.up <= upRoom {
				upRoom, upBlock = t.up, to
			}
			to = t.parent
		}
	}
	apex, step := from, min(downRoom, ahead, upRoom)
	if math.IsInf(step, 1) {
		return false
	}
	if step > 0 {
		s.tree.push(a.from, apex, -step)
		s.tree.push(a.to, apex, step)
	}

	reduced := a.reduced(s.tree.potential)
	ahead, behind = ahead-step, behind+step
	switch {
	case upRoom == step:
		s.leave(upBlock, nodes[upBlock].parent)
		s.tree.rehang(upBlock, a.to, apex, node{parent: a.from, arc: entering, up: behind, down: ahead})
		s.tree.shift(a.to, -reduced)
	case ahead == 0:
		s.arcs.turn(entering)
		s.arcs.rest(entering)
	default:
		s.leave(downBlock, downBlock)
		s.tree.rehang(downBlock, a.from, apex, node{parent: a.to, arc: entering, up: ahead, down: behind})
		s.tree.shift(a.from, reduced)
	}
	return true
}

// leave takes the arc above a node off the tree. Its flow can now change only out of the end called from.
func (s *solver) leave(below, from int32) {
	if k := s.tree.nodes[below].arc; k >= 0 {
		if s.arcs.list[k].from != from {
			s.arcs.turn(k)
		}
		s.arcs.rest(k)
	}
}
