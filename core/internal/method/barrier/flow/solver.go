package flow

import (
	"math"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// defaultIterations is several times what a problem with a solution takes.
	defaultIterations = 400
	// nearlySolved is the error below which an iteration that gains nothing may be at the limit of rounding.
	nearlySolved = 1e-5
	// correctorAccuracy is the part of the predictor's imbalance that an iterative solve for the corrector leaves.
	correctorAccuracy = 0.2
	// newtonAccuracy, times the square of the error, bounds the imbalance that an iterative solve leaves
	// in the active-set phase. It need never be below finalAccuracy times the tolerance.
	newtonAccuracy, finalAccuracy = 1e-3, 0.01
	// rowAccuracy is the part of the tolerance to which side rows are met, since no tree balances them.
	rowAccuracy = 1e-3
	// newtonStall is how many active-set iterations may pass before the error has halved.
	newtonStall = 6
)

// goals are the errors at which the path is left for an attempt to finish.
var goals = [...]float64{1e-6, 1e-9, 1e-12}

// solver is one run.
type solver struct {
	task    *method.Task
	outcome *run.Outcome
	problem *problem
	point   *point
	step    *step
	system  system
	path    *path // nil until the barrier is used
	active  *activeSet
}

func newSolver(task *method.Task, outcome *run.Outcome, w *workspace) *solver {
	w.point.load(w.net, &outcome.Point)
	return &solver{task: task, outcome: outcome, problem: newProblem(task, w.net, w.supply), point: w.point, step: w.step, active: w.active}
}

func (s *solver) solve() error {
	if err := s.tryWithoutBarrier(); !isRecoverable(err) {
		return err
	}
	if err := s.startInterior(); err != nil {
		return err
	}
	for _, goal := range goals {
		pathErr := s.followPath(goal)
		switch {
		case pathErr == nil && s.problem.isLinear():
			return nil
		case pathErr != nil && !(isRecoverable(pathErr) && s.path.error() < nearlySolved):
			return pathErr
		}
		if err := s.leavePath(); pathErr != nil || !isRecoverable(err) {
			return err
		}
	}
	return errStalled
}

// followPath is Mehrotra's predictor-corrector method, until the relative error is below goal.
func (s *solver) followPath(goal float64) error {
	p, at, d, path := s.problem, s.point, s.step, s.path
	defer p.net.discardOutflows() // those of a step that is not taken
	progress := newPathProgress()
	for path.linearise(p, at, d); !(path.error() <= goal); {
		progress.observe(path)
		if progress.hasStalled(path) {
			return errStalled
		}
		if err := s.predictAndCorrect(); err != nil {
			return err
		}
		if path.hasDiverged(at) {
			return errUnsuited
		}
		path.linearise(p, at, d)
		if err := s.report(path.estimate); err != nil {
			return err
		}
	}
	return nil
}

func (s *solver) predictAndCorrect() error {
	p, at, d, path := s.problem, s.point, s.step, s.path
	if err := s.countIteration(); err != nil {
		return err
	}
	if err := s.factor(path.updateProximalWeights(p, at)); err != nil {
		return err
	}
	accuracy := path.solveAccuracy()
	if err := s.solveSystem(accuracy); err != nil {
		return err
	}
	if path.finite > 0 {
		path.correct(p, at, d)
		if err := s.solveSystem(correctorAccuracy * accuracy); err != nil {
			return err
		}
	}
	path.completeStep(p, at, d)
	if err := at.advance(p, d, path); err != nil {
		return err
	}
	path.advance(p, at, d)
	return nil
}

// leavePath goes to the bounds that the path points to, and on by the active-set method. If that fails it goes back.
func (s *solver) leavePath() error {
	p, at, d := s.problem, s.point, s.step
	s.path.saved.take(at)
	s.path.roundToBounds(p, at)
	failure := at.evaluate(p, d)
	if failure == nil {
		failure = s.solveOnActiveSet()
	}
	if !isRecoverable(failure) {
		return failure
	}
	s.path.saved.restore(at)
	if err := at.evaluate(p, d); err != nil {
		return err
	}
	return failure
}

