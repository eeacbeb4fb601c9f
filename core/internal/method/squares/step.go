package squares

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

const (
	// A damped step may miss the radius by radiusSlack of it, which takes two or three trials and seldom mostDampings.
	radiusSlack, mostDampings = 0.1, 15
	// mostFaces bounds the active sets that are tried for one step. The next step goes on from the last of them.
	mostFaces = 30
)

// subproblem is the model g'p + p'Hp/2 within a box and a radius, in scaled variables.
type subproblem struct {
	system   system
	gradient []float64
	// lower and upper bound the step. ridge is a shift that keeps a singular H from giving a step made of rounding.
	lower, upper, ridge []float64

	// newton is the undamped step of the variables that no bound holds. newtonGain is the fall of the model there,
	// and newtonSlope its lengthSlope.
	newton                  []float64
	newtonGain, newtonSlope float64
	// step is the last one found, with its damping.
	step    []float64
	damping float64

	shift, slope, move, trial, product []float64
}

func newSubproblem(s system, n int) *subproblem {
	q := &subproblem{system: s}
	for _, v := range []*[]float64{&q.gradient, &q.lower, &q.upper, &q.ridge, &q.newton, &q.step, &q.shift, &q.slope, &q.move, &q.trial, &q.product} {
		*v = make([]float64, n)
	}
	return q
}

// isHeld reports whether variable j is on a bound that a slope pushes it against.
func (q *subproblem) isHeld(j int, at, slope float64) bool {
	return at <= q.lower[j] && slope > 0 || at >= q.upper[j] && slope < 0 || q.lower[j] == q.upper[j]
}

// solveFrom writes Newton's move from the step so far, where the damped model has this slope, for the variables that are not held there.
func (q *subproblem) solveFrom(slope []float64, damping float64, move []float64) error {
	for j := range slope {
		q.shift[j], move[j] = damping+q.ridge[j], -slope[j]
		if q.isHeld(j, q.step[j], slope[j]) {
			q.shift[j], move[j] = math.Inf(1), 0
		}
	}
	if err := q.system.factor(q.shift); err != nil {
		return err
	}
	q.system.solve(move)
	return nil
}

// lengthSlope is minus the derivative of the logarithm of a move's length by its damping. It needs that move's factor.
func (q *subproblem) lengthSlope(move []float64) float64 {
	copy(q.product, move)
	q.system.solve(q.product)
	return floats.Dot(move, q.product) / floats.Dot(move, move)
}

// findNewton must follow each change of the model.
func (q *subproblem) findNewton() error {
	clear(q.step)
	err := q.solveFrom(q.gradient, 0, q.newton)
	if err == nil {
		q.newtonGain, q.newtonSlope = math.Abs(floats.Dot(q.gradient, q.newton))/2, q.lengthSlope(q.newton)
	}
	return err
}

// findStep chooses the damping for a radius, and then minimises the damped model over the box.
func (q *subproblem) findStep(radius float64) error {
	clear(q.step)
	if err := q.findDamping(radius); err != nil {
		return err
	}
	copy(q.slope, q.gradient)
	for range mostFaces {
		whole := q.advance()
		q.system.times(q.step, q.slope)
		changed := false
		for j, at := range q.step {
			q.slope[j] += q.gradient[j] + q.damping*at
			changed = changed || q.isHeld(j, at, q.slope[j]) != math.IsInf(q.shift[j], 1)
		}
		if whole && !changed {
			break
		}
		if err := q.solveFrom(q.slope, q.damping, q.move); err != nil {
			return err
		}
	}
	return nil
}

// findDamping is Newton's method on 1/|move| = 1/radius, as in Moré's Levenberg-Marquardt method. It leaves the move.
// That function is concave, so each of Newton's estimates is a lower bound.
func (q *subproblem) findDamping(radius float64) error {
	excess := floats.Norm(q.newton, 2)/radius - 1
	if excess <= radiusSlack {
		q.damping = 0
		copy(q.move, q.newton)
		for j, slope := range q.gradient {
			q.shift[j] = 0
			if q.isHeld(j, 0, slope) {
				q.shift[j] = math.Inf(1)
			}
		}
		return nil
	}
	least, most := vec.Max(0, excess/q.newtonSlope), floats.Norm(q.gradient, 2)/radius
	next := vec.Max(least, q.damping)
	for range mostDampings {
		q.damping = next
		if !(next > 0 && next < most) {
			q.damping = most / 2
		}
		if err := q.solveFrom(q.gradient, q.damping, q.move); err != nil {
			return err
		}
		excess = floats.Norm(q.move, 2)/radius - 1
		if math.Abs(excess) <= radiusSlack {
			break
		}
		if excess < 0 {
			most = q.damping
		}
		least = vec.Max(least, q.damping+excess/q.lengthSlope(q.move))
		next = least
	}
	return nil
}

// advance adds the move to the step, projected on the box and halved until the damped model falls.
// It goes at least as far as the first bound, and reports whether it met none.
func (q *subproblem) advance() (whole bool) {
	first := 1.0
	for j, move := range q.move {
		if share := (vec.Clamp(q.step[j]+move, q.lower[j], q.upper[j]) - q.step[j]) / move; q.leaves(j) && share > 0 {
			first = min(first, share)
		}
	}
	before := q.dampedGain(q.step)
	for share := 1.0; ; share = max(share/2, first) {
		whole = share == 1
		for j, move := range q.move {
			q.trial[j] = vec.Clamp(q.step[j]+share*(1+rounding)*move, q.lower[j], q.upper[j])
			whole = whole && !q.leaves(j)
		}
		if whole || q.dampedGain(q.trial) > before {
			break
		}
		if share <= first {
			first /= 2
			if first < rounding {
				return true
			}
		}
	}
	copy(q.step, q.trial)
	return whole
}

// leaves reports whether the whole move would take variable j out of the box.
func (q *subproblem) leaves(j int) bool {
	return q.step[j]+q.move[j] < q.lower[j] || q.step[j]+q.move[j] > q.upper[j]
}

// gain is the fall of the model at a step.
func (q *subproblem) gain(step []float64) float64 {
	q.system.times(step, q.product)
	return -floats.Dot(q.gradient, step) - floats.Dot(q.product, step)/2
}

func (q *subproblem) dampedGain(step []float64) float64 {
	return q.gain(step) - q.damping*floats.Dot(step, step)/2
}
