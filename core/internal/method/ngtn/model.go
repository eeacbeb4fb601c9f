package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// leastBend, times the slope over the radius, is the least curvature in the preconditioner.
	leastBend = 1e-3
	// mostRounds bounds the faces that one step explores.
	mostRounds = 6
	// mostBlocked is how often a direction is found again because it points out of the box.
	mostBlocked = 3
	// mostProjections bounds the search along the projection of one face's direction.
	mostProjections = 12
	// Symmetric iterates never see curvature that breaks their symmetry, and may head for a point without multipliers.
	// So once the penalty has grown to asymmetricPenalty, the gradient is perturbed by asymmetry times the forcing term.
	asymmetricPenalty, asymmetry = 1e4, 0.1
	// levelEnough is the share of its first slope at which a search along a leg ends.
	levelEnough = 1e-2
)

// localModel is the model of the augmented Lagrangian that a step minimises: the objective's part is
// quadratic and the rows are linear, so the model knows where a row becomes active.
type localModel struct {
	centre *point
	region region

	move        []float64 // the step, within the region
	smooth      []float64 // the gradient of the quadratic part at move
	bend        float64   // move' H move
	rows        []float64 // the rows' values at move
	multipliers []float64 // their y
	gradient    []float64 // of the whole model

	cg  cg
	leg leg
}

// region is the trust region inside the box, as the ends of each variable's move.
type region struct {
	radius      float64
	least, most []float64
}

// leg is a part of the step.
type leg struct {
	move          []float64
	curved, image []float64 // H and J times it
}

func newLocalModel(n, m int) localModel {
	variables, rows := func() []float64 { return make([]float64, n) }, func() []float64 { return make([]float64, m) }
	return localModel{
		region: region{least: variables(), most: variables()},
		move:   variables(), smooth: variables(), rows: rows(), multipliers: rows(), gradient: variables(),
		cg: newCG(n, m), leg: leg{variables(), variables(), rows()},
	}
}

// expand sets the model up about a point. A move may go the share reach of the way to a bound.
func (m *localModel) expand(g *program, centre *point, radius, reach float64) {
	m.centre, m.region.radius, m.bend = centre, radius, 0
	clear(m.move)
	copy(m.rows, centre.values[g.n:])
	for j, x := range centre.values[:g.n] {
		m.smooth[j] = g.units.objective * g.units.variable[j] * centre.Gradient[j]
		m.region.least[j], m.region.most[j] = max(reach*(g.lower[j]-x), -radius), min(reach*(g.upper[j]-x), radius)
	}
}

// change is the model's change from its centre, given y(x) there.
func (m *localModel) change(l *lagrangian, before []float64) float64 {
	change := kernel.Dot(m.smooth, m.move) - m.bend/2
	for i, row := range m.rows {
		y := l.multiplier(i, row)
		change += (y - before[i]) * (y + before[i]) / (2 * l.penalty)
	}
	return change
}

// minimise goes from face to face until the model's projected slope is below target.
func (m *localModel) minimise(g *program, l *lagrangian, target float64) {
	for round := 0; round < mostRounds && g.err == nil; round++ {
		slope := m.updateGradient(g, l)
		if slope <= target {
			break
		}
		m.findDirection(g, l, slope, max(min(target/slope, 0.5), leastForcing))
		if !m.search(g, l) {
			break
		}
	}
	l.multipliers(m.rows, m.multipliers)
}

// updateGradient returns its largest entry that the region does not block.
func (m *localModel) updateGradient(g *program, l *lagrangian) (longest float64) {
	l.multipliers(m.rows, m.multipliers)
	g.multiplyTransposed(m.centre, m.multipliers, m.gradient)
	for j, smooth := range m.smooth {
		slope := smooth - m.gradient[j]
		m.gradient[j] = slope
		if (slope > 0 && m.move[j] > m.region.least[j]) || (slope < 0 && m.move[j] < m.region.most[j]) {
			longest = max(longest, math.Abs(slope))
		}
	}
	return longest
}

