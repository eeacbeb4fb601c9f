// Package barrier is the primal-dual interior point method for general sparse problems.
// docs/barrier.md describes it.
//
// The caller's problem becomes a program (reduced and scaled), then a form (with slacks).
// A solver iterates on a form, and an attempt is a solver with a start and a strategy.
package barrier

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

const (
	// ownIterationLimit covers all attempts, and attemptIterations each one that has a successor.
	ownIterationLimit, attemptIterations = 10000, 3000
)

// Solve minimises a problem that has no network.
func Solve(task *method.Task) (*model.Result, error) {
	if !task.Functions.HasJacobian() {
		return nil, errors.New("method barrier needs the Jacobian's entries, not only its products")
	}
	result := task.NewResult()
	r := &run{task: task, firstPush: usualPush, guess: slices.Clone(result.X), guessedMultipliers: slices.Clone(result.Multipliers)}
	r.progress = progress{best: result, mostIterations: task.MaxIter(ownIterationLimit), multipliers: floats(len(result.Multipliers))}
	var err error
	result.Status, err = r.solve()
	result.Iterations = r.iterations
	return method.Ended(result, err)
}

// run is one call of Solve.
type run struct {
	task                      *method.Task
	guess, guessedMultipliers []float64
	program                   *program
	start                     *start
	firstPush                 float64
	plan                      *hessianPlan
	system                    *system
	progress
}

// strategy is one way to go about a problem.
type strategy struct {
	name string
	run  func(*run) (model.Status, error)
}

func (r *run) strategies() []strategy {
	if r.task.Options.LineSearch == "penalty" {
		return []strategy{{"the penalty line search", (*run).published}}
	}
	var all []strategy
	if r.task.Options.WarmStart != nil {
		all = append(all, strategy{"the warm start", (*run).warm})
	}
	all = append(all, strategy{"an adaptive barrier parameter", (*run).adaptive}, strategy{"a monotone barrier parameter", (*run).monotone})
	if r.program.m > 0 {
		all = append(all, strategy{"relaxed rows", (*run).relaxedRows})
	}
	return all
}

// solve tries each strategy until one ends in an answer.
func (r *run) solve() (status model.Status, err error) {
	if r.task.Options.WarmStart != nil {
		if err = r.assess(); err != nil || (r.hasBest && r.best.Residuals.Max() <= r.task.Options.Tol) {
			return model.Optimal, err
		}
	}
	if err = r.setUp(); err != nil {
		return running, err
	}
	for k, next := range r.strategies() {
		if k > 0 {
			r.task.Monitor.Note("starting again with %s", next.name)
			r.tries++
		}
		if status, err = next.run(r); err != nil {
			return running, err
		}
		verdict := kkt.Verdict(r.best.Residuals, r.task.Options.Tol)
		switch {
		case status == model.Unbounded, status == model.IterationLimit:
			return status, nil
		case verdict.Success():
			return verdict, nil
		case status == model.Infeasible && r.program.linearRows:
			return r.failure(), nil
		}
	}
	return r.failure(), nil
}

func (r *run) failure() model.Status {
	if r.infeasible == nil || r.best.Residuals.Feasibility <= kkt.AcceptableFactor*r.task.Options.Tol {
		return model.Stalled
	}
	copy(r.best.X, r.infeasible)
	clear(r.best.Multipliers)
	return model.Infeasible
}

func (r *run) setUp() (err error) {
	if err = r.task.Checker.Prepare(); err != nil {
		return err
	}
	if r.program, r.start, err = prepare(r.task, r.guess, r.firstPush); err != nil {
		return err
	}
	if err = r.program.rescale(r.start); err != nil {
		return err
	}
	r.plan = planHessian(r.program)
	r.system, err = newSystem(r.program, r.plan)
	return err
}

func (r *run) newAttempt(push float64) (*attempt, error) {
	return r.attemptOn(newForm(r.program), push)
}

// attemptOn returns an attempt whose primal iterate is the caller's guess, pushed inside the bounds.
func (r *run) attemptOn(f *form, push float64) (a *attempt, err error) {
	from := r.start
	if r.start = nil; from == nil || from.push != push {
		if from, err = r.program.definedStart(r.guess, push); err != nil {
			return nil, err
		}
	}
	a = &attempt{solver: newSolver(f, &r.progress, r.system, r.plan), failedAt: -1}
	a.review, a.rescue, a.lastIteration = a.judge, a.recover, r.iterations+attemptIterations
	a.patience.reset()
	a.startAt(from)
	a.lowest, a.farthest = -endless*max(1, math.Abs(from.objective)), endless*max(1, largest(from.x))
	return a, nil
}

func (r *run) cold(adaptive bool) (model.Status, error) {
	a, err := r.newAttempt(usualPush)
	if err != nil {
		return running, err
	}
	fill(a.at.z, 1)
	if largest(r.guessedMultipliers) > 0 && adaptive {
		a.takeMultipliers(r.guessedMultipliers)
	} else if err := a.estimateMultipliers(); err != nil {
		return running, err
	}
	a.begin(firstMu, adaptive)
	return a.solve()
}

func (r *run) adaptive() (model.Status, error) { return r.cold(true) }
func (r *run) monotone() (model.Status, error) { return r.cold(false) }
