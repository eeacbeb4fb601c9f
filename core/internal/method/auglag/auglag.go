// Package auglag is the partial augmented Lagrangian method of Mijangos for networks with side
// rows. Only the side rows are penalised; the method ptn minimises over the network. Without a
// network it keeps the linear rows instead, and their multipliers take the place of the potentials.
// docs/auglag.md describes the method.
//
// Notation is the paper's: the Lagrangian is f + μ'c, so μ is minus the caller's multipliers.
package auglag

import (
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// ownLimit is the default limit on major iterations.
const ownLimit = 500

type solver struct {
	task        *method.Task
	outcome     *run.Outcome
	policy      policy
	objective   *augmented
	subproblem  *ptn.Solver
	schedule    schedule
	tolerance   subproblemTolerance
	newton      *newtonUpdate
	stall       run.StallDetector
	restoration restoration

	previous []float64 // x before the subproblem
	// incumbent is the point of least residual so far.
	incumbent *run.Outcome
}

// Solve is the method auglag.
func Solve(task *method.Task) (*run.Outcome, error) {
	if !slices.Contains(penalisedRows(task), true) {
		return ptn.Solve(task)
	}
	s := newSolver(task)
	err := s.start()
	if err == nil && s.outcome.Reason == run.Running {
		s.outcome.Reason, err = s.iterate()
	}
	return ptn.End(s.conclude(), err)
}

// KeepsSideRows reports whether the options ask that a network's linear side rows stay inside the subproblems.
// Its balances must then be stated as rows too. The paper's updates penalise every side row.
func KeepsSideRows(options *model.Options) bool {
	return options.MultiplierUpdate == "auto" && !options.Parameters.PenaliseAll
}

// penalisedRows marks the rows that the subproblems leave to the penalty: all beside a network, and otherwise the nonlinear ones.
func penalisedRows(task *method.Task) []bool {
	penalised := task.Functions.LinearRows()
	for i, linear := range penalised {
		penalised[i] = !linear || task.Problem.Network != nil || task.Options.Parameters.PenaliseAll
	}
	return penalised
}

func newSolver(task *method.Task) *solver {
	return &solver{task: task, outcome: task.NewOutcome(), policy: newPolicy(task.Options), stall: run.NewStallDetector(0.9)}
}

// start finds a flow that meets the network's constraints, and the scales at it.
func (s *solver) start() (err error) {
	s.objective = newAugmented(s.task, s.policy, s.outcome.Multipliers)
	if s.subproblem, err = ptn.New(s.task, s.objective, s.task.Monitor.Silent()); err != nil {
		return err
	}
	inner := s.subproblem.Outcome
	s.outcome.X, s.outcome.Potentials, s.previous = inner.X, inner.Potentials, make([]float64, len(inner.X))
	if err := s.subproblem.Start(); err != nil || inner.Reason != run.Running {
		s.outcome.Reason, s.outcome.Infeasibility = inner.Reason, inner.Infeasibility
		copy(s.outcome.Multipliers, inner.Multipliers)
		return err
	}
	s.newton = newNewtonUpdate(s.objective, s.subproblem, s.innerMultipliers())
	s.schedule, s.tolerance = newSchedule(s.policy, s.task.Warm, len(s.outcome.Multipliers)), newSubproblemTolerance(s.task.Options.Tol)
	s.objective.typical.flow, s.objective.typical.slope, err = s.subproblem.Refresh()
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
	rows, tol := s.objective.rows, s.task.Options.Tol
	rows.scale(s.schedule.penalty, s.objective.typical)
	reason, err := s.solveSubproblem()
	if err != nil {
		return run.Running, err
	} else if reason == run.Ray {
		return s.followRay()
	}
	if err := s.finishIteration(); err != nil || s.outcome.Residuals.Max() <= tol {
		return run.Converged, err
	}
	if err := s.updateMultipliers(); err != nil {
		return run.Running, err
	}
	s.schedule.advance(rows, s.objective.typical.flow, s.outcome.Residuals, s.tolerance.value, tol)
	s.tolerance.tighten(s.schedule.worst, tol)
	s.stall.Observe(s.outcome.Residuals.Max())
	if s.needsRestoration() {
		return s.restore()
	}
	return s.stallReason(), nil
}

// solveSubproblem is step 1. After an update it takes at least one step, since a row can notice
// a change of flow that the subproblem's tolerance does not.
func (s *solver) solveSubproblem() (run.Reason, error) {
	copy(s.previous, s.outcome.X)
	steps := s.subproblem.Outcome.Iterations
	reason, err := s.minimise(s.tolerance.value)
	if err == nil && reason == run.Converged && s.subproblem.Outcome.Iterations == steps && s.outcome.Iterations > 0 {
		return s.subproblem.Minimise(0, steps+1)
	}
	return reason, err
}

// innerMultipliers are those of the constraints that the subproblems keep.
func (s *solver) innerMultipliers() []float64 {
	if s.task.Problem.Network == nil {
		return s.subproblem.Outcome.Multipliers
	}
	return s.outcome.Potentials
}

// minimise solves the subproblem from the current flows.
func (s *solver) minimise(tol float64) (run.Reason, error) {
	const mostSteps = 1000 // an unfinished subproblem goes on after the next update
	return s.subproblem.Minimise(tol, s.subproblem.Outcome.Iterations+mostSteps)
}

// finishIteration measures and reports the subproblem's answer with the first-order multipliers.
func (s *solver) finishIteration() (err error) {
	l, outcome, tol := s.objective, s.outcome, s.task.Options.Tol
	outcome.Residuals, err = l.measure(outcome.X, s.innerMultipliers(), outcome.Multipliers)
	if err != nil {
		return err
	}
	if outcome.Residuals.Feasibility <= tol {
		s.restoration.feasible = append(s.restoration.feasible[:0], outcome.X...)
	}
	s.updateIncumbent()
	return s.task.Monitor.Report(model.Iterate{
		Iteration: outcome.Iterations + 1, X: outcome.X, Objective: l.objective, Residuals: outcome.Residuals, Step: 1,
	})
}

func (s *solver) updateIncumbent() {
	if s.incumbent == nil {
		s.incumbent = s.task.NewOutcome()
	} else if s.incumbent.Residuals.Max() < s.outcome.Residuals.Max() {
		return
	}
	copy(s.incumbent.X, s.outcome.X)
	copy(s.incumbent.Potentials, s.outcome.Potentials)
	copy(s.incumbent.Multipliers, s.outcome.Multipliers)
	s.incumbent.Residuals = s.outcome.Residuals
}

// stallLimit is the number of iterations without progress that ends a run, or starts a restoration.
const stallLimit = 25

// stallReason returns a reason if the residuals have stopped falling. That is plain sooner under a large penalty.
func (s *solver) stallReason() run.Reason {
	const acceptableStallLimit = 5
	idle, tol := s.stall.Idle(), s.task.Options.Tol
	acceptable := s.incumbent.Residuals.Max() <= kkt.AcceptableFactor*tol
	if idle >= stallLimit || (idle >= acceptableStallLimit && s.schedule.penalty >= largePenalty && acceptable) {
		return kkt.Termination(s.incumbent.Residuals, tol)
	}
	return run.Running
}

// conclude returns the point that the reason speaks of, or else the incumbent.
func (s *solver) conclude() *run.Outcome {
	outcome := s.outcome
	if s.incumbent != nil && outcome.Reason != run.LeastViolation && outcome.Reason != run.Ray {
		outcome.X, outcome.Potentials, outcome.Multipliers = s.incumbent.X, s.incumbent.Potentials, s.incumbent.Multipliers
	}
	if s.subproblem != nil {
		outcome.MinorIterations, outcome.Penalty = s.subproblem.Outcome.Iterations, s.schedule.penalty
	}
	return outcome
}