// findDirection finds a truncated Newton direction on the face. A variable at a limit is held if
// its slope points outwards, or if the direction does, which is then found again.
func (m *localModel) findDirection(g *program, l *lagrangian, slope, forcing float64) {
	c, radius := &m.cg, m.region.radius
	c.prepare(g, m.centre, m.multipliers, l.penalty, leastBend*slope/radius)
	for j, gradient := range m.gradient {
		if m.isBlocked(j, -gradient) {
			c.inverse[j] = 0
		}
	}
	perturbation := 0.0
	if l.penalty >= asymmetricPenalty {
		perturbation = asymmetry * forcing
	}
	for again, blocked := 0, true; again < mostBlocked && blocked; again++ {
		for j, gradient := range m.gradient {
			c.residual[j] = -gradient * (1 + perturbation*pseudoRandom(j, 0))
		}
		if c.iterate(g, m.centre, forcing, 2*radius, min(stepsPerUnknown*g.n, mostSteps)) {
			kernel.Axpy(c.reach(2*radius), c.conjugate, c.direction)
		}
		blocked = false
		for j, move := range c.direction {
			if c.inverse[j] > 0 && m.isBlocked(j, move) {
				c.inverse[j], blocked = 0, true
			}
		}
	}
}

func (m *localModel) isBlocked(j int, towards float64) bool {
	return (towards <= 0 && m.move[j] <= m.region.least[j]) || (towards >= 0 && m.move[j] >= m.region.most[j])
}

// search moves towards the projection of the direction onto the region, shortened until
// that is worthwhile, or else to the first limit on the way. It reports whether it moved.
func (m *localModel) search(g *program, l *lagrangian) bool {
	direction, least, most, first := m.cg.direction, m.region.least, m.region.most, 1.0
	for j, towards := range direction {
		if towards != 0 && !m.isBlocked(j, towards) {
			first = min(first, max((least[j]-m.move[j])/towards, (most[j]-m.move[j])/towards))
		}
	}
	for tries, length := 1, 1.0; g.countKrylovStep(); tries, length = tries+1, length/4 {
		last := length <= first || tries == mostProjections
		if last {
			length = min(1, first*(1+rounding))
		}
		for j, towards := range direction {
			m.leg.move[j] = min(max(m.move[j]+length*towards, least[j]), most[j]) - m.move[j]
		}
		g.multiplyHessian(m.centre, m.leg.move, m.leg.curved)
		g.multiply(m.centre, m.leg.move, m.leg.image)
		if share := m.bestShare(l); share >= 0.5 || last {
			m.take(share)
			return share > 0
		}
	}
	return false
}

// bestShare returns how much of the leg to take: where the model's slope along it turns upwards.
func (m *localModel) bestShare(l *lagrangian) float64 {
	falling := kernel.Dot(m.gradient, m.leg.move)
	if !(falling < 0) {
		return 0
	}
	start, curvature := kernel.Dot(m.smooth, m.leg.move), kernel.Dot(m.leg.move, m.leg.curved)
	slopeAt := func(share float64) float64 {
		slope := start + share*curvature
		for i, change := range m.leg.image {
			slope -= change * l.multiplier(i, m.rows[i]+share*change)
		}
		return slope
	}
	low, high, rising, enough := 0.0, 1.0, slopeAt(1), -levelEnough*falling
	if rising <= enough {
		return 1
	}
	for k := range 2 * mostTrials {
		share := (low + high) / 2
		if k%2 == 0 { // secants alternate with bisections
			share = low + (high-low)*falling/(falling-rising)
		}
		switch slope := slopeAt(share); {
		case math.Abs(slope) <= enough:
			return share
		case slope < 0:
			low, falling = share, slope
		default:
			high, rising = share, slope
		}
	}
	return high
}

// take adds a share of the leg to the step.
func (m *localModel) take(share float64) {
	m.bend += share * (2*kernel.Dot(m.move, m.leg.curved) + share*kernel.Dot(m.leg.move, m.leg.curved))
	kernel.Axpy(share, m.leg.curved, m.smooth)
	kernel.Axpy(share, m.leg.image, m.rows)
	for j, leg := range m.leg.move {
		least, most := m.region.least[j], m.region.most[j]
		switch move := m.move[j] + share*leg; {
		case leg < 0 && move-least <= -rounding*leg:
			m.move[j] = least
		case leg > 0 && most-move <= rounding*leg:
			m.move[j] = most
		default:
			m.move[j] = move
		}
	}
}
