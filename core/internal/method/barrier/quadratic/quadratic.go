// Package quadratic is the interior point method for linear and convex quadratic programs: Mehrotra's
// predictor-corrector with Gondzio's centrality correctors, one factorisation a step and no line search.
// It ends on the bounds, by a crossover or by steps on an active set. docs/programs.md describes it.
package quadratic

import (
	"errors"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// ownIterationLimit is several times what hard programs take. After it another method has a better chance.
const ownIterationLimit = 300

// Solve minimises an equilibrated statement of the task's program. One that is not convex ends as Stalled,
// and one that seems to have no solution with a hint.
func Solve(task *method.Task, restated program.Restated) (*run.Outcome, error) {
	p, judge := restated.Program(), newJudge(task, restated)
	outcome := judge.outcome
	if hasConcaveVariable(p) {
		return outcome, nil
	}
	s, err := newSolver(p, task)
	if err != nil {
		return outcome.End(err)
	}
	if task.Warm != nil && !p.IsLinear() { // a vertex is no start for an interior method
		outcome.Reason, err = s.solveWarm(judge)
	}
	if err == nil && isFailure(outcome) && !judge.isAcceptable() {
		outcome.Reason, err = s.solveCold(judge)
	}
	switch {
	case errors.Is(err, errNotConvex): // the caller's start may choose between local minima
		fresh := task.NewOutcome()
		fresh.Reason, fresh.Iterations = run.Stalled, outcome.Iterations
		return fresh, nil
	case isFailure(outcome) && judge.isAcceptable():
		outcome.Reason = kkt.Termination(outcome.Residuals, task.Options.Tol)
	}
	if err == nil && outcome.Reason == run.Converged && !s.convex && !p.IsLinear() && !task.Functions.IsKnownConvex() {
		s.convex, err = s.system.testConvexity(s.form) // one factor is far cheaper than a search for negative curvature
	}
	outcome.PositiveCurvature, outcome.Checked = s.convex, err == nil && outcome.Reason == run.Converged
	return outcome.End(err)
}

func isFailure(o *run.Outcome) bool { return o.Reason == run.Stalled || o.IsHint() }

// hasConcaveVariable reports whether Q's diagonal shows that it is not positive semidefinite.
func hasConcaveVariable(p *program.Program) bool {
	for j := range p.Cost {
		if p.Q.Start[j] < p.Q.Start[j+1] && p.Q.Diagonal(j) <= 0 {
			return true
		}
	}
	return false
}
