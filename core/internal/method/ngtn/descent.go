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
	// rounding is the relative change of a value that cannot be trusted, and sureGain a decrease that it cannot explain.
	rounding = 1e-14
	sureGain = 100 * rounding
	// longestSubproblem is how many steps may pass before the multipliers are updated regardless.
	// A penalty that is too weak can leave the subproblem without a minimum.
	longestSubproblem = 30
	// firstRadius lets each variable change by its own size. An update of the multipliers moves
	// the minimum, so the radius is then at least reopenedRadius.
	firstRadius, reopenedRadius = 1.0, 1e-3
	// mostFailures subproblems in a row without a step end the run.
	mostFailures = 5
)

// descent minimises the augmented Lagrangian over the box, by trust-region steps. It is the safeguard: q cannot
// tell a minimum from a saddle and its merit function has minima that solve nothing, but this goes downhill from both.
type descent struct {
	lagrangian     lagrangian
	current, trial *point
	value          float64
	// duals holds the gradient by the variables, which at a solution is their bounds' multipliers, and then y(x).
	duals []float64

	subproblem subproblem
	radius     float64 // the longest move of a variable in one step
	model      localModel
	violated   violationGradient
}

// subproblem is the state of the minimisation between two updates of the multipliers.
type subproblem struct {
	accuracy      float64 // the slope at which it counts as solved
	lastViolation float64 // where the one before it ended
	steps         int
	failures      int // subproblems in a row that took no step
}

func newDescent(g *program, start *point) *descent {
	return &descent{
		lagrangian: lagrangian{lower: g.lower[g.n:], upper: g.upper[g.n:], estimates: make([]float64, g.m), penalty: firstPenalty},
		current:    start, trial: g.newPoint(), duals: make([]float64, g.n+g.m), model: newLocalModel(g.n, g.m),
		violated: violationGradient{make([]float64, g.m), make([]float64, g.n)},
	}
}

// restart begins a new series of subproblems at the current point, from the caller's multipliers.
func (d *descent) restart(g *program, multipliers []float64) {
	g.units.scale(multipliers, d.lagrangian.estimates)
	d.subproblem.accuracy, d.subproblem.lastViolation, d.radius = firstAccuracy, math.Inf(1), firstRadius
	d.refresh(g)
	g.weighRows(d.current, d.lagrangian.estimates)
}

func (d *descent) valueAt(g *program, p *point) float64 {
	return d.lagrangian.value(g.units.objective*p.Objective, p.values[g.n:])
}

// refresh brings the value and the duals up to the current point, estimates and penalty.
func (d *descent) refresh(g *program) {
	y := d.duals[g.n:]
	d.lagrangian.multipliers(d.current.values[g.n:], y)
	g.units.unscale(1, y, d.current.Multipliers)
	g.lagrangianGradient(d.current, y, d.duals[:g.n])
	d.value = d.valueAt(g, d.current)
}

// projectedSlope returns the longest move of a variable along minus a gradient, within the box.
func (g *program) projectedSlope(p *point, gradient []float64) (longest float64) {
	for j, x := range p.values[:g.n] {
		longest = max(longest, math.Abs(min(max(gradient[j], x-g.upper[j]), x-g.lower[j])))
	}
	return longest
}

func (d *descent) slope(g *program) float64 { return g.projectedSlope(d.current, d.duals) }

// violation measures feasibility and complementarity together.
func (d *descent) violation(g *program) (worst float64) {
	for i, y := range d.duals[g.n:] {
		worst = max(worst, math.Abs(y-d.lagrangian.estimates[i])/d.lagrangian.penalty)
	}
	return worst
}

// distance is how far the current point is from meeting the optimality conditions.
func (d *descent) distance(g *program) float64 { return max(d.slope(g), d.violation(g)) }

func (d *descent) hasStalled() bool { return d.subproblem.failures >= mostFailures }

// advance takes one step, or updates the multipliers if the subproblem is solved. It returns
// the step's length.
func (d *descent) advance(g *program) float64 {
	sub, slope, violation := &d.subproblem, d.slope(g), d.violation(g)
	sub.steps++
	if slope > min(sub.accuracy, violation) && (sub.steps < longestSubproblem || violation == 0) {
		if length := d.trustRegionStep(g, slope); length > 0 {
			return length
		}
		sub.failures++
	}
	d.updateMultipliers(g, violation)
	if slope == 0 && (violation == 0 || d.lagrangian.penalty == mostPenalty) {
		sub.failures++
	}
	return 0
}

// updateMultipliers ends a subproblem, and sets up the next.
func (d *descent) updateMultipliers(g *program, violation float64) {
	l, sub := &d.lagrangian, &d.subproblem
	switch {
	case violation <= sureGain: // the penalty now only magnifies the rows' rounding
		l.penalty = max(l.penalty/(penaltyGrowth*penaltyGrowth), firstPenalty)
	case violation > enoughFeasibility*sub.lastViolation:
		l.penalty = min(penaltyGrowth*l.penalty, mostPenalty)
	}
	copy(l.estimates, d.duals[g.n:])
	sub.lastViolation, sub.accuracy, sub.steps = violation, sub.accuracy/2, 0
	d.radius = max(d.radius, reopenedRadius)
	d.refresh(g)
}

const (
	// infeasiblePenalty is where the objective no longer counts beside the rows.
	infeasiblePenalty = 1e8
	// levelViolation is the slope of the violation, relative to itself, that counts as none.
	levelViolation = 1e-7
)

// testLeastViolation reports whether no move within the box lessens the rows' violation.
func (d *descent) testLeastViolation(g *program) bool {
	if d.lagrangian.penalty < infeasiblePenalty {
		return false
	}
	size := d.violated.find(g, d.current)
	return g.projectedSlope(d.current, d.violated.gradient) <= levelViolation*min(1, size)
}

// violationGradient is the gradient of half the sum of the squared violations, over the largest of them.
type violationGradient struct{ excess, gradient []float64 }

// find returns that largest violation.
func (v *violationGradient) find(g *program, p *point) float64 {
	for i, value := range p.values[g.n:] {
		v.excess[i] = value - min(max(value, g.lower[g.n+i]), g.upper[g.n+i])
	}
	size := vec.NormInf(v.excess)
	for i := range v.excess {
		v.excess[i] /= size
	}
	g.multiplyTransposed(p, v.excess, v.gradient)
	return size
}
