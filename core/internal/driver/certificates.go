package driver

import (
	"cmp"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// mostStarts bounds the fresh starts from feasible points. Each but the first follows a fall of the objective
// that was taken for a ray, by 20 decades or so, and the numbers have only 300.
const mostStarts = 16

// solveCertified runs the stages, and returns a checked outcome that is no mere hint. Where they fail on a
// problem that has a feasible point, and no ray, they start again from that point.
func solveCertified(task *method.Task, stages []stage) (*run.Outcome, error) {
	search := new(certificateSearch)
	solve := func(task *method.Task) (*run.Outcome, error) { return inTurn(task, stages, search) }
	var best *run.Outcome
	starts := 0
	return restart(task, &attempt{solve: solve}, func(_ *attempt, outcome *run.Outcome) (*attempt, *run.Outcome, error) {
		if !outcome.Checked {
			if err := judge(task, outcome); err != nil {
				return nil, outcome, err
			}
		}
		ended := isConclusive(task, outcome) && (best == nil || outcome.Reason != run.Undefined) || outcome.Reason.OffersSolution()
		if best == nil || ended || outcome.Residuals.Max() < best.Residuals.Max() {
			best = outcome
		}
		start := search.nextStart
		if ended || start == nil || starts == mostStarts {
			return nil, best, nil
		}
		task.Monitor.Note("%s; starting again from a feasible point", outcome.Reason)
		starts, search.nextStart = starts+1, nil
		return &attempt{solve: solve, step: reform.StartAt(task.Problem, start)}, nil, nil
	})
}

// certificateSearch looks for the reason why the methods fail on one problem. It solves each auxiliary problem at most once.
type certificateSearch struct {
	// leastViolation is nil until it is needed. It is Converged if its point is feasible, and Stalled if nothing was shown.
	leastViolation *run.Outcome
	// recession is nil until it is needed. It has a Ray if the recession problem found one.
	recession *run.Outcome
	// nextStart is a feasible point that no method has started from, and lowest the last such point that a method reached.
	nextStart []float64
	lowest    *run.Outcome
}

// examine returns what a judged outcome comes to. A failure, or a hint without evidence, becomes a
// certificate if one is found. A hint that stays without one becomes a stall.
func (s *certificateSearch) examine(task *method.Task, outcome *run.Outcome) (*run.Outcome, error) {
	if isConclusive(task, outcome) || outcome.Reason.OffersSolution() {
		return outcome, nil
	}
	found, err := s.certificateFor(task, outcome)
	if found != nil && err == nil {
		found.Method, found.Penalty = outcome.Method, outcome.Penalty
		return found, nil
	}
	if outcome.IsHint() {
		outcome.Reason, outcome.Detail = run.Stalled, ""
		err = cmp.Or(err, judge(task, outcome))
	}
	return outcome.End(err)
}

func (s *certificateSearch) certificateFor(task *method.Task, outcome *run.Outcome) (*run.Outcome, error) {
	feasible := outcome.Residuals.Feasibility <= kkt.AcceptableFactor*task.Options.Tol
	// A network's result promises the balanced flow of least violation, which only the elastic problem gives.
	if !feasible && outcome.Reason == run.LeastViolation && task.Problem.Network == nil {
		if proof, err := task.Checker.ProveInfeasible(outcome, task.Options.Tol, task.Limits); proof != nil || err != nil {
			return proof, err
		}
	}
	if !feasible {
		isNew := s.leastViolation == nil
		least, err := s.findLeastViolation(task, outcome)
		if err != nil || least.Reason == run.LeastViolation {
			return least, err
		}
		if isNew && least.Reason == run.Converged {
			s.nextStart = least.X
		}
	}
	found, err := s.findRay(task, outcome)
	if feasible && outcome.Reason == run.Ray && (s.lowest == nil || outcome.Objective < s.lowest.Objective) {
		s.nextStart, s.lowest = outcome.X, outcome
	}
	return found, err
}

func (s *certificateSearch) findLeastViolation(task *method.Task, failure *run.Outcome) (least *run.Outcome, err error) {
	if s.leastViolation == nil {
		task.Monitor.Note("looking for the point that violates the constraints least")
		s.leastViolation, err = leastViolation(task, failure)
	}
	return s.leastViolation, err
}

// solveAuxiliary solves an elastic or a recession problem, whose own failure is not examined.
func solveAuxiliary(task *method.Task) (*run.Outcome, error) {
	if task.Problem.Network != nil {
		return inTurn(task, planFor(task), nil)
	}
	name := "barrier"
	if !task.Functions.HasJacobian() {
		name = "ngtn"
	}
	return checked(generalMethods[name])(task)
}

// interruption returns the error that stopped an auxiliary solve from outside, or the solve's own error.
func interruption(outcome *run.Outcome, err error) error {
	switch {
	case err != nil:
		return err
	case outcome.Reason == run.TimeLimit:
		return run.ErrTimeLimit
	case outcome.Reason == run.Interrupted:
		return model.ErrStop
	}
	return nil
}
