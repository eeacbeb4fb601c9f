package commodity

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// sweepsPerNewton passes of coordinate descent find the bounds that hold before each Newton step.
	sweepsPerNewton = 2
	// mostNewtonSteps bounds the work on one model.
	mostNewtonSteps = 3
	// mostKinks is how often one coordinate's step goes on past an arc that begins or ceases to pay a toll.
	mostKinks = 4
)

// localModel is the quadratic model of the objective over the groups' moves d, with the tolls kept as they are:
//
//	minimise   fixed'd + sum over arcs of  slope D + curvature D²/2 + max(0, pressure + penalty D)² / (2 penalty),
//
// where D is the change of the arc's flow, and each move lies between the rooms of its group.
type localModel struct {
	groups *groups
	arcs   []arcModel // by edge, and zero for the connectors
	// move lies from least to most.
	move, least, most []float64
	newton            newtonStep
	// excess is that of the last sweep.
	excess float64
	// steps counts the passes over the groups.
	steps int
}

// arcModel is an arc at the model's present point.
type arcModel struct{ slope, curvature, pressure, penalty float64 }

func (a *arcModel) price() float64 { return a.slope + vec.Max(a.pressure, 0) }

func (a *arcModel) stiffness() float64 {
	if a.pressure > 0 {
		return a.curvature + a.penalty
	}
	return a.curvature
}

func (a *arcModel) add(change float64) {
	a.slope += a.curvature * change
	a.pressure += a.penalty * change
}

// rise returns the change of the model from a change of the arc's flow, beyond the first-order term.
func (a *arcModel) rise(change float64) float64 {
	rise := a.curvature * change * change / 2
	if a.penalty > 0 {
		before, after := vec.Max(a.pressure, 0), a.pressure+a.penalty*change
		switch {
		case after > 0:
			rise += ((after-before)*(after-before)/2 + before*(before-a.pressure)) / a.penalty
		case before > 0:
			rise += before * (before/2 - after) / a.penalty
		}
	}
	return rise
}

// expand sets the model up at the flows x, where the prices were last evaluated.
func (m *localModel) expand(p *prices, x []float64) {
	for a, flow := range x {
		m.arcs[a] = arcModel{p.slope[a], p.curvature[a], p.pressure(a, flow), p.penalty[a]}
	}
}

// moveBy changes the arcs' flows, and returns the change of their part of the model.
func (m *localModel) moveBy(changes []float64) (rise float64) {
	for a, change := range changes {
		if arc := &m.arcs[a]; change != 0 {
			rise += arc.price()*change + arc.rise(change)
			arc.add(change)
		}
	}
	return rise
}

// setRooms sums the rooms of the cycles, and sets the moves to zero.
func (m *localModel) setRooms(bushes []bush) {
	count := m.groups.count()
	m.move, m.least, m.most = zeros(m.move, count), zeros(m.least, count), zeros(m.most, count)
	for k := range bushes {
		for _, c := range bushes[k].cycles {
			m.most[c.group] += c.room[0]
			m.least[c.group] -= c.room[1]
		}
	}
}

// zeros returns so many zeros, in the old memory if that serves.
func zeros(old []float64, count int) []float64 {
	if count > cap(old) {
		return make([]float64, count, count+count/4)
	}
	clear(old[:count])
	return old[:count]
}

// minimise goes on until the excess cost within the groups is at most goal, or has fallen by the factor forcing.
// It returns the excess at its start.
func (m *localModel) minimise(goal, forcing float64, poll func() error) (first float64, err error) {
	for step := 0; step < mostNewtonSteps; step++ {
		for sweep := range sweepsPerNewton {
			excess := m.sweep()
			m.excess = excess
			if step+sweep == 0 {
				first, goal = excess, max(goal, forcing*excess)
			}
			if excess <= goal {
				return first, nil
			}
		}
		if err := m.newton.take(m, poll); err != nil {
			return first, err
		}
	}
	return first, nil
}

// sweep minimises over each move in turn. It returns the sum of each slope times the room in its direction, as they were met.
func (m *localModel) sweep() (excess float64) {
	m.steps++
	for k := range int32(len(m.move)) {
		for turn := range mostKinks {
			slope, stiffness := m.derivatives(k)
			limit := m.least[k]
			if slope < 0 {
				limit = m.most[k]
			}
			room := limit - m.move[k]
			if turn == 0 {
				excess -= slope * room
			}
			if room == 0 || slope == 0 {
				break
			}
			change := math.Copysign(min(math.Abs(slope)/stiffness, math.Abs(room)), room)
			taken := m.advance(k, change)
			m.move[k] += taken
			if taken == room {
				m.move[k] = limit
			}
			if taken == change {
				break
			}
		}
	}
	return excess
}

func (m *localModel) derivatives(k int32) (slope, stiffness float64) {
	gaining, losing := m.groups.sides(k)
	slope = m.groups.fixed[k]
	for _, a := range gaining {
		slope, stiffness = slope+m.arcs[a].price(), stiffness+m.arcs[a].stiffness()
	}
	for _, a := range losing {
		slope, stiffness = slope-m.arcs[a].price(), stiffness+m.arcs[a].stiffness()
	}
	return slope, stiffness
}

// advance moves a group's arcs by a change, or only until one of them begins to pay a toll. It returns the move.
func (m *localModel) advance(k int32, change float64) float64 {
	const past = 1 + 1e-9 // so that the toll has begun
	gaining, losing := m.groups.sides(k)
	if change < 0 {
		gaining, losing = losing, gaining
	}
	size := math.Abs(change)
	for _, a := range gaining {
		if arc := &m.arcs[a]; arc.pressure < 0 && arc.pressure+arc.penalty*size > 0 {
			size = min(size, -past*arc.pressure/arc.penalty)
		}
	}
	for _, a := range gaining {
		m.arcs[a].add(size)
	}
	for _, a := range losing {
		m.arcs[a].add(-size)
	}
	return math.Copysign(size, change)
}
