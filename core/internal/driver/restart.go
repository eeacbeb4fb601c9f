package driver

import (
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
)

// attempt is one call of a solver on a task's problem, perhaps through a step.
type attempt struct {
	solve solver
	step  reform.Step // nil leaves the problem as it is
	// What is set here replaces the task's own. warm is a point of the step's problem.
	warm  *run.Point
	tol   float64
	cache *run.Cache

	// reached is the solver's outcome, before the step has carried it back.
	reached *run.Outcome
}

// policy looks at an attempt and its outcome. It returns the next attempt, or else the answer.
// Beside an error that stands for a reason, it returns the answer so far.
type policy func(last *attempt, outcome *run.Outcome) (next *attempt, answer *run.Outcome, err error)

// restart makes attempts until the policy has an answer. They all draw on the task's one budget and clock.
func restart(task *method.Task, first *attempt, after policy) (*run.Outcome, error) {
	for current := first; ; {
		outcome, err := current.make(task)
		if err != nil {
			return nil, err
		}
		next, answer, err := after(current, outcome)
		if err != nil || next == nil {
			return answer.End(err)
		}
		current = next
	}
}

// through solves a task's problem once, as a step restates it.
func through(task *method.Task, step reform.Step, solve solver) (*run.Outcome, error) {
	return (&attempt{solve: solve, step: step}).make(task)
}

// make carries the start forward, solves, and carries the outcome back. The evaluations count as the task's.
func (a *attempt) make(task *method.Task) (outcome *run.Outcome, err error) {
	inner := *task
	if a.warm != nil {
		inner.Warm = a.warm
	} else if a.step != nil && task.Warm != nil {
		inner.Warm = a.step.Forward(task.Warm)
	}
	if a.tol > 0 {
		inner.Options = new(*task.Options)
		inner.Options.Tol = a.tol
	}
	if a.cache != nil {
		inner.Cache = a.cache
	}
	if a.step == nil {
		return a.solve(&inner)
	}
	restated, err := inner.Restate(a.step.Problem())
	if err != nil {
		return nil, err
	}
	if a.reached, err = a.solve(restated); err != nil {
		return nil, err
	}
	task.Functions.Absorb(restated.Functions)
	return a.step.Back(a.reached), nil
}

// tighterTol is the factor on the tolerance when an answer passes the check on a step's problem but not
// on the original, whose residuals have other scales.
const tighterTol = 1e-3

// tightened returns the attempt again, from where it ended and with a tighter tolerance.
func (a attempt) tightened(tol float64) *attempt {
	a.warm, a.tol = &a.reached.Point, tighterTol*tol
	return &a
}

func (a *attempt) isTightened() bool { return a.tol > 0 }

// auxiliaryIterations bounds an auxiliary solve with nonlinear rows. One that needs more is lost among its
// restarts, and another statement of it does better.
const auxiliaryIterations = 500

// aside solves a step's problem only to explain the task's answer: cold, by auto, and neither shown nor counted.
func aside(task *method.Task, step reform.Step, solve solver) (*run.Outcome, error) {
	auxiliary, limit := *task, -1
	if step.Problem().Rows != nil {
		limit = auxiliaryIterations
	}
	auxiliary.Run, auxiliary.Warm, auxiliary.Functions = task.Auxiliary(limit), nil, task.Functions.Uncached()
	auxiliary.Options = new(*task.Options)
	auxiliary.Options.Method = "auto"
	return through(&auxiliary, step, solve)
}
