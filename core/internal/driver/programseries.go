package driver

import (
	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// series is what one program leaves for the next.
type series struct {
	// isProgram says that one has been solved as a program, and not over a network among its rows.
	isProgram bool
	step      reform.Equilibrated
	// solve is the method for step's program, which name names.
	solve func(*method.Task, program.Restated) (*run.Outcome, error)
	name  string
}

// withWarmProgram first tries a program from its warm start, by the simplex method if it is linear and otherwise on an active set.
// That takes only convex programs, so its answer needs no second-order test. It is left out under a limit on the iterations,
// which its many cheap steps could use up.
func withWarmProgram(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		if task.Warm == nil || task.Budget.IsLimited() || !suitsPredictorCorrector(task) {
			return solve(task)
		}
		kept := run.Kept[series](task.Cache)
		if !kept.isProgram {
			network := recognise.For(task.Problem, task.Options)
			if network != nil && !staysAProgram(task, network) {
				return solve(task)
			}
			kept.isProgram = true
		}
		outcome, err := kept.solveWarm(task)
		if err != nil || outcome.Reason == run.Converged || outcome.Reason.IsExternal() {
			return outcome, err
		}
		task.Monitor.Note("the warm start is too far off")
		return solve(task)
	}
}

// solveWarm returns an outcome that is checked if it is a solution, or if the run was stopped.
func (s *series) solveWarm(task *method.Task) (*run.Outcome, error) {
	if err := s.take(task); err != nil {
		*s = series{isProgram: true}
		return checked(counted("barrier", func(*method.Task) (*run.Outcome, error) { return task.NewOutcome().End(err) }))(task)
	}
	if task.Monitor.Watched() {
		announce(task, s.name)
	}
	outcome, err := counted(s.name, func(task *method.Task) (*run.Outcome, error) { return s.solve(task, &s.step) })(task)
	if err != nil || outcome.Reason == run.Stalled {
		return outcome, err
	}
	if !outcome.Checked {
		if err := judge(task, outcome); err != nil {
			return nil, err
		}
	}
	return outcome.End(task.Monitor.Report(model.Iterate{X: outcome.X, Objective: outcome.Objective, Residuals: outcome.Residuals, Step: 1}))
}

// take reads the task's program, and starts a new series unless only its costs and limits have changed.
func (s *series) take(task *method.Task) error {
	triplets, err := program.Read(task.Problem, task.Functions)
	if err != nil || s.step.Take(triplets) {
		return err
	}
	p := s.step.Program()
	if p.IsLinear() {
		s.solve, s.name = revised.NewSeries(p).Solve, "simplex"
		return nil
	}
	active, err := quadratic.NewSeries(task, p)
	s.solve, s.name = active.Solve, "barrier"
	return err
}
