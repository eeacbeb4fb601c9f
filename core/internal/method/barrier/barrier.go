// Package barrier is the primal-dual interior point method for general sparse problems.
// docs/barrier.md describes it.
//
// The caller's problem becomes a program (reduced and scaled), then a form (with slacks).
// A solver iterates on a form, under a phase that decides when it ends: an attempt at the caller's
// problem, restoration, or the augmented Lagrangian. A multistart makes attempts until one succeeds.
package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// ownIterationLimit covers all the attempts.
const ownIterationLimit = 10000

// Solve minimises a problem that has no network.
func Solve(task *method.Task) (*run.Outcome, error) {
	if !task.Functions.HasJacobian() {
		return nil, errors.New("method barrier needs the Jacobian's entries, not only its products")
	}
	r := newMultistart(task)
	outcome := r.best()
	var err error
	outcome.Reason, err = r.solve()
	outcome.Iterations = r.progress.iterations
	return outcome.End(err)
}

// multistart is one call of Solve.
type multistart struct {
	task                      *method.Task
	guess, guessedMultipliers []float64
	// start is the guess moved inside the bounds by firstPush, until an attempt takes it.
	start     *start
	firstPush float64
	program   *program
	plan      *hessianPlan
	system    *system
	progress  *progress
	origin    sizes
	// atSaddle says that the last attempt to converge found negative curvature there.
	atSaddle bool
}

func newMultistart(task *method.Task) *multistart {
	outcome := task.NewOutcome()
	return &multistart{
		task: task, firstPush: usualPush, guess: slices.Clone(outcome.X), guessedMultipliers: slices.Clone(outcome.Multipliers),
		progress: newProgress(outcome, task.Budget.Allowance(ownIterationLimit)),
	}
}

// best returns the incumbent, which is also the outcome of the run.
func (r *multistart) best() *run.Outcome { return r.progress.best.outcome }

// solve tries each strategy until one ends in an answer.
func (r *multistart) solve() (reason run.Reason, err error) {
	if r.task.Warm != nil {
		if err = r.checkWarmStart(); err != nil || (r.progress.best.exists && r.best().Residuals.Max() <= r.task.Options.Tol) {
			return run.Converged, err
		}
	}
	if err = r.setUp(); err != nil {
		return run.Running, err
	}
	for k, next := range r.strategies() {
		if k > 0 {
			r.task.Monitor.Note("starting again %s", next.name)
		}
		reason, err = next.try()
		if reason == foundRay {
			reason, err = r.confirmRay()
		}
		if err != nil || reason == run.Ray || reason == run.IterationLimit {
			return reason, err
		}
		if r.hasSucceeded() {
			return r.secondOrderTest()
		}
		if r.isFutileAfter(next) {
			break
		}
	}
	return r.fail(), nil
}

func (r *multistart) hasSucceeded() bool {
	return r.progress.best.exists && kkt.Termination(r.best().Residuals, r.task.Options.Tol).OffersSolution()
}

// isFutileAfter reports whether another attempt would only repeat the last one's failure.
func (r *multistart) isFutileAfter(last strategy) bool {
	if r.task.Approximate && !last.tentative && r.best().Residuals.Max() <= math.Sqrt(r.task.Options.Tol) {
		return true // the derivatives are what is lacking
	}
	// The violation of linear rows is convex, so one least value is proof. Otherwise it takes two that agree.
	return r.seemsInfeasible() && (r.program.linearRows || r.progress.leastViolation.confirmed)
}

func (r *multistart) seemsInfeasible() bool {
	return r.progress.leastViolation.x != nil && r.best().Residuals.Feasibility > kkt.AcceptableFactor*r.task.Options.Tol
}

// fail returns the reason why no attempt succeeded, and moves to the point of least violation if that is it.
func (r *multistart) fail() run.Reason {
	if !r.seemsInfeasible() {
		return run.Stalled
	}
	copy(r.best().X, r.progress.leastViolation.x)
	clear(r.best().Multipliers)
	return run.LeastViolation
}

func (r *multistart) setUp() (err error) {
	for _, next := range [...]func(){
		func() { err = r.task.Checker.Prepare() },
		func() { r.program, r.start, err = prepare(r.task, r.guess, r.firstPush) },
		func() { err = r.program.rescale(r.start) },
		func() { r.plan = planHessian(r.program) },
		func() { r.system, err = newSystem(r.program, r.plan) },
	} {
		next()
		if err == nil {
			err = r.task.Monitor.Poll()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
