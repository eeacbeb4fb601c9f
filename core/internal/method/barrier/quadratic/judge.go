package quadratic

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/barrier/quadratic/presolve"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// judge carries iterates back to the caller's problem for the shared check, and keeps the best in the outcome.
type judge struct {
	task           *method.Task
	outcome        *run.Outcome
	mostIterations int
	program        *presolve.Program
	reduction      *presolve.Reduction
	scaling        *presolve.Scaling
	// x and y belong to the reduced program, and wholeX and wholeY to the caller's.
	x, y, wholeX, wholeY []float64
}

func newJudge(task *method.Task, outcome *run.Outcome, p *presolve.Program, reduction *presolve.Reduction, scaling *presolve.Scaling) *judge {
	outcome.Residuals.Feasibility = math.Inf(1)
	return &judge{
		task: task, outcome: outcome, mostIterations: task.Budget.Allowance(ownIterationLimit), program: p, reduction: reduction, scaling: scaling,
		x: make([]float64, len(p.Cost)), y: make([]float64, len(p.RowLower)),
		wholeX: make([]float64, len(outcome.X)), wholeY: make([]float64, len(outcome.Multipliers)),
	}
}

func (g *judge) isAcceptable() bool {
	return g.outcome.Residuals.Max() <= kkt.AcceptableFactor*g.task.Options.Tol
}

func (g *judge) isAtLimit() bool { return g.outcome.Iterations >= g.mostIterations }

// check measures and reports an iterate, and returns its largest residual.
func (g *judge) check(at *point, step float64) (float64, error) {
	g.carryBack(at)
	return g.checkWhole(step)
}

// offer measures a point that is no iterate, and returns the lesser of its largest residual and another.
func (g *judge) offer(at *point, other float64) (float64, error) {
	g.carryBack(at)
	_, residuals, err := g.measure()
	return min(residuals.Max(), other), err
}

func (g *judge) carryBack(at *point) {
	for j := range g.x {
		g.x[j] = vec.Clamp(at.v[j], g.program.Lower[j], g.program.Upper[j])
	}
	copy(g.y, at.y)
	g.scaling.Back(g.x, g.y)
	g.reduction.Back(g.x, g.y, g.wholeX, g.wholeY)
}

// checkWarmStart is check for the outcome's own point, before any iterate.
func (g *judge) checkWarmStart() (float64, error) {
	copy(g.wholeX, g.outcome.X)
	copy(g.wholeY, g.outcome.Multipliers)
	return g.checkWhole(0)
}

func (g *judge) checkWhole(step float64) (float64, error) {
	objective, residuals, err := g.measure()
	if err == nil {
		err = g.task.Monitor.Report(model.Iterate{Iteration: g.outcome.Iterations, X: g.wholeX, Objective: objective, Residuals: residuals, Step: step})
	}
	return residuals.Max(), err
}

// measure checks the caller's point, and keeps it if it is the best so far.
func (g *judge) measure() (float64, model.Residuals, error) {
	best := g.outcome
	objective, residuals, err := g.task.Checker.Check(g.wholeX, nil, g.wholeY)
	if run.ReasonFor(err) == run.Undefined { // an iterate that has diverged may overflow
		return objective, residuals, nil
	}
	if err == nil && residuals.Max() <= best.Residuals.Max() {
		copy(best.X, g.wholeX)
		copy(best.Multipliers, g.wholeY)
		best.Objective, best.Residuals = objective, residuals
	}
	return objective, residuals, err
}
