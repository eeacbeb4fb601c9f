// Package auglag is the partial augmented Lagrangian method of Mijangos for networks with side
// rows. Only the side rows are penalised; the method ptn minimises over the network.
// docs/auglag.md describes the method.
//
// Notation is the paper's: the Lagrangian is f + μ'c, so μ is minus the caller's multipliers.
package auglag

import (
	"cmp"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// ownLimit is the default limit on major iterations.
const ownLimit = 500

type solver struct {
	task       *method.Task
	outcome    *run.Outcome
	policy     policy
	lagrangian *augmented
	network    *ptn.Solver
	schedule   schedule
	newton     newtonUpdate

	saved []float64 // x before the subproblem
	best  *run.Outcome
	// witness is a flow that meets the rows, or nil if none has been seen.
	witness      []float64
	restorations int
}

// Solve is the method auglag.
func Solve(task *method.Task) (*run.Outcome, error) {
	if len(task.Problem.RowLower) == 0 {
		return ptn.Solve(task)
	}
	s := newSolver(task)
	err := s.start()
	if err == nil && s.outcome.Reason == run.Running {
		s.outcome.Reason, err = s.iterate()
	}
	return s.conclude().End(err)
}

func newSolver(task *method.Task) *solver {
	return &solver{task: task, outcome: task.NewOutcome(), policy: policyNamed(task.Options.MultiplierUpdate)}
}

// start finds a flow that meets the network's constraints, and the scales at it.
func (s *solver) start() (err error) {
	if err := cmp.Or(s.task.Checker.Prepare(), s.task.Monitor.Poll()); err != nil {
		return err
	}
	s.lagrangian = newAugmented(s.task, s.policy, s.outcome.Multipliers)
	if s.network, err = ptn.New(s.task, s.lagrangian, s.task.Monitor.Silent()); err != nil {
		return err
	}
	inner := s.network.Outcome
	s.outcome.X, s.outcome.Potentials, s.saved = inner.X, inner.Potentials, make([]float64, len(inner.X))
	if err := s.network.Start(); err != nil || inner.Reason != run.Running {
		s.outcome.Reason, s.outcome.Infeasibility = inner.Reason, inner.Infeasibility
		return err
	}
	s.newton = newNewtonUpdate(len(inner.X), len(s.outcome.Multipliers))
	length, price, err := s.network.Scale()
	s.schedule = newSchedule(s.policy, s.task, length, price, len(s.outcome.Multipliers))
	return err
}

// iterate is the paper's Algorithm 2.
func (s *solver) iterate() (reason run.Reason, err error) {
	for limit := s.task.Budget.Allowance(ownLimit); reason == run.Running && err == nil; s.outcome.Iterations++ {
		if s.outcome.Iterations >= limit {
			return run.IterationLimit, nil
		}
		reason, err = s.major()
	}
	return reason, err
}

// major is one pass through steps 1 to 4. It returns a reason if the run is over.
func (s *solver) major() (run.Reason, error) {
	s.schedule.scaleRows(s.lagrangian)
	reason, err := s.solveSubproblem()
	if err != nil {
		return "", err
	} else if reason == run.Ray {
		return s.confirmUnbounded()
	}
	if err := s.review(); err != nil || s.outcome.Residuals.Max() <= s.task.Options.Tol {
		return run.Converged, err
	}
	if err := s.updateMultipliers(); err != nil {
		return "", err
	}
	s.schedule.advance(s.lagrangian, s.outcome.Residuals)
	return s.checkProgress()
}

// solveSubproblem is step 1. After an update it takes at least one step, since a row can notice
// a change of flow that the subproblem's tolerance does not.
func (s *solver) solveSubproblem() (run.Reason, error) {
	copy(s.saved, s.outcome.X)
	steps := s.network.Outcome.Iterations
	reason, err := s.minimise(s.schedule.tolerance, true)
	if err == nil && reason == run.Converged && s.network.Outcome.Iterations == steps && s.outcome.Iterations > 0 {
		return s.network.Minimise(0, steps+1)
	}
	return reason, err
}

// minimise solves the subproblem from the current flows.
func (s *solver) minimise(tol float64, firstOrder bool) (run.Reason, error) {
	const mostSteps = 1000 // an unfinished subproblem goes on after the next update
	s.network.FirstOrder = firstOrder
	return s.network.Minimise(tol, s.network.Outcome.Iterations+mostSteps)
}

// review measures and reports the subproblem's answer with the first-order multipliers.
// A point that passes is first searched for negative curvature.
func (s *solver) review() (err error) {
	l, outcome, tol := s.lagrangian, s.outcome, s.task.Options.Tol
	outcome.Residuals, err = l.measure(outcome.X, outcome.Potentials, outcome.Multipliers)
	if err == nil && outcome.Residuals.Max() <= tol {
		if _, err = s.minimise(tol, false); err == nil {
			outcome.Residuals, err = l.measure(outcome.X, outcome.Potentials, outcome.Multipliers)
		}
	}
	if err != nil {
		return err
	}
	if outcome.Residuals.Feasibility <= tol {
		s.witness = append(s.witness[:0], outcome.X...)
	}
	s.keepBest()
	return s.task.Monitor.Report(model.Iterate{
		Iteration: outcome.Iterations + 1, X: outcome.X, Objective: l.objective, Residuals: outcome.Residuals, Step: 1,
	})
}

func (s *solver) keepBest() {
	if s.best == nil {
		s.best = s.task.NewOutcome()
	} else if s.best.Residuals.Max() < s.outcome.Residuals.Max() {
		return
	}
	copy(s.best.X, s.outcome.X)
	copy(s.best.Potentials, s.outcome.Potentials)
	copy(s.best.Multipliers, s.outcome.Multipliers)
	s.best.Residuals = s.outcome.Residuals
}

// checkProgress returns a reason if the rows cannot be met, or the residuals have stopped falling.
func (s *solver) checkProgress() (run.Reason, error) {
	const patience, briefPatience, mostRestorations = 25, 5, 2
	plan, acceptable := &s.schedule, kkt.AcceptableFactor*s.task.Options.Tol
	switch {
	case s.outcome.Residuals.Feasibility > acceptable && s.restorations < mostRestorations && (plan.looksInfeasible() || plan.idle >= patience):
		return s.restore()
	case plan.idle >= patience, plan.idle >= briefPatience && plan.penalty >= largePenalty && s.best.Residuals.Max() <= acceptable:
		return kkt.Termination(s.best.Residuals, s.task.Options.Tol), nil
	}
	return "", nil
}

// conclude returns the point that the reason speaks of, or else the best one.
func (s *solver) conclude() *run.Outcome {
	outcome := s.outcome
	if s.best != nil && outcome.Reason != run.LeastViolation && outcome.Reason != run.Ray {
		outcome.X, outcome.Potentials, outcome.Multipliers = s.best.X, s.best.Potentials, s.best.Multipliers
	}
	if s.network != nil {
		outcome.MinorIterations, outcome.Penalty = s.network.Outcome.Iterations, s.schedule.penalty
	}
	return outcome
}
