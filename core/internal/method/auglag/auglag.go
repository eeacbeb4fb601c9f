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
	"nlpnet/core/model"
)

// ownLimit is the default limit on major iterations.
const ownLimit = 500

type solver struct {
	task       *method.Task
	result     *model.Result
	policy     policy
	lagrangian *augmented
	network    *ptn.Solver
	schedule   schedule
	newton     newtonUpdate

	saved []float64 // x before the subproblem
	best  *model.Result
	// witness is a flow that meets the rows, or nil if none has been seen.
	witness      []float64
	restorations int
}

// Solve is the method auglag.
func Solve(task *method.Task) (*model.Result, error) {
	if len(task.Problem.RowLower) == 0 {
		return ptn.Solve(task)
	}
	s := newSolver(task)
	err := s.start()
	if err == nil && s.result.Status == "" {
		s.result.Status, err = s.iterate()
	}
	return method.Ended(s.conclude(), err)
}

func newSolver(task *method.Task) *solver {
	return &solver{task: task, result: task.NewResult(), policy: policyNamed(task.Options.MultiplierUpdate)}
}

// start finds a flow that meets the network's constraints, and the scales at it.
func (s *solver) start() (err error) {
	if err := cmp.Or(s.task.Checker.Prepare(), s.task.Monitor.Poll()); err != nil {
		return err
	}
	s.lagrangian = newAugmented(s.task, s.policy, s.result.Multipliers)
	if s.network, err = ptn.New(s.task, s.lagrangian, s.task.Monitor.Silent()); err != nil {
		return err
	}
	inner := s.network.Result
	s.result.X, s.result.Potentials, s.saved = inner.X, inner.Potentials, make([]float64, len(inner.X))
	if err := s.network.Start(); err != nil || inner.Status != "" {
		s.result.Status, s.result.Infeasibility = inner.Status, inner.Infeasibility
		return err
	}
	s.newton = newNewtonUpdate(len(inner.X), len(s.result.Multipliers))
	length, price, err := s.network.Scale()
	s.schedule = newSchedule(s.policy, s.task.Options, length, price, len(s.result.Multipliers))
	return err
}

// iterate is the paper's Algorithm 2.
func (s *solver) iterate() (status model.Status, err error) {
	for limit := s.task.Budget.Allowance(ownLimit); status == "" && err == nil; s.result.Iterations++ {
		if s.result.Iterations >= limit {
			return model.IterationLimit, nil
		}
		status, err = s.major()
	}
	return status, err
}

// major is one pass through steps 1 to 4. It returns a status if the run is over.
func (s *solver) major() (model.Status, error) {
	s.schedule.scaleRows(s.lagrangian)
	status, err := s.solveSubproblem()
	if err != nil {
		return "", err
	} else if status == model.Unbounded {
		return s.confirmUnbounded()
	}
	if err := s.review(); err != nil || s.result.Residuals.Max() <= s.task.Options.Tol {
		return model.Optimal, err
	}
	if err := s.updateMultipliers(); err != nil {
		return "", err
	}
	s.schedule.advance(s.lagrangian, s.result.Residuals)
	return s.checkProgress()
}

// solveSubproblem is step 1. After an update it takes at least one step, since a row can notice
// a change of flow that the subproblem's tolerance does not.
func (s *solver) solveSubproblem() (model.Status, error) {
	copy(s.saved, s.result.X)
	steps := s.network.Result.Iterations
	status, err := s.minimise(s.schedule.tolerance, true)
	if err == nil && status == model.Optimal && s.network.Result.Iterations == steps && s.result.Iterations > 0 {
		return s.network.Minimise(0, steps+1)
	}
	return status, err
}

// minimise solves the subproblem from the current flows.
func (s *solver) minimise(tol float64, firstOrder bool) (model.Status, error) {
	const mostSteps = 1000 // an unfinished subproblem goes on after the next update
	s.network.FirstOrder = firstOrder
	return s.network.Minimise(tol, s.network.Result.Iterations+mostSteps)
}

// review measures and reports the subproblem's answer with the first-order multipliers.
// A point that passes is first searched for negative curvature.
func (s *solver) review() (err error) {
	l, result, tol := s.lagrangian, s.result, s.task.Options.Tol
	result.Residuals, err = l.measure(result.X, result.Potentials, result.Multipliers)
	if err == nil && result.Residuals.Max() <= tol {
		if _, err = s.minimise(tol, false); err == nil {
			result.Residuals, err = l.measure(result.X, result.Potentials, result.Multipliers)
		}
	}
	if err != nil {
		return err
	}
	if result.Residuals.Feasibility <= tol {
		s.witness = append(s.witness[:0], result.X...)
	}
	s.keepBest()
	return s.task.Monitor.Report(model.Iterate{
		Iteration: result.Iterations + 1, X: result.X, Objective: l.objective, Residuals: result.Residuals, Step: 1,
	})
}

func (s *solver) keepBest() {
	if s.best == nil {
		s.best = s.task.NewResult()
	} else if s.best.Residuals.Max() < s.result.Residuals.Max() {
		return
	}
	copy(s.best.X, s.result.X)
	copy(s.best.Potentials, s.result.Potentials)
	copy(s.best.Multipliers, s.result.Multipliers)
	s.best.Residuals = s.result.Residuals
}

// checkProgress returns a status if the rows cannot be met, or the residuals have stopped falling.
func (s *solver) checkProgress() (model.Status, error) {
	const patience, briefPatience, mostRestorations = 25, 5, 2
	plan, acceptable := &s.schedule, kkt.AcceptableFactor*s.task.Options.Tol
	switch {
	case s.result.Residuals.Feasibility > acceptable && s.restorations < mostRestorations && (plan.looksInfeasible() || plan.idle >= patience):
		return s.restore()
	case plan.idle >= patience, plan.idle >= briefPatience && plan.penalty >= largePenalty && s.best.Residuals.Max() <= acceptable:
		return kkt.Verdict(s.best.Residuals, s.task.Options.Tol), nil
	}
	return "", nil
}

// conclude returns the point that the status speaks of, or else the best one.
func (s *solver) conclude() *model.Result {
	result := s.result
	if s.best != nil && result.Status != model.Infeasible && result.Status != model.Unbounded {
		result.X, result.Potentials, result.Multipliers = s.best.X, s.best.Potentials, s.best.Multipliers
	}
	if s.network != nil {
		result.MinorIterations, result.Penalty = s.network.Result.Iterations, s.schedule.penalty
	}
	return result
}
