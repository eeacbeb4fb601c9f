package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// sameViolation is the relative difference within which two least violations are the same one.
const sameViolation = 1e-3

// progress is what all the solvers of one run share: the count of iterations, and the incumbent.
type progress struct {
	iterations, mostIterations int
	// improvedAt is when the incumbent last changed, and reported is the next iteration to report.
	improvedAt, reported int
	// firstValue and firstSize are the sizes of the objective and of v at the first start, at least one unit.
	firstValue, firstSize float64
	// best is the incumbent: the point of least residual if any is acceptable, else the
	// feasible point of least objective, else the point of least violation.
	best        *run.Outcome
	hasBest     bool
	atSaddle    bool
	point       kkt.Point
	multipliers []float64
	// nearest is the best point at which restoration has converged. It is confirmed
	// once another restoration has ended at the same violation.
	nearest struct {
		x         []float64
		total     float64
		confirmed bool
	}
}

func (p *progress) limit() run.Reason {
	if p.iterations >= p.mostIterations {
		return run.IterationLimit
	}
	return running
}

// record measures the solver's iterate with the multipliers y by the shared check, reports
// it, and keeps it if it beats the incumbent.
func (p *progress) record(s *solver, y, hessian []float64) (model.Residuals, error) {
	s.callerMultipliers(y, p.multipliers)
	p.point = kkt.Point{X: s.at.x, Multipliers: p.multipliers, Objective: s.at.rawObjective,
		Gradient: s.rawGradient, Rows: s.at.rawRows, Jacobian: s.rawJacobian, Hessian: hessian}
	residuals, err := s.task.Checker.Measure(&p.point)
	if err != nil {
		return residuals, err
	}
	if !p.hasBest || p.beatsIncumbent(residuals, s.at.rawObjective, s.task.Options.Tol) {
		p.keep(residuals)
	}
	if p.iterations < p.reported {
		return residuals, nil
	}
	p.reported = p.iterations + 1
	return residuals, s.task.Monitor.Report(model.Iterate{
		Iteration: p.iterations, X: s.at.x, Objective: s.at.rawObjective, Residuals: residuals, Step: s.stepLength})
}

// keep makes the last point recorded the incumbent.
func (p *progress) keep(residuals model.Residuals) {
	p.improvedAt = p.iterations
	copy(p.best.X, p.point.X)
	copy(p.best.Multipliers, p.multipliers)
	p.best.Objective, p.best.Residuals, p.hasBest = p.point.Objective, residuals, true
}

func (p *progress) beatsIncumbent(r model.Residuals, objective, tol float64) bool {
	best, acceptable := p.best.Residuals, kkt.AcceptableFactor*tol
	switch {
	case min(r.Max(), best.Max()) <= acceptable:
		return r.Max() <= best.Max()
	case max(r.Feasibility, best.Feasibility) > acceptable:
		return r.Feasibility < best.Feasibility
	case math.Abs(objective-p.best.Objective) <= tol*math.Abs(objective):
		return r.Max() < best.Max()
	}
	return objective < p.best.Objective
}

// settleInfeasible remembers a point at which the violation is locally least.
func (p *progress) settleInfeasible(s *solver) {
	problem, total := s.task.Problem, 0.0
	for i, value := range s.at.rawRows {
		total += max(0, problem.RowLower[i]-value, value-problem.RowUpper[i])
	}
	least := &p.nearest
	least.confirmed = least.x != nil && math.Abs(total-least.total) <= sameViolation*total
	if least.x == nil || total < least.total {
		least.x, least.total = append(least.x[:0], s.at.x...), total
	}
}
