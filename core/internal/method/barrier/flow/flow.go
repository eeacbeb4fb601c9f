// Package flow is the barrier method for separable convex costs on a network, where the Newton
// system is a graph Laplacian. docs/network-barrier.md describes the method.
//
// It has two phases, whose loops are in solver.go. The first follows the central path by Mehrotra's
// predictor-corrector method. The second is an active-set Newton method, which holds arcs exactly on
// their bounds. It finishes the first, and is tried alone from a warm start or where few bounds matter.
package flow

import (
	"errors"
	"slices"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

var (
	// errStalled ends a phase that is not converging.
	errStalled = errors.New("no progress")
	// errInfeasible ends a run whose gap closes while its imbalance stays.
	errInfeasible = errors.New("the constraints seem infeasible")
	// errRounding ends a run whose errors are the rounding of huge flows or potentials, which the driver takes out.
	errRounding = errors.New("the errors are rounding")
	// errUnsuited ends a run on a problem that another method will do better on.
	errUnsuited = errors.New("the problem does not suit the network barrier")
	// errIterations ends a run at its iteration limit.
	errIterations = errors.New("the iteration limit was reached")
)

// isRecoverable reports whether an error ends only the present phase.
func isRecoverable(err error) bool {
	return errors.Is(err, errStalled) || errors.Is(err, model.ErrUndefined)
}

// Suits reports whether a task is of the method's kind: separable costs that are not known to
// be concave, and side rows with a given Jacobian and a diagonal Hessian.
func Suits(task *method.Task) bool {
	p, f := task.Problem, task.Functions
	if len(p.Lower) == 0 || !f.IsSeparable() || f.Cost.HasConcavePart() {
		return false
	}
	return p.Rows == nil || f.HasJacobian() && p.Hessian != nil && slices.Equal(p.HessianPattern.Rows, p.HessianPattern.Cols)
}

// Solve minimises a task that Suits. Where the cost is unbounded or turns out not to be convex,
// or side rows cannot be met, it soon ends as stalled for another method to go on.
func Solve(task *method.Task) (*run.Outcome, error) {
	outcome := task.NewOutcome()
	if err := task.Checker.Prepare(); err != nil {
		return outcome.End(err)
	}
	w, err := workspaceFor(task)
	if err != nil {
		return outcome.End(err)
	}
	defer w.release()
	s := newSolver(task, outcome, w)
	s.system, err = w.systemFor(task.Limits)
	if err == nil {
		err = s.solve()
	}
	if outcome.Checked {
		outcome.PositiveCurvature = s.point.isConvex(s.problem)
		return outcome, nil
	}
	s.point.store(s.problem.net, &outcome.Point)
	switch {
	case err == nil: // only linear costs end unchecked
		err = s.crossOver()
	case errors.Is(err, errIterations):
		outcome.Reason, err = run.IterationLimit, nil
	case errors.Is(err, errInfeasible) && !s.problem.net.isPure():
		outcome.Reason, err = run.LeastViolation, nil
	case errors.Is(err, errStalled), errors.Is(err, errInfeasible):
		outcome.Reason = run.Stalled
		err = s.seekCut()
	case isRecoverable(err), errors.Is(err, errUnsuited), errors.Is(err, errRounding):
		outcome.Reason, err = run.Stalled, nil
	}
	return outcome.End(err)
}
