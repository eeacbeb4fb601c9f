package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// progress is what all the solvers of one run share.
type progress struct {
	iterations, mostIterations int
	reported                   int // the next iteration to report
	best                       incumbent
	leastViolation             leastViolation
	// recorded is the last point given to the shared check.
	recorded kkt.Point
}

func newProgress(outcome *run.Outcome, mostIterations int) *progress {
	return &progress{mostIterations: mostIterations, best: incumbent{outcome: outcome}, recorded: kkt.Point{Multipliers: floats(len(outcome.Multipliers))}}
}

func (p *progress) isAtLimit() bool { return p.iterations >= p.mostIterations }

func (p *progress) limitReason() run.Reason {
	if p.isAtLimit() {
		return run.IterationLimit
	}
	return run.Running
}

// record measures the iterate with the multipliers y by the shared check, reports it, and
// keeps it if it beats the incumbent.
func (p *progress) record(it *iterate, y []float64) (model.Residuals, error) {
	at, program := it.at, it.form.program
	task := program.task
	program.callerMultipliers(y, p.recorded.Multipliers)
	p.recorded = kkt.Point{X: at.x, Multipliers: p.recorded.Multipliers, Objective: at.rawObjective,
		Gradient: program.rawGradient, Rows: at.rawRows, Jacobian: program.rawJacobian}
	residuals, err := task.Checker.Measure(&p.recorded)
	if err != nil {
		return residuals, err
	}
	if p.best.isBeatenBy(residuals, at.rawObjective, task.Options.Tol) {
		p.keep(residuals)
	}
	if p.iterations < p.reported {
		return residuals, nil
	}
	p.reported = p.iterations + 1
	return residuals, task.Monitor.Report(model.Iterate{
		Iteration: p.iterations, X: at.x, Objective: at.rawObjective, Residuals: residuals, Step: it.last.length})
}

// keep makes the last point recorded the incumbent.
func (p *progress) keep(residuals model.Residuals) {
	best := p.best.outcome
	copy(best.X, p.recorded.X)
	copy(best.Multipliers, p.recorded.Multipliers)
	best.Objective, best.Residuals = p.recorded.Objective, residuals
	p.best.exists, p.best.changedAt = true, p.iterations
}

// incumbent is the point of least residual if any is acceptable, else the feasible point of
// least objective, else the point of least violation.
type incumbent struct {
	outcome   *run.Outcome
	exists    bool
	changedAt int
}

func (b *incumbent) isBeatenBy(r model.Residuals, objective, tol float64) bool {
	best, acceptable := b.outcome.Residuals, kkt.AcceptableFactor*tol
	switch {
	case !b.exists:
		return true
	case min(r.Max(), best.Max()) <= acceptable:
		return r.Max() <= best.Max()
	case max(r.Feasibility, best.Feasibility) > acceptable:
		return r.Feasibility < best.Feasibility
	case math.Abs(objective-b.outcome.Objective) <= tol*math.Abs(objective):
		return r.Max() < best.Max()
	}
	return objective < b.outcome.Objective
}

// sameViolation is the relative difference within which two least violations are the same one.
const sameViolation = 1e-3

// leastViolation is the best point at which restoration has converged. It is confirmed once
// another restoration has ended at the same violation.
type leastViolation struct {
	x, multipliers []float64
	total          float64
	confirmed      bool
}

// observe takes a point of restoration at which the violation is locally least.
func (l *leastViolation) observe(p *program, at *point) {
	problem, total := p.task.Problem, 0.0
	for i, value := range at.rawRows {
		total += max(0, problem.RowLower[i]-value, value-problem.RowUpper[i])
	}
	l.confirmed = l.x != nil && math.Abs(total-l.total) <= sameViolation*total
	if l.x == nil || total < l.total {
		l.x, l.total = append(l.x[:0], at.x...), total
		l.multipliers = floats(len(at.rawRows))
		p.unscaleMultipliers(at.y, nil, l.multipliers)
	}
}
