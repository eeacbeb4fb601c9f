package quadratic

import (
	"errors"
	"math"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic/presolve"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// The shared check costs as much as an iteration, so it waits until the solver's own error is below checkFrom times tol.
	checkFrom = 10
	// leastSize, times its first size, is the least that the size of x or y counts for.
	leastSize = 1e-3
	// A run has stalled once its error has not fallen by a tenth in coldSteps iterations, or warmSteps from a warm start,
	// or the check's residual in lastSteps.
	coldSteps, warmSteps, lastSteps, recordShare = 30, 4, 6, 0.9
	// A program has no solution, or one that another method must find, if x or y grows to diverged times its first size.
	diverged = 1e13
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
	convex bool
}

func newSolver(p *presolve.Program, task *method.Task) (*solver, error) {
	f := newForm(p)
	sys, err := newSystem(f, task)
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
	if residual, err := g.checkWarmStart(); err != nil || residual <= g.task.Options.Tol {
		return run.Converged, err
	}
	x, y := g.reduction.Forward(g.outcome.X, g.outcome.Multipliers)
	g.scaling.Forward(x, y)
	s.startWarm(x, y)
	return s.iterate(g, warmSteps)
}

func ignoreNoStep(err error) error {
	if errors.Is(err, errNoStep) {
		return nil
	}
	return err
}

// snap sets a point to the iterate with its active bounds met exactly, and no multiplier on a row that is not active. A value
// that falls with mu is zero. An answer of zero has no size to be accurate against, so only zero itself will do.
func (s *solver) snap(to *point) {
	f, at := s.form, s.at
	copy(to.v, at.v)
	if size := vec.Largest(at.v[:f.n]); size*s.dualUnit <= math.Sqrt(s.residuals.mu*s.primalUnit*s.dualUnit) {
		clear(to.v)
	}
	for i, y := range at.y {
		to.y[i] = 0
		if f.isEquation(i) {
			to.y[i] = y
		}
	}
	for k, j := range f.variables {
		if at.gap[k]*s.dualUnit < at.z[k]*s.primalUnit {
			to.v[j] = f.limits[k]
			if i := int(j) - f.n; i >= 0 {
				to.y[i] = at.y[i]
			}
		}
	}
}

// iterate runs until the shared check is met, or the error has set no record for so many steps.
func (s *solver) iterate(g *judge, idleSteps int) (run.Reason, error) {
	r, tol := s.residuals, g.task.Options.Tol
	own, shared := run.NewStallDetector(recordShare), run.NewStallDetector(recordShare)
	for step := (lengths{}); ; g.outcome.Iterations++ {
		r.update(s.form, s.at)
		relative := r.relative(s.primalUnit*leastSize, s.dualUnit*leastSize)
		own.Observe(max(r.primalError/s.primalUnit, r.dualError/s.dualUnit, r.mu/s.primalUnit/s.dualUnit))
		stalled := own.Idle() >= idleSteps || !(max(r.primalSize/s.primalUnit, r.dualSize/s.dualUnit) < diverged) || math.IsNaN(relative)
		err := g.task.Monitor.Poll()
		if near := relative <= checkFrom*tol; near || stalled || err != nil || g.isAtLimit() || g.task.Monitor.Watched() {
			residual, err := g.check(s.at, step.primal)
			if err == nil && residual > tol && near && vec.IsFinite(shared.Record()) {
				s.snap(s.spare)
				residual, err = g.offer(s.spare, residual)
			}
			if err != nil || residual <= tol {
				return run.Converged, err
			}
			if near {
				shared.Observe(residual)
			}
		}
		switch {
		case g.isAtLimit():
			return run.IterationLimit, nil
		case stalled || shared.Idle() >= lastSteps:
			return run.Stalled, nil
		}
		if step, err = s.findStep(); err != nil {
			return run.Stalled, ignoreNoStep(err)
		}
		s.convex = r.mu <= faintMu*s.primalUnit*s.dualUnit
		s.at.move(s.step, step)
	}
}
