package quadratic

import (
	"cmp"
	"errors"
	"math"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// The shared check costs as much as an iteration, so it waits until the solver's own error is below checkFrom times tol.
	checkFrom = 2
	// Where the objective is huge the solver's error says little of its small parts, so the check has the last word under nearResidual.
	nearResidual = 1e-3
	// The check's residual falls slowly if a step leaves slowShare of it, once the solver's error is under slowDepth of what is near.
	slowShare, slowDepth = 0.5, 0.05
	// leastSize, times its first size, is the least that the size of x or y counts for.
	leastSize = 1e-3
	// A run has stalled once its error has not fallen by a tenth in coldSteps iterations, or warmSteps from a warm start,
	// or the check's residual in lastSteps.
	coldSteps, warmSteps, lastSteps, recordShare = 30, 4, 6, 0.9
	// mu may rise far in the first settlingSteps, so they set no record.
	settlingSteps = 2
	// A program has no solution, or one that another method must find, if x or y grows to diverged times its first size.
	diverged = 1e13
	// So has one whose multipliers show that any feasible point is farOff times larger than the iterate.
	farOff = 1e4
	// Below faintMu, in the units of the start, the barrier hides no negative curvature that matters.
	faintMu = 1e-8
)

// solver is the predictor-corrector iteration on one program.
type solver struct {
	form      *form
	system    *system
	at        *point
	residuals *residuals
	// step is the search direction, and spare the last corrector tried. targets is what each gap*z should become along them.
	step, spare           *point
	targets, spareTargets []float64
	// primalUnit and dualUnit are the sizes of x and y at the start.
	primalUnit, dualUnit float64
	// convex says that the last factor had the inertia of a minimum, with barrier terms too small to be the cause.
	convex   bool
	finisher finisher
}

func newSolver(p *program.Program, task *method.Task) (*solver, error) {
	f := newForm(p)
	sys, err := newSystem(f, run.Kept[analyses](task.Cache), task.Limits)
	return &solver{
		form: f, system: sys, at: newPoint(f), residuals: newResiduals(f), step: newPoint(f), spare: newPoint(f),
		targets: make([]float64, len(f.signs)), spareTargets: make([]float64, len(f.signs)),
	}, err
}

func (s *solver) solveCold(g *judge) (run.Reason, error) {
	if err := s.startCold(); err != nil {
		return run.Stalled, ignoreNoStep(err)
	}
	return s.iterate(g, coldSteps)
}

func (s *solver) solveWarm(g *judge) (run.Reason, error) {
	warm, start := g.task.Warm, program.NewPoint(s.form.n, s.form.m)
	g.restated.Forward(program.Point{X: g.outcome.X, Y: warm.Multipliers, Z: warm.ReducedCosts}, start)
	iterate, err := g.measure(program.Point{X: g.outcome.X, Y: warm.Multipliers}, false)
	if err == nil {
		err = g.task.Monitor.Report(iterate)
	}
	if err != nil || iterate.Residuals.Max() <= g.task.Options.Tol {
		return run.Converged, err
	}
	s.startWarm(start.X, start.Y)
	return s.iterate(g, warmSteps)
}

func ignoreNoStep(err error) error {
	if errors.Is(err, errNoStep) {
		return nil
	}
	return err
}

