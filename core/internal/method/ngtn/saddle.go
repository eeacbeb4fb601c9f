package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// curvaturePenalty is the weight of the active rows in a test of curvature. It is large
	// enough to confine the test to their tangent space, yet Krylov methods still converge.
	curvaturePenalty = 1e4
	// negligibleCurvature, in scaled units, is within the error of a Hessian near a solution.
	negligibleCurvature = 1e-7
	// mostSaddleSteps bounds the search for negative curvature. The lowest eigenvalue is among
	// the first that a Krylov method finds.
	mostSaddleSteps = 300
	// strictlyActive is the scaled multiplier above which a side surely holds its variable or row.
	strictlyActive = 1e-6
	// mostSaddles saddles end the run.
	mostSaddles = 20
)

// saddles counts the points that have failed the second-order test.
type saddles struct {
	count    int
	justLeft bool // the last point was one, and the descent has left it
}

// conclude gives the incumbent the reason, unless it is a saddle. The descent then starts
// again from below it.
func (s *solver) conclude(reason run.Reason) {
	g, d := s.program, s.descent
	x := make([]float64, g.n)
	for j, unit := range g.units.variable {
		x[j] = s.outcome.X[j] / unit
	}
	if g.fail(g.evaluateFully(d.current, x)) {
		return
	}
	g.units.scale(s.outcome.Multipliers, d.lagrangian.estimates)
	// The weight grows, because a minimum can look like a saddle while it is too small.
	left := d.leaveSaddle(g, math.Ldexp(curvaturePenalty, s.saddles.count))
	g.clearUndefined() // there may be no Hessian here to judge by
	s.saddles.justLeft = left || g.err == nil && d.leaveByProbe(g)
	if !s.saddles.justLeft {
		if g.err == nil {
			s.outcome.Reason = reason
		}
		return
	}
	g.task.Monitor.Note("that is a saddle point or a maximum")
	s.keep(d.current)
	s.progress.reset()
	s.distance = handover * min(1, d.distance(g))
	d.subproblem.lastViolation, d.subproblem.failures, d.radius = math.Inf(1), 0, firstRadius
	s.saddles.count++
	if s.saddles.count >= mostSaddles {
		s.outcome.Reason, s.outcome.Detail = run.Stalled, "every point found that meets the first-order conditions is a saddle"
	}
}

// concludeInfeasible ends at a stationary point of the violation, unless that is a saddle too.
func (s *solver) concludeInfeasible() {
	g, d, l := s.program, s.descent, &s.descent.lagrangian
	copy(l.estimates, d.duals[g.n:])
	s.saddles.count++
	if s.saddles.count < mostSaddles && d.leaveSaddle(g, l.penalty) {
		clear(l.estimates) // they have grown with the penalty, and would throw the next steps far off
		l.penalty = math.Sqrt(infeasiblePenalty)
		d.restart(g, l.estimates)
		return
	}
	g.clearUndefined()
	if g.err == nil {
		s.keep(d.current)
		s.outcome.Reason = run.LeastViolation
	}
}

// leaveByProbe moves to a lower point, if one lies along a variable that stands in no row.
func (d *descent) leaveByProbe(g *program) bool {
	task := g.task
	if g.n > method.MostProbed || g.m > 0 && !task.Functions.HasJacobian() {
		return false
	}
	probe := method.Probe{
		Start: task.NewOutcome().X, Lower: task.Problem.Lower, Upper: task.Problem.Upper,
		Length: slices.Min(append(slices.Clip(g.units.variable), 1)), Height: 1 / g.units.objective,
	}
	for j := range g.n {
		if !slices.Contains(g.jacobian.Cols, int32(j)) {
			probe.Variables = append(probe.Variables, j)
		}
	}
	lower, err := probe.Below(task, d.current.X, d.current.Objective)
	if g.fail(err) || lower == nil {
		return false
	}
	move := make([]float64, g.n)
	for j, x := range lower {
		move[j] = x/g.units.variable[j] - d.current.values[j]
	}
	return d.try(g, move, 1) < d.value && d.accept(g)
}

// leaveSaddle looks for negative curvature at a point that meets the first-order conditions.
// If a step along it truly lowers the augmented Lagrangian it takes that step, and reports true.
func (d *descent) leaveSaddle(g *program, penalty float64) bool {
	l, c, own := &d.lagrangian, &d.model.cg, d.lagrangian.penalty
	l.penalty = max(own, penalty)
	defer func() { l.penalty = own; d.refresh(g); g.weighRows(d.current, d.duals[g.n:]) }()
	// The Hessian is that of the estimates: a large penalty would magnify the rows' last errors.
	g.weighRows(d.current, l.estimates)
	g.lagrangianGradient(d.current, l.estimates, d.duals[:g.n])
	d.value = d.valueAt(g, d.current)
	c.prepare(g, d.current, l.estimates, l.penalty, strictlyActive, negligibleCurvature)
	held := strictlyActive * max(1, vec.NormInf(l.estimates)) // huge multipliers leave large errors in the slopes
	for j, x := range d.current.values[:g.n] {
		room := g.upper[j] - x
		if d.duals[j] > 0 {
			room = x - g.lower[j]
		}
		if math.Abs(d.duals[j]) > max(held, room) || g.lower[j] == g.upper[j] {
			c.inverse[j], c.residual[j] = 0, 0
		} else {
			c.residual[j] = pseudoRandom(j, 0) / math.Sqrt(c.inverse[j])
		}
	}
	if !c.iterate(g, d.current, leastForcing, -negligibleCurvature, math.Inf(1), min(stepsPerUnknown*g.n, mostSaddleSteps)) {
		return false
	}
	curvature, length := kernel.Dot(c.conjugate, c.product), max(1, vec.NormInf(d.current.values[:g.n]))/vec.NormInf(c.conjugate)
	for range mostTrials {
		gain := -curvature * length * length / 8 // a quarter of what the curvature promises
		if !(gain > sureGain*max(1, math.Abs(d.value))) {
			break
		}
		if (d.try(g, c.conjugate, length) < d.value-gain || d.try(g, c.conjugate, -length) < d.value-gain) && d.accept(g) {
			return true
		}
		length /= 2
	}
	return false
}
