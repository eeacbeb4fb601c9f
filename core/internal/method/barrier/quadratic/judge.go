package quadratic

import (
	"errors"
	"math"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// judge carries points back to the caller's problem for the shared check, and keeps the best in the outcome.
type judge struct {
	task           *method.Task
	restated       program.Restated
	mostIterations int
	// trial has the last point measured, unless that has become the outcome's.
	outcome, trial *run.Outcome
	clamped        []float64
}

func newJudge(task *method.Task, restated program.Restated) *judge {
	g := &judge{
		task: task, restated: restated, mostIterations: task.Budget.Allowance(ownIterationLimit),
		outcome: task.NewOutcome(), trial: task.NewOutcome(), clamped: make([]float64, len(restated.Program().Cost)),
	}
	g.outcome.Reason, g.outcome.Residuals.Feasibility = run.Stalled, math.Inf(1)
	return g
}

func (g *judge) isAcceptable() bool {
	return g.outcome.Residuals.Max() <= kkt.AcceptableFactor*g.task.Options.Tol
}

func (g *judge) isAtLimit() bool { return g.outcome.Iterations >= g.mostIterations }

// check measures and reports an iterate, and returns its largest residual.
func (g *judge) check(at program.Point, step float64) (float64, error) {
	iterate, err := g.measure(g.carryBack(at), false)
	if err == nil {
		iterate.Step = step
		err = g.task.Monitor.Report(iterate)
	}
	return iterate.Residuals.Max(), err
}

// show reports an iterate that is too far from the solution to be worth a check, given the solver's own residuals.
func (g *judge) show(at program.Point, residuals model.Residuals, step float64) (err error) {
	whole, objective := g.carryBack(at), 0.0
	if g.task.Monitor.IsCalledBack() {
		objective, residuals, err = g.task.Checker.Glance(whole.X, whole.Y)
	} else {
		objective, err = g.task.Functions.Objective(whole.X)
	}
	if err != nil && !errors.Is(err, model.ErrUndefined) {
		return err
	}
	return g.task.Monitor.Report(model.Iterate{Iteration: g.outcome.Iterations, X: whole.X, Objective: objective, Residuals: residuals, Step: step})
}

// offer measures a point whose bounds are met exactly, and reports whether it is a solution. If so it is the outcome's, even if an iterate measured better.
func (g *judge) offer(at program.Point) (bool, error) {
	iterate, err := g.measure(g.carryBack(at), true)
	return iterate.Residuals.Max() <= g.task.Options.Tol, err
}

func (g *judge) carryBack(at program.Point) program.Point {
	p := g.restated.Program()
	for j, x := range at.X {
		g.clamped[j] = vec.Clamp(x, p.Lower[j], p.Upper[j])
	}
	at.X = g.clamped
	return g.restated.Back(at)
}

// measure checks a point of the caller's problem, and keeps it if it is the best so far, or a solution that is preferred.
func (g *judge) measure(whole program.Point, isPreferred bool) (model.Iterate, error) {
	best, trial, tol := g.outcome, g.trial, g.task.Options.Tol
	copy(trial.X, whole.X)
	copy(trial.Multipliers, whole.Y)
	trial.Reason, trial.Detail = run.Converged, ""
	err := g.task.Checker.Judge(trial, tol)
	if trial.Reason == run.Interrupted {
		err = model.ErrStop
	}
	iterate := model.Iterate{Iteration: best.Iterations, X: trial.X, Objective: trial.Objective, Residuals: trial.Residuals}
	if worst := trial.Residuals.Max(); err == nil && vec.IsFinite(worst) && (worst <= best.Residuals.Max() || isPreferred && worst <= tol) {
		best.Point, trial.Point = trial.Point, best.Point
		best.Objective, best.Residuals, best.Gross = trial.Objective, trial.Residuals, trial.Gross
	}
	return iterate, err
}
