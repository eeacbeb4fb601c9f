package quadratic

import (
	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// mostWarmSteps of the active set method cost less than an interior solve from a warm start.
const mostWarmSteps = 8

// Series solves convex programs that share their matrices, each from the answer to an earlier one, by the active set method.
type Series struct {
	active *activeSet // nil unless the program is convex
	start  program.Point
}

// NewSeries tests a program for convexity, and allocates all that its solves need. Its costs and limits may change between them.
func NewSeries(task *method.Task, p *program.Program) (*Series, error) {
	s := new(Series)
	if hasConcaveVariable(p) {
		return s, nil
	}
	f := newForm(p)
	sys, err := newSystem(f, &run.Kept[seriesAnalyses](task.Cache).analyses, task.Limits)
	if err != nil {
		return s, err
	}
	isConvex, err := sys.testConvexity(f)
	if isConvex {
		s.active, s.start = newActiveSet(f, sys, newPoint(f), newPoint(f)), program.NewPoint(f.n, f.m)
	}
	return s, err
}

// seriesAnalyses are kept apart from those of the presolved program.
type seriesAnalyses struct{ analyses }

// Solve goes on from the task's warm start. Its outcome is unchecked, and Stalled if the program is not convex or that start is far off.
func (s *Series) Solve(task *method.Task, restated program.Restated) (*run.Outcome, error) {
	outcome, a := task.NewOutcome(), s.active
	outcome.Reason = run.Stalled
	if a == nil {
		return outcome, nil
	}
	a.system.limits = task.Limits
	restated.Forward(program.Point{X: task.Warm.X, Y: task.Warm.Multipliers, Z: task.Warm.ReducedCosts}, s.start)
	a.guessFromAnswer(s.start.X, s.start.Y, s.start.Z)
	steps, solved, err := a.solve(mostWarmSteps)
	outcome.Iterations = steps
	if solved {
		whole := restated.Back(a.form.pointOf(a.at, a.residuals))
		copy(outcome.X, whole.X)
		copy(outcome.Multipliers, whole.Y)
		outcome.Reason, outcome.PositiveCurvature = run.Converged, true
	}
	return outcome.End(err)
}