// iterate runs until the shared check is met, or the error has set no record for so many steps.
func (s *solver) iterate(g *judge, idleSteps int) (run.Reason, error) {
	r, first := s.residuals, g.outcome.Iterations
	own, shared := run.NewStallDetector(recordShare), run.NewStallDetector(recordShare)
	s.finisher.reset(s.form, g.task.Options.Tol)
	for step := (lengths{}); ; g.outcome.Iterations++ {
		r.update(s.form, s.at)
		relative := r.relative(s.primalUnit*leastSize, s.dualUnit*leastSize)
		if g.outcome.Iterations >= first+settlingSteps {
			own.Observe(max(r.primalError/s.primalUnit, r.dualError/s.dualUnit, r.mu/s.primalUnit/s.dualUnit))
		}
		if hint := s.hint(); hint != run.Running {
			_, err := g.check(s.form.pointOf(s.at, r), step.primal)
			return hint, err
		}
		stalled := own.Idle() >= idleSteps || math.IsNaN(relative.Max())
		solved, err := s.examine(g, relative, step.primal, stalled, &shared)
		switch {
		case err != nil:
			return run.Stalled, s.keepIterate(g, err)
		case solved:
			return run.Converged, nil
		case g.isAtLimit():
			return run.IterationLimit, nil
		case stalled || shared.Idle() >= lastSteps:
			return run.Stalled, nil
		}
		if step, err = s.findStep(); err != nil {
			return run.Stalled, s.keepIterate(g, ignoreNoStep(err))
		}
		s.convex = r.mu <= faintMu*s.primalUnit*s.dualUnit
		s.at.move(s.step, step)
	}
}

// keepIterate offers the iterate as the answer of a run that ends here, perhaps by an error.
func (s *solver) keepIterate(g *judge, ending error) error {
	_, err := g.measure(g.carryBack(s.form.pointOf(s.at, s.residuals)), false)
	return cmp.Or(ending, err)
}

// hint returns LeastViolation or Ray if the iterate suggests that there is no solution, and otherwise Running.
//
// The multipliers combine the limits into the constraint (gradient - dual residual)'x >= demanded, which only an x far larger than this one may meet.
func (s *solver) hint() run.Reason {
	f, at, r := s.form, s.at, s.residuals
	switch {
	case r.primalSize > diverged*s.primalUnit:
		return run.Ray
	case r.dualSize > diverged*s.dualUnit:
		return run.LeastViolation
	case r.dualSize < farOff*s.dualUnit:
		return run.Running
	}
	demanded := 0.0
	for k, z := range at.z {
		demanded += f.signs[k] * f.limits[k] * z
	}
	for i, y := range at.y {
		if f.isEquation(i) {
			demanded += f.program.RowLower[i] * y
		}
	}
	if demanded > farOff*(r.objectiveSize+r.dualError*vec.Norm1(at.v)) {
		return run.LeastViolation
	}
	return run.Running
}

// examine reports whether a solution has been found at the iterate or beside it. shared follows the check's residual once that is near.
func (s *solver) examine(g *judge, own model.Residuals, step float64, stalled bool, shared *run.StallDetector) (solved bool, err error) {
	at, tol, residual := s.form.pointOf(s.at, s.residuals), g.task.Options.Tol, math.NaN()
	relative, watched := own.Max(), g.task.Monitor.Watched()
	isLast := g.task.Monitor.Poll() != nil || stalled || g.isAtLimit()
	if watched && !isLast && relative > checkFrom*tol {
		if stop := g.show(at, own, step); stop != nil {
			return false, stop
		}
	} else if watched || isLast {
		if residual, err = g.check(at, step); err != nil {
			return false, err
		}
	}
	e := &s.finisher
	isDue := relative <= e.due || stalled && relative <= finishStalled
	if isDue {
		if solved, err = s.finish(g, relative, stalled); solved || err != nil {
			return solved, err
		}
	}
	if e.attempts == 0 || !(relative <= checkFrom*tol) {
		return false, nil
	}
	if math.IsNaN(residual) {
		if residual, err = g.check(at, step); err != nil {
			return false, err
		}
	}
	if !(residual <= nearResidual || residual <= tol) {
		return false, nil
	}
	isRepeat := vec.IsFinite(shared.Record())
	// An error that the solver's own measure cannot see, and that falls slowly, comes of the shifts.
	if residual > slowShare*shared.Record() && relative < checkFrom*tol*slowDepth && !s.system.pivoted {
		s.system.startPivoting()
		shared.Reset()
	}
	shared.Observe(residual)
	solved, err = s.settle(g, relative, residual <= tol || shared.Idle() >= lastSteps, isRepeat)
	return solved || residual <= tol, err
}
