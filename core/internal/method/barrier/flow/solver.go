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
	// The check's typical sizes are lower quartiles. On even data the means are up to checkFlows and checkPrices times those.
	checkFlows, checkPrices = 16, 4
	// newtonStall is how many active-set iterations may pass before the error has halved.
	newtonStall = 6
)

// goals are the errors at which the path is left for an attempt to finish.
var goals = [...]float64{1e-6, 1e-9, 1e-12, 1e-14}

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
	p := newProblem(task, w)
	w.point.load(p.net, &outcome.Point)
	return &solver{task: task, outcome: outcome, problem: p, point: w.point, step: w.step, active: w.active}
}

func (s *solver) solve() error {
	if err := s.tryWithoutBarrier(); !isRecoverable(err) {
		return err
	}
	if err := s.tryFromNearWarm(); !isRecoverable(err) {
		return err
	}
	if err := s.startInterior(); err != nil {
		return err
	}
	return s.solveFromPath()
}

func (s *solver) solveFromPath() error {
	for k, goal := range goals {
		if k > 0 && s.path.error() <= goal {
			continue // the last attempt was from this very point
		}
		switch err := s.followPath(max(goal, s.earlyCrossoverGoal())); {
		case err == nil && s.problem.isLinear():
			return nil
		case err != nil && !(isRecoverable(err) && s.path.error() < nearlySolved):
			return err
		}
		if err := s.leavePath(); !isRecoverable(err) {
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
	for path.linearise(p, at, d); !path.mayBeLeft(goal); {
		progress.observe(path, d.primalLength)
		if progress.seemsInfeasible() {
			return errInfeasible
		}
		if progress.hasStalled(path) {
			return errStalled
		}
		if err := s.predictAndCorrect(); err != nil {
			return err
		}
		if path.hasDiverged(at) {
			return errUnsuited
		}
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
	s.path.wasLeft = true
	s.path.roundToBounds(p, at)
	failure := at.evaluate(p, d)
	if failure == nil {
		failure = s.solveOnActiveSet()
	}
	if !isRecoverable(failure) {
		return failure
	}
	s.path.saved.restore(at)
	at.ceiling = unlimited
	if err := at.evaluate(p, d); err != nil {
		return err
	}
	return failure
}

// solveOnActiveSet is Newton's method without a barrier. An arc that a step carries to a bound
// is held exactly there until its reduced cost changes sign.
func (s *solver) solveOnActiveSet() error {
	p, at, d, active, tol := s.problem, s.point, s.step, s.active, s.task.Options.Tol
	stall, checked, reused := run.NewStallDetector(0.5), run.NewStallDetector(0.5), false
	active.keepsTies = false
	for first := true; ; first = false {
		active.update(p, at, d, tol)
		if !first {
			if err := s.report(active.errors.residuals()); err != nil {
				return err
			}
		}
		improved := stall.Observe(active.errors.total)
		if active.errors.areWithin(tol, p.net.isPure()) || !improved && active.errors.complementarity <= nearlySolved {
			if err := s.check(); err != nil || s.outcome.Checked {
				return err
			}
			checked.Observe(s.outcome.Residuals.Max())
			if s.adoptCheckScale() {
				stall.Reset()
			} else if checked.Idle() > 0 && active.errors.residuals().Max() <= at.relativeRounding() {
				return errRounding
			}
		}
		if stall.Idle() > newtonStall || !first && !p.net.isPure() && active.errors.showWrongBounds(s.path != nil) {
			return errStalled
		}
		active.keepsTies = active.keepsTies || active.errors.feasibility <= tol
		active.reconnect(p, at, d)
		reused = !reused && active.factorStillServes(p, at, d)
		if err := s.newtonStep(reused, active.errors.solveAccuracy(tol)); err != nil {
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

// check balances the nodes to rounding, and submits the point to the optimality check.
// If it passes, or the run is stopped meanwhile, the outcome is complete and marked as checked.
func (s *solver) check() error {
	p, at, d, active, tol := s.problem, s.point, s.step, s.active, s.task.Options.Tol
	// One node takes the rounding errors of all the others.
	if p.net.gain == nil && active.errors.feasibility > rounding*math.Sqrt(float64(p.net.arcs+p.net.nodes)) {
		active.balanceOnTree(p, at, d.weight)
		if err := at.evaluate(p, d); err != nil {
			return err
		}
		active.update(p, at, d, tol)
	}
	if err := p.monitor.Poll(); err != nil {
		return err
	}
	at.store(p.net, &s.outcome.Point)
	s.outcome.Reason = run.Converged
	err := s.task.Checker.Judge(s.outcome, tol)
	s.outcome.Checked, s.outcome.Detail = err == nil && (s.outcome.Reason == run.Converged || s.outcome.Reason.IsExternal()), ""
	return err
}

// adoptCheckScale goes on from a point that the check has refused, and reports whether the scale has fallen. Means are
// right for the bulk of the cost, but the check judges the cheap and the small arcs too, by the typical sizes. It also
// shifts the potentials, which changes their rounding.
func (s *solver) adoptCheckScale() bool {
	flow, price := s.task.Checker.TypicalSizes()
	if !s.point.limitScale(scale{checkFlows * flow, checkPrices * price}) {
		return false
	}
	s.point.load(s.problem.net, &s.outcome.Point)
	s.active.update(s.problem, s.point, s.step, s.task.Options.Tol)
	return true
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
		s.active.forgetFactor() // a solve may have been making another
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
