package ngtn

import (
	"math"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// startInside is the relative move of a cold start off the bounds, where functions often have poles.
	startInside = 1e-2
	// mostRescales bounds the changes of units, each of which forgets the merits seen so far.
	mostRescales = 30
	// nearlyFeasible is the residual below which the rows no longer explain a flat objective.
	nearlyFeasible = 1e-4
)

// start sets both iterations at the caller's guess, and visits it.
func (s *solver) start() error {
	if err := s.task.Limits.Reserve("the vectors of ngtn", s.bytes()); err != nil {
		return err
	}
	if err := s.task.Checker.Prepare(); err != nil {
		return err
	}
	p, guess := s.newPoint(), s.outcome
	inside, warm := make([]float64, s.n), s.task.Warm != nil || s.task.Problem.StartMultipliers != nil
	for j, x := range guess.X {
		margin := startInside * min(max(1, math.Abs(x)), s.upper[j]-s.lower[j])
		inside[j] = min(max(x, s.lower[j]+margin), s.upper[j]-margin)
	}
	first, second := inside, guess.X
	if warm {
		first, second = second, first
	}
	err := s.evaluateFully(p, first)
	if isUndefined(err) {
		err = s.evaluateFully(p, second)
	}
	if err != nil {
		return err
	}
	s.newton, s.descent = newNewton(s.program), newDescent(s.program, p)
	if s.rescale(p, s.newton.values); s.stopped() {
		return s.err
	}
	s.abyss = -unboundedObjective * max(1, 1/s.objectiveScale, math.Abs(p.Objective))
	s.descent.restart(guess.Multipliers)
	s.distance = min(1, s.descent.distance())
	if s.beginNewton(p, guess.ReducedCosts, guess.Multipliers) {
		s.outcome.Iterations = -1
		s.visit(s.newton.current.point, 0)
	}
	return s.err
}

// bytes is about what a run allocates.
func (s *solver) bytes() int64 {
	const points, vectors = 4, 70
	return 8 * int64(points*(len(s.jacobian.Rows)+len(s.hessian.Rows))+vectors*(s.n+s.m))
}

// beginNewton takes multipliers in the caller's units.
func (s *solver) beginNewton(p *point, reducedCosts, multipliers []float64) bool {
	duals := s.newton.byIndex
	for j, reduced := range reducedCosts {
		duals[j] = s.objectiveScale * s.unit[j] * reduced
	}
	s.scale(multipliers, duals[s.n:])
	return s.newton.begin(p, duals)
}

func (s *solver) handToNewton() {
	s.task.Monitor.Note("back to Newton's method")
	s.distance = min(s.distance, s.descent.distance())
	if !s.newton.begin(s.descent.current, s.descent.duals) {
		s.forgiveUndefined()
	}
}

// handToDescent resumes the descent where it last stopped, unless Newton's method ended lower, or
// much nearer to a solution than ever before. So the descent's own progress is never undone for less.
func (s *solver) handToDescent() {
	s.task.Monitor.Note("descending on the augmented Lagrangian")
	d, last := s.descent, s.newton.current
	size := vec.NormInf(last.q.all)
	near := s.newton.convex && size < handover*min(s.adopted, s.distance)
	if s.left || !(near || d.valueAt(last.point) < d.value) || s.fail(s.evaluateFully(d.current, last.values[:s.n])) {
		return
	}
	if near {
		s.scale(last.Multipliers, d.estimates)
		s.adopted, d.lastViolation = size, math.Inf(1)
	}
	d.refresh()
	d.expect(d.estimates)
}

// mute takes the objective out of the descent. Below the abyss it drowns the rows, and all that
// is left to find is whether they can be met there. A change of units brings it back.
func (s *solver) mute() {
	d := s.descent
	s.muted = true
	s.rescale(d.current, s.newton.values)
	s.objectiveScale *= rounding * rounding * rounding
	clear(d.estimates)
	d.restart(d.estimates)
}

func (s *solver) needsNewUnits(p *point, residuals model.Residuals) bool {
	return s.running() && !s.left && s.rescales < mostRescales && s.hasDrifted(p, residuals.Feasibility < nearlyFeasible, s.newton.values)
}

// rescaleAt takes new units from the current point of either iteration, which then goes on.
func (s *solver) rescaleAt(p *point) {
	s.task.Monitor.Note("changing the units")
	s.rescales, s.muted = s.rescales+1, false
	d, n := s.descent, s.newton
	reducedCosts := n.byIndex[:s.n]
	n.sumBySide(n.current.z.u, n.byIndex)
	for j, unit := range s.unit {
		reducedCosts[j] /= s.objectiveScale * unit
	}
	s.unscale(1, d.estimates, d.estimates)
	s.rescale(p, n.values)
	s.scaleValues(d.current)
	d.restart(d.estimates)
	if s.distance = min(1, d.distance()); p == n.current.point {
		s.beginNewton(p, reducedCosts, p.Multipliers)
	}
}
