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
	// multipliersConverged describes the last attempt that reached a feasible point.
	multipliersConverged bool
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
		if err != nil || reason == run.Ray || reason == run.IterationLimit {
			return reason, err
		}
		if r.hasSucceeded() {
			if r.hasHugeMultipliers() && !r.progress.isAtLimit() {
				return r.passDependentPoint()
			}
			return kkt.Termination(r.best().Residuals, r.task.Options.Tol), nil
		}
		if reason == run.LeastViolation && r.program.linearRows {
			if proven, err := r.seekFarkasVector(); proven || err != nil {
				return r.fail(), err
			}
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
	if r.task.Approximate && !last.warm && r.best().Residuals.Max() <= math.Sqrt(r.task.Options.Tol) {
		return true // the derivatives are what is lacking
	}
	// The violation of linear rows is convex, so one least value is enough. Otherwise it takes two that agree.
	return r.seemsInfeasible() && !last.near && (r.program.linearRows || r.progress.leastViolation.confirmed)
}

func (r *multistart) seemsInfeasible() bool {
	return r.progress.leastViolation.x != nil && r.best().Residuals.Feasibility > kkt.AcceptableFactor*r.task.Options.Tol
}

// seekFarkasVector reports whether restoration's multipliers prove linear rows infeasible. If they
// do not, the violation may only be falling too slowly to see, towards a feasible point far away.
func (r *multistart) seekFarkasVector() (bool, error) {
	least := &r.progress.leastViolation
	hint := r.task.NewOutcome()
	copy(hint.X, least.x)
	copy(hint.Multipliers, least.multipliers)
	proof, err := r.task.Checker.ProveInfeasible(hint, r.task.Options.Tol, r.task.Limits)
	return proof != nil, err
}

// fail returns the reason why no attempt succeeded, and moves to the point of least violation if that is it.
func (r *multistart) fail() run.Reason {
	if !r.seemsInfeasible() {
		return run.Stalled
	}
	copy(r.best().X, r.progress.leastViolation.x)
	copy(r.best().Multipliers, r.progress.leastViolation.multipliers)
	return run.LeastViolation
}

// chooseUnits gives the variables units of their own for a quasi-Newton model, which starts as the identity.
// Newton's steps are the same in any units.
func (r *multistart) chooseUnits() (err error) {
	p := r.program
	if len(r.plan.approximated) == 0 {
		return nil
	}
	lengths := p.ownLengths(r.guess)
	if slices.Equal(lengths, p.scale.variables) {
		return nil
	}
	p.scale.variables = lengths
	r.start, err = p.definedStart(r.guess, r.firstPush)
	return err
}

func (r *multistart) setUp() (err error) {
	for _, next := range [...]func(){
		func() {
			if r.task.Approximate { // the checker measures the noise, which sets the step of differences
				err = r.task.Checker.Prepare()
			}
		},
		func() { r.program, r.start, err = prepare(r.task, r.guess, r.firstPush) },
		func() { r.plan = planHessian(r.program) },
		func() { err = r.chooseUnits() },
		func() { err = r.program.rescale(r.start) },
		func() { r.system, err = newSystem(r.program, r.plan, r.task.Checker.Prepare) },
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
