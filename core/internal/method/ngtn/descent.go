package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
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
	// rounding is the relative change of a value that a line search cannot trust.
	rounding = 1e-14
	// mostHalvings ends a line search.
	mostHalvings = 50
)

// descent minimises the augmented Lagrangian
//
//	f(x) + |y(x)|^2 / (2 penalty),   y(x) = penalty (P(s) - s),   s = c(x) - estimates / penalty,
//
// over the box, where P projects onto the rows' limits. It is the safeguard: q cannot tell a
// minimum from a saddle and its merit function has minima that solve nothing, but this goes
// downhill from both. Its steps are projected truncated Newton steps.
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
	stuck                   int     // subproblems in a row that took no step

	cg
}

func newDescent(g *program, start *point) *descent {
	return &descent{
		program: g, current: start, trial: g.newPoint(), estimates: make([]float64, g.m), duals: make([]float64, g.n+g.m),
		penalty: firstPenalty, accuracy: firstAccuracy, lastViolation: math.Inf(1), radius: max(1, largest(start.X)),
		cg: newCG(g.n, g.m),
	}
}

// pull returns y(x) for row i.
func (d *descent) pull(p *point, i int) float64 {
	value, estimate := d.rowScale[i]*p.Rows[i], d.estimates[i]
	return max(estimate+d.penalty*(d.lower[d.n+i]-value), 0) + min(estimate+d.penalty*(d.upper[d.n+i]-value), 0)
}

// valueAt leaves out the constant |estimates|^2 / (2 penalty), which would add rounding.
func (d *descent) valueAt(p *point) float64 {
	value := 0.0
	for i, estimate := range d.estimates {
		y := d.pull(p, i)
		value += (y - estimate) * (y + estimate)
	}
	return d.objectiveScale*p.Objective + value/(2*d.penalty)
}

// refresh brings the value and the duals up to the current point, estimates and penalty.
func (d *descent) refresh() {
	y := d.duals[d.n:]
	for i := range y {
		y[i] = d.pull(d.current, i)
	}
	d.setMultipliers(d.current, y)
	d.lagrangianGradient(d.current, y, d.duals[:d.n])
	d.value = d.valueAt(d.current)
}

// projected returns the longest move of a variable along minus the gradient, within the box.
func (d *descent) projected(gradient []float64) (longest float64) {
	for j, x := range d.current.X {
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
	if slope > min(d.accuracy, violation) {
		d.findDirection(slope)
		if length = d.search(); length > 0 {
			return length
		}
		d.stuck++
	}
	if violation > enoughFeasibility*d.lastViolation || violation == 0 {
		d.penalty = min(penaltyGrowth*d.penalty, mostPenalty)
	}
	copy(d.estimates, d.duals[d.n:])
	d.lastViolation, d.accuracy = violation, d.accuracy/2
	if slope == 0 && (violation == 0 || d.penalty == mostPenalty) {
		d.stuck++
	}
	d.refresh()
	return 0
}

// search backtracks along the projection of the direction onto the box.
func (d *descent) search() float64 {
	gradient, slope := d.duals[:d.n], d.projected(d.duals)
	for halvings, length := 0, 1.0; halvings < mostHalvings && d.err == nil; halvings, length = halvings+1, length/2 {
		value, predicted := d.try(length), 0.0
		for j, x := range d.trial.X {
			predicted += gradient[j] * (x - d.current.X[j])
		}
		noise := rounding * math.Abs(d.value)
		if !(predicted < 0 && value <= d.value+armijo*predicted+noise) || !d.accept() {
			continue
		}
		if moved := length * largest(d.direction); halvings == 0 {
			d.radius = max(d.radius, 4*moved)
		} else {
			d.radius = max(2*moved, d.radius/16)
		}
		if -predicted <= noise && d.projected(d.duals) >= slope {
			return 0 // neither the value nor the slope shows any gain
		}
		if -predicted > noise {
			d.stuck = 0
		}
		return length
	}
	return 0
}

// try returns the value after a step of the given length, or NaN if there is none.
func (d *descent) try(length float64) float64 {
	copy(d.trial.X, d.current.X)
	kernel.Axpy(length, d.direction, d.trial.X)
	if err := d.evaluate(d.trial, d.trial.X); isUndefined(err) || d.fail(err) || d.fail(d.task.Monitor.Poll()) {
		return math.NaN()
	}
	return d.valueAt(d.trial)
}

// accept moves to the point last tried, unless its derivatives are undefined.
func (d *descent) accept() bool {
	if err := d.differentiate(d.trial); isUndefined(err) || d.fail(err) {
		return false
	}
	d.current, d.trial = d.trial, d.current
	d.refresh()
	return true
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
	for i, row := range d.current.Rows {
		value := d.rowScale[i] * row
		excess[i] = value - min(max(value, d.lower[d.n+i]), d.upper[d.n+i])
	}
	size := largest(excess)
	for i := range excess {
		excess[i] /= size
	}
	d.multiplyTransposed(d.current, excess, d.curved)
	return d.projected(d.curved) <= levelViolation*min(1, size)
}
