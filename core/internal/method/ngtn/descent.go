package ngtn

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// firstPenalty is firm enough to keep the first steps near the rows, which are of unit length.
	firstPenalty = 100.0
	// The penalty grows by penaltyGrowth whenever an update of the multipliers has not cut the
	// violation to enoughFeasibility of what it was.
	penaltyGrowth     = 10.0
	enoughFeasibility = 0.25
	mostPenalty       = 1e14
	// firstAccuracy is the slope at which the first subproblem counts as solved.
	firstAccuracy = 1e-2
	// rounding is the relative change of a value that cannot be trusted.
	rounding = 1e-14
	// longestSubproblem is how many steps may pass before the multipliers are updated regardless.
	// A penalty that is too weak can leave the subproblem without a minimum.
	longestSubproblem = 30
	// firstRadius lets each variable change by its own size. An update of the multipliers moves
	// the minimum, so the radius is then at least reopenedRadius.
	firstRadius, reopenedRadius = 1.0, 1e-3
)

// descent minimises the augmented Lagrangian
//
//	f(x) + |y(x)|^2 / (2 penalty),   y(x) = penalty (P(s) - s),   s = c(x) - estimates / penalty,
//
// over the box, where P projects onto the rows' limits. It is the safeguard: q cannot tell a
// minimum from a saddle and its merit function has minima that solve nothing, but this goes
// downhill from both. Its steps are trust-region steps.
type descent struct {
	*program
	current, trial *point
	estimates      []float64
	penalty, value float64
	// duals holds the gradient by the variables, which at a solution is their bounds'
	// multipliers, and then y(x).
	duals []float64

	accuracy, lastViolation float64
	radius                  float64 // the longest move of a variable in one step
	taken                   int     // steps in this subproblem
	stuck                   int     // subproblems in a row that took no step

	cg
	local
}

func newDescent(g *program, start *point) *descent {
	return &descent{
		program: g, current: start, trial: g.newPoint(), estimates: make([]float64, g.m), duals: make([]float64, g.n+g.m),
		penalty: firstPenalty, cg: newCG(g.n, g.m), local: newLocal(g.n, g.m),
	}
}

// restart begins a new series of subproblems at the current point, from the caller's multipliers.
func (d *descent) restart(multipliers []float64) {
	d.scale(multipliers, d.estimates)
	d.accuracy, d.lastViolation, d.radius = firstAccuracy, math.Inf(1), firstRadius
	d.refresh()
	d.expect(d.estimates)
}

// pull returns y(x) for row i, given its value.
func (d *descent) pull(i int, value float64) float64 {
	if y := d.estimates[i] + d.penalty*(d.lower[d.n+i]-value); y > 0 {
		return y
	}
	if y := d.estimates[i] + d.penalty*(d.upper[d.n+i]-value); y < 0 {
		return y
	}
	return 0
}

// expect sets the multipliers of the model's Hessian.
func (d *descent) expect(y []float64) { d.weighRows(d.current, y) }

// valueAt leaves out the constant |estimates|^2 / (2 penalty), which would add rounding.
func (d *descent) valueAt(p *point) float64 {
	value := 0.0
	for i, estimate := range d.estimates {
		y := d.pull(i, p.values[d.n+i])
		value += (y - estimate) * (y + estimate)
	}
	return d.objectiveScale*p.Objective + value/(2*d.penalty)
}

// refresh brings the value and the duals up to the current point, estimates and penalty.
func (d *descent) refresh() {
	y := d.duals[d.n:]
	for i := range y {
		y[i] = d.pull(i, d.current.values[d.n+i])
	}
	d.unscale(1, y, d.current.Multipliers)
	d.lagrangianGradient(d.current, y, d.duals[:d.n])
	d.value = d.valueAt(d.current)
}

// projected returns the longest move of a variable along minus the gradient, within the box.
func (d *descent) projected(gradient []float64) (longest float64) {
	for j, x := range d.current.values[:d.n] {
		longest = max(longest, math.Abs(min(max(gradient[j], x-d.upper[j]), x-d.lower[j])))
	}
	return longest
}

// violation measures feasibility and complementarity together.
func (d *descent) violation() (worst float64) {
	for i, y := range d.duals[d.n:] {
		worst = max(worst, math.Abs(y-d.estimates[i])/d.penalty)
	}
	return worst
}

// distance is how far the current point is from meeting the optimality conditions.
func (d *descent) distance() float64 { return max(d.projected(d.duals), d.violation()) }

// advance takes one step, or updates the multipliers if the subproblem is solved. It returns
// the step's length.
func (d *descent) advance() (length float64) {
	slope, violation := d.projected(d.duals), d.violation()
	if d.taken++; slope > min(d.accuracy, violation) && (d.taken < longestSubproblem || violation == 0) {
		if length = d.stepWithin(slope); length > 0 {
			return length
		}
		d.stuck++
	}
	switch {
	case violation <= sureGain: // the penalty now only magnifies the rows' rounding
		d.penalty = max(d.penalty/(penaltyGrowth*penaltyGrowth), firstPenalty)
	case violation > enoughFeasibility*d.lastViolation:
		d.penalty = min(penaltyGrowth*d.penalty, mostPenalty)
	}
	copy(d.estimates, d.duals[d.n:])
	d.lastViolation, d.accuracy, d.radius, d.taken = violation, d.accuracy/2, max(d.radius, reopenedRadius), 0
	if slope == 0 && (violation == 0 || d.penalty == mostPenalty) {
		d.stuck++
	}
	d.refresh()
	return 0
}

const (
	// infeasiblePenalty is where the objective has lost its say.
	infeasiblePenalty = 1e8
	// levelViolation is the slope of the violation, relative to itself, that counts as none.
	levelViolation = 1e-7
)

// isLeastViolation reports whether no move within the box lessens the rows' violation.
func (d *descent) isLeastViolation() bool {
	if d.penalty < infeasiblePenalty {
		return false
	}
	excess := d.rowImage
	for i, value := range d.current.values[d.n:] {
		excess[i] = value - min(max(value, d.lower[d.n+i]), d.upper[d.n+i])
	}
	size := vec.NormInf(excess)
	for i := range excess {
		excess[i] /= size
	}
	d.multiplyTransposed(d.current, excess, d.curved)
	return d.projected(d.curved) <= levelViolation*min(1, size)
}
