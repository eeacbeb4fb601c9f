package quadratic

import (
	"math"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/vec"
)

const (
	// An iterate shows which bounds hold once its relative error is under finishFrom.
	finishFrom = 1e-7
	// A run that stalls with an error under finishStalled makes an attempt all the same.
	finishStalled = 1e-3
	// After a failure the error must fall by retryGain, and after mostFinishes the last waits for the end.
	retryGain, mostFinishes = 1e-2, 2
	// The active set method has finishingSteps to mend its guess.
	finishingSteps = 5
)

// finisher goes from an iterate near the solution to a point that meets its bounds exactly.
type finisher struct {
	// due is the error at which the next attempt is made.
	due      float64
	attempts int
	// Each is nil until it is needed.
	active   *activeSet
	vertices *revised.Vertices
}

func (e *finisher) reset(f *form, tol float64) {
	e.due, e.attempts = max(finishFrom, tol), 0
	if f.isLinear() {
		e.due = finishFrom // a crossover from farther away would take longer than the steps
	}
}

// finish reports whether it has found a solution.
func (s *solver) finish(g *judge, relative float64, isLast bool) (solved bool, err error) {
	e, f := &s.finisher, s.form
	e.due, e.attempts = retryGain*relative, e.attempts+1
	if e.attempts >= mostFinishes || relative == 0 {
		e.due = math.Inf(-1)
	}
	a := s.guess()
	if f.isLinear() {
		return s.crossOver(g, isLast)
	}
	if len(f.signs) == 0 {
		return false, nil
	}
	mostSteps := finishingSteps
	if int(f.variables[0]) >= f.n { // only rows have limits, so no variable gains an exact value
		mostSteps = 1
	}
	steps, solved, err := a.solve(mostSteps)
	g.outcome.MinorIterations += steps
	if !solved {
		return false, err
	}
	return g.offer(f.pointOf(a.at, a.residuals))
}

// settle seeks a solution beside an iterate that is near to passing the check, for the last time or again.
// A snapped point is the cheaper, but for a linear program it is no vertex.
func (s *solver) settle(g *judge, relative float64, isLast, isRepeat bool) (solved bool, err error) {
	isLinear := s.form.isLinear()
	if !isLinear && (isLast || isRepeat) {
		solved, err = s.snap(g)
	}
	if isLast && !solved && err == nil {
		solved, err = s.finish(g, relative, true)
	}
	if isLinear && isLast && !solved && err == nil {
		return s.snap(g)
	}
	return solved, err
}

// guess returns the active set that the iterate shows. It works in the solver's directions.
func (s *solver) guess() *activeSet {
	e := &s.finisher
	if e.active == nil {
		e.active = newActiveSet(s.form, s.system, s.spare, s.step)
	}
	e.active.at, e.active.step = s.spare, s.step
	e.active.guessFromIterate(s.at, s.primalUnit/s.dualUnit)
	return e.active
}

// crossOver makes the iterate complementary by the guess, and has the simplex method go on from there.
func (s *solver) crossOver(g *judge, isLast bool) (solved bool, err error) {
	e, f := &s.finisher, s.form
	a, reduced := e.active, s.step.v
	copy(reduced, s.residuals.reduced[:f.n])
	copy(reduced[f.n:], s.at.y)
	a.meetBounds()
	for j, at := range a.sides {
		if lower, upper := f.boundsOf(j); lower < upper && float64(at)*reduced[j] <= 0 {
			reduced[j] = 0
		}
	}
	if e.vertices == nil {
		e.vertices = revised.NewVertices(f.program)
	}
	pivots, err := e.vertices.Cross(a.at.v, reduced, isLast, g.task.Limits, func(vertex program.Point) (bool, error) {
		solved, err = g.offer(vertex)
		return solved, err
	})
	g.outcome.MinorIterations += pivots
	return solved, err
}

// snap offers the iterate with its active bounds met exactly, and no multiplier on a row that is not active. A value
// that falls with mu is zero. An answer of zero has no size to be accurate against, so only zero itself will do.
func (s *solver) snap(g *judge) (solved bool, err error) {
	a := s.guess()
	if size := vec.Largest(s.at.v[:s.form.n]); size*s.dualUnit <= math.Sqrt(s.residuals.mu*s.primalUnit*s.dualUnit) {
		clear(a.at.v)
	}
	a.meetBounds()
	a.residuals.updateEquations(s.form, a.at)
	return g.offer(s.form.pointOf(a.at, a.residuals))
}