// solveOnActiveSet is Newton's method without a barrier. An arc that a step carries to a bound
// is held exactly there until its reduced cost changes sign.
func (s *solver) solveOnActiveSet() error {
	p, at, d, active, tol := s.problem, s.point, s.step, s.active, s.task.Options.Tol
	stall, reused := run.NewStallDetector(0.5), false
	for first := true; ; first = false {
		active.update(p, at, d, tol)
		errs := active.errors
		if !first {
			if err := s.report(errs.residuals()); err != nil {
				return err
			}
		}
		improved, worst := stall.Observe(errs.total), errs.residuals().Max()
		solved := worst <= tol && (p.side == nil || errs.feasibility <= rowAccuracy*tol)
		if solved || !improved && errs.complementarity <= nearlySolved {
			if done, err := s.tryToTerminate(); done || err != nil {
				return err
			}
		}
		if stall.Idle() > newtonStall {
			return errStalled
		}
		active.reconnect(p, at, d)
		reused = !reused && active.factorStillServes(p, at, d)
		worst = min(worst, 1)
		if err := s.newtonStep(reused, max(newtonAccuracy*worst*worst, finalAccuracy*tol)); err != nil {
			return err
		}
	}
}

// newtonStep moves the free arcs and the potentials, with the last factor if reuse is set.
func (s *solver) newtonStep(reuse bool, accuracy float64) error {
	p, at, d, active := s.problem, s.point, s.step, s.active
	if err := s.countIteration(); err != nil {
		return err
	}
	if reuse {
		active.restoreWeights(p, d)
	} else if err := s.factor(nil); err != nil {
		return err
	}
	active.beginStep(p, d)
	if err := s.solveSystem(accuracy); err != nil {
		return err
	}
	active.completeStep(p, d)
	return at.advance(p, d, active.mover(p))
}

// tryToTerminate balances the nodes to rounding, and reports whether the point is then a solution.
// Our own estimate is the stricter one on a plain network, and saves a pass of the check.
func (s *solver) tryToTerminate() (done bool, err error) {
	p, at, d, active, tol := s.problem, s.point, s.step, s.active, s.task.Options.Tol
	// One node takes the rounding errors of all the others.
	balanced := rounding * math.Sqrt(float64(p.net.arcs+p.net.nodes))
	if active.errors.feasibility > balanced {
		active.balanceOnTree(p, at, d.weight)
		if err := at.evaluate(p, d); err != nil {
			return false, err
		}
		active.update(p, at, d, tol)
	}
	if p.side == nil && active.errors.stationarity <= tol && active.errors.feasibility <= min(balanced, tol) {
		return true, nil
	}
	if err := p.monitor.Poll(); err != nil {
		return false, err
	}
	at.store(p.net, &s.outcome.Point)
	_, residuals, err := s.task.Checker.Check(s.outcome.X, s.outcome.Potentials, s.outcome.Multipliers, tol)
	return residuals.Max() <= tol, err
}

// countIteration counts an iteration, unless the limit is reached.
func (s *solver) countIteration() error {
	if s.outcome.Iterations >= s.task.Budget.Allowance(defaultIterations) {
		return errIterations
	}
	s.outcome.Iterations++
	return nil
}

// factor factors the system for the step's weights, and proximal weights that may be nil.
func (s *solver) factor(proximal []float64) error {
	if err := s.problem.monitor.Poll(); err != nil {
		return err
	}
	s.active.forgetFactor()
	return s.system.factor(s.step.weight, proximal)
}

func (s *solver) solveSystem(accuracy float64) error {
	steps, err := s.step.solve(s.problem, s.point, s.system, accuracy)
	s.outcome.MinorIterations += steps
	if err != nil {
		return err
	}
	return s.problem.monitor.Poll()
}

// report shows the iterate to whoever watches, and polls.
func (s *solver) report(estimate model.Residuals) error {
	if s.task.Monitor.Watched() {
		s.point.store(s.problem.net, &s.outcome.Point)
	}
	return s.task.Monitor.Report(model.Iterate{
		Iteration: s.outcome.Iterations, X: s.outcome.X, Objective: s.point.objective, Residuals: estimate, Step: s.step.primalLength,
	})
}
