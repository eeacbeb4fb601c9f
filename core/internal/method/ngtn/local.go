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
	// levelEnough is the share of its first slope at which a search along a leg ends.
	levelEnough = 1e-2
)

// local is the model of the augmented Lagrangian that a step minimises: the objective's part is
// quadratic and the rows are linear, so the model knows where a row starts to pull.
type local struct {
	move   []float64 // the step, within the box and the radius
	smooth []float64 // the gradient of the quadratic part at move
	rows   []float64 // the rows' values at move
	pulls  []float64 // their y
	slope  []float64 // the model's gradient
	bend   float64   // move' H move

	leg, legImage []float64 // a part of the step, and J times it
}

func newLocal(n, m int) local {
	variables, rows := func() []float64 { return make([]float64, n) }, func() []float64 { return make([]float64, m) }
	return local{move: variables(), smooth: variables(), slope: variables(), leg: variables(), rows: rows(), pulls: rows(), legImage: rows()}
}

// startModel expands about the current point.
func (d *descent) startModel() {
	clear(d.move)
	copy(d.rows, d.current.values[d.n:])
	for j, slope := range d.current.Gradient {
		d.smooth[j] = d.objectiveScale * d.unit[j] * slope
	}
	d.bend = 0
}

// predicted is the model's change from the current point.
func (d *descent) predicted() float64 {
	change := kernel.Dot(d.smooth, d.move) - d.bend/2
	for i, row := range d.rows {
		y, before := d.pull(i, row), d.duals[d.n+i]
		change += (y - before) * (y + before) / (2 * d.penalty)
	}
	return change
}

// limits returns the ends of variable j's move.
func (d *descent) limits(j int) (least, most float64) {
	x := d.current.values[j]
	return max(d.lower[j]-x, -d.radius), min(d.upper[j]-x, d.radius)
}

// minimiseModel goes from face to face until the model's projected slope is below target.
func (d *descent) minimiseModel(target float64) {
	for round := 0; round < mostRounds && d.err == nil; round++ {
		slope := d.findModelSlope()
		if slope <= target {
			break
		}
		d.findDirection(slope, max(min(target/slope, 0.5), leastForcing))
		if !d.searchModel() {
			break
		}
	}
	for i, row := range d.rows {
		d.pulls[i] = d.pull(i, row)
	}
}

func (d *descent) findModelSlope() (longest float64) {
	for i, row := range d.rows {
		d.pulls[i] = d.pull(i, row)
	}
	d.multiplyTransposed(d.current, d.pulls, d.slope)
	for j, smooth := range d.smooth {
		least, most := d.limits(j)
		if d.slope[j] = smooth - d.slope[j]; (d.slope[j] > 0 && d.move[j] > least) || (d.slope[j] < 0 && d.move[j] < most) {
			longest = max(longest, math.Abs(d.slope[j]))
		}
	}
	return longest
}

// findDirection finds a truncated Newton direction on the face. A variable at a limit is held if
// its slope pushes outwards, or if the direction does, which is then found again.
func (d *descent) findDirection(slope, forcing float64) {
	d.prepare(d.pulls, 0, leastBend*slope/d.radius)
	for j, gradient := range d.slope {
		if d.isBlocked(j, -gradient) {
			d.inverse[j] = 0
		}
	}
	for again, blocked := 0, true; again < mostBlocked && blocked; again++ {
		for j, gradient := range d.slope {
			d.residual[j] = -gradient
		}
		if d.iterate(forcing, 0, 2*d.radius, min(stepsPerUnknown*d.n, mostSteps)) {
			kernel.Axpy(d.reach(2*d.radius), d.conjugate, d.direction)
		}
		blocked = false
		for j, move := range d.direction {
			if d.inverse[j] > 0 && d.isBlocked(j, move) {
				d.inverse[j], blocked = 0, true
			}
		}
	}
}

func (d *descent) isBlocked(j int, towards float64) bool {
	least, most := d.limits(j)
	return (towards <= 0 && d.move[j] <= least) || (towards >= 0 && d.move[j] >= most)
}

// searchModel moves towards the projection of the direction onto the limits, shortened until
// that is worthwhile, or else to the first limit on the way.
func (d *descent) searchModel() bool {
	first := 1.0
	for j, towards := range d.direction {
		if least, most := d.limits(j); towards != 0 && !d.isBlocked(j, towards) {
			first = min(first, max((least-d.move[j])/towards, (most-d.move[j])/towards))
		}
	}
	for tries, length := 1, 1.0; d.step(); tries, length = tries+1, length/4 {
		last := length <= first || tries == mostProjections
		if last {
			length = min(1, first*(1+rounding))
		}
		for j, towards := range d.direction {
			least, most := d.limits(j)
			d.leg[j] = min(max(d.move[j]+length*towards, least), most) - d.move[j]
		}
		d.curve(d.current, d.leg, d.curved)
		d.multiply(d.current, d.leg, d.legImage)
		if share := d.bestShare(); share >= 0.5 || last {
			d.take(share)
			return share > 0
		}
	}
	return false
}

// bestShare returns how much of the leg to take: where the model's slope along it turns upwards.
func (d *descent) bestShare() float64 {
	if !(kernel.Dot(d.slope, d.leg) < 0) {
		return 0
	}
	start, curvature := kernel.Dot(d.smooth, d.leg), kernel.Dot(d.leg, d.curved)
	slopeAt := func(share float64) float64 {
		slope := start + share*curvature
		for i, change := range d.legImage {
			slope -= change * d.pull(i, d.rows[i]+share*change)
		}
		return slope
	}
	low, high, falling, rising := 0.0, 1.0, kernel.Dot(d.slope, d.leg), slopeAt(1)
	enough := -levelEnough * falling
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

func (d *descent) take(share float64) {
	d.bend += share * (2*kernel.Dot(d.move, d.curved) + share*kernel.Dot(d.leg, d.curved))
	kernel.Axpy(share, d.curved, d.smooth)
	kernel.Axpy(share, d.legImage, d.rows)
	for j, leg := range d.leg {
		least, most := d.limits(j)
		switch move := d.move[j] + share*leg; {
		case leg < 0 && move-least <= -rounding*leg:
			d.move[j] = least
		case leg > 0 && most-move <= rounding*leg:
			d.move[j] = most
		default:
			d.move[j] = move
		}
	}
}
