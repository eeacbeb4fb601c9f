package ngtn

import (
	"math"

	"nlpnet/core/internal/eval"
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
	g, guess := s.program, s.outcome
	if err := g.task.Limits.Reserve("the vectors of ngtn", g.bytes()); err != nil {
		return err
	}
	if err := g.task.Checker.Prepare(); err != nil {
		return err
	}
	p, err := g.evaluateStart(guess.X)
	if err != nil {
		return err
	}
	s.newton, s.descent = newNewton(g), newDescent(g, p)
	g.rescale(p)
	if !g.poll() {
		return g.err
	}
	s.divergence = newDivergence(g, p)
	s.descent.restart(g, guess.Multipliers)
	s.distance = min(1, s.descent.distance(g))
	if s.beginNewton(p, guess.ReducedCosts, guess.Multipliers) {
		s.outcome.Iterations = -1
		s.visit(s.newton.current.point, 0)
	}
	return g.err
}

// evaluateStart takes a warm guess as it is and moves a cold one off the bounds, unless only the other choice is defined.
func (g *program) evaluateStart(guess []float64) (*point, error) {
	inside := make([]float64, g.n)
	for j, x := range guess {
		margin := startInside * min(max(1, math.Abs(x)), g.upper[j]-g.lower[j])
		inside[j] = min(max(x, g.lower[j]+margin), g.upper[j]-margin)
	}
	p, first, second := g.newPoint(), inside, guess
	if g.task.Warm != nil || g.task.Problem.StartMultipliers != nil {
		first, second = second, first
	}
	err := g.evaluateFully(p, first)
	if eval.IsUndefined(err) {
		err = g.evaluateFully(p, second)
	}
	return p, err
}

// bytes is about what a run allocates.
func (g *program) bytes() int64 {
	const points, vectors = 4, 80
	return 8 * int64(points*(len(g.jacobian.Rows)+len(g.hessian.Rows))+vectors*(g.n+g.m))
}

// beginNewton takes multipliers in the caller's units.
func (s *solver) beginNewton(p *point, reducedCosts, multipliers []float64) bool {
	g := s.program
	duals := make([]float64, g.n+g.m)
	for j, reduced := range reducedCosts {
		duals[j] = g.units.objective * g.units.variable[j] * reduced
	}
	g.units.scale(multipliers, duals[g.n:])
	return s.newton.begin(g, p, duals)
}

func (s *solver) handToNewton() {
	g, d := s.program, s.descent
	g.task.Monitor.Note("back to Newton's method")
	s.distance = min(s.distance, d.distance(g))
	if !s.newton.begin(g, d.current, d.duals) {
		g.clearUndefined()
	}
}

// handToDescent resumes the descent where it last stopped, unless Newton's method ended lower, or
// much nearer to a solution than ever before. So the descent's own progress is never undone for less.
func (s *solver) handToDescent() {
	g, d, last := s.program, s.descent, s.newton.current
	g.task.Monitor.Note("descending on the augmented Lagrangian")
	size := vec.NormInf(last.q.all)
	near := s.newton.convex && size < handover*min(s.adopted, s.distance)
	if lower := d.valueAt(g, last.point) < d.value; !near && !lower || last.point.Objective > s.progress.ceiling {
		return
	}
	if g.fail(g.evaluateFully(d.current, last.point.values[:g.n])) {
		return
	}
	if near {
		g.units.scale(last.point.Multipliers, d.lagrangian.estimates)
		s.adopted, d.subproblem.lastViolation = size, math.Inf(1)
	}
	d.refresh(g)
	g.weighRows(d.current, d.lagrangian.estimates)
}

// detectDrift reports whether new units are due.
func (s *solver) detectDrift(p *point, residuals model.Residuals) bool {
	return s.isRunning() && s.rescales < mostRescales && s.program.detectDrift(p, residuals.Feasibility < nearlyFeasible)
}

// rescaleAt takes new units from the current point of either iteration, which then goes on.
func (s *solver) rescaleAt(p *point) {
	g, d, n := s.program, s.descent, s.newton
	g.task.Monitor.Note("changing the units")
	s.rescales++
	duals, multipliers := make([]float64, g.n+g.m), make([]float64, g.m)
	n.conditions.sumBySide(n.current.z.u, duals)
	reducedCosts := duals[:g.n]
	for j, unit := range g.units.variable {
		reducedCosts[j] /= g.units.objective * unit
	}
	g.units.unscale(1, d.lagrangian.estimates, multipliers)
	g.rescale(p)
	g.scaleValues(d.current)
	d.restart(g, multipliers)
	s.distance = min(1, d.distance(g))
	if p == n.current.point {
		s.beginNewton(p, reducedCosts, p.Multipliers)
	}
}
