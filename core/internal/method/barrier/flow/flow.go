// Package flow is the barrier method for separable convex costs on a network, where the Newton
// system is a graph Laplacian. docs/network-barrier.md describes the method.
//
// It has two phases. followPath is Mehrotra's predictor-corrector method, and settle is
// Newton's method on the potentials, which holds arcs exactly on their bounds. The second
// finishes the first, and is tried alone from a warm start or where few bounds matter.
package flow

import (
	"errors"
	"slices"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// goals are the errors at which the path is left for an attempt to finish.
var goals = [...]float64{1e-6, 1e-9, 1e-12}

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
	result := task.NewOutcome()
	s, err := newSolver(task, result)
	if err != nil {
		return result.End(err)
	}
	defer s.detach()
	if err = s.prepareSystem(); err == nil {
		err = s.solve()
	}
	s.store()
	switch {
	case err == nil && s.isLinear():
		return result.End(s.crossOver())
	case err == nil:
		result.Reason = run.Converged
	case errors.Is(err, errIterations):
		result.Reason, err = run.IterationLimit, nil
	case errors.Is(err, errNoProgress):
		result.Reason = run.NearlyConverged
		err = s.seekCut()
	case isSetback(err), errors.Is(err, errUnsuited):
		result.Reason, err = run.Stalled, nil
	}
	return result.End(err)
}

func (s *solver) solve() error {
	if err := s.tryWithoutBarrier(); !isSetback(err) {
		return err
	}
	if err := s.startInterior(); err != nil {
		return err
	}
	for _, goal := range goals {
		err := s.followPath(goal)
		if s.isLinear() && err == nil || err != nil && !(isSetback(err) && s.barrier.error() < nearlySolved) {
			return err
		}
		if outcome := s.finish(); err != nil || !isSetback(outcome) {
			return outcome
		}
	}
	return errNoProgress
}

func (s *solver) tryWithoutBarrier() error {
	s.guessScale()
	var err error
	switch {
	case s.isLinear():
		return errNoProgress
	case s.task.Warm != nil:
		err = s.evaluate()
	case s.side == nil && s.rest():
		err = s.evaluateAtRest()
	default:
		return errNoProgress
	}
	if err != nil {
		return err
	}
	return s.settle()
}

// finish leaves the path for the bounds that it points to. If that fails it goes back.
func (s *solver) finish() error {
	x, potential := s.barrier.savedFlow, s.barrier.savedPotential
	copy(x, s.x)
	copy(potential, s.potential)
	s.sweep((*solver).snap)
	outcome := s.evaluate()
	if outcome == nil {
		outcome = s.settle()
	}
	if !isSetback(outcome) {
		return outcome
	}
	copy(s.x, x)
	copy(s.potential, potential)
	if err := s.evaluate(); err != nil {
		return err
	}
	return outcome
}

// isSetback reports whether an error ends only the present attempt.
func isSetback(err error) bool {
	return errors.Is(err, errNoProgress) || errors.Is(err, model.ErrUndefined)
}
