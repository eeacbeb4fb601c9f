package barrier

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

const (
	// endless is the size, relative to the start, at which x or the objective has run away.
	endless = 1e20
	// leastMuShare of tol is where mu stops, unless the residuals ask for less.
	leastMuShare = 1e-2
)

// progress is what all the solvers of one run share: the count of iterations, and the incumbent.
type progress struct {
	iterations, mostIterations int
	factorisations, tries      int
	improvedAt                 int
	reported                   int
	// best is the incumbent: the point of least residual if any is acceptable, else the
	// feasible point of least objective, else the point of least violation.
	best        *model.Result
	hasBest     bool
	point       kkt.Point
	multipliers []float64
	// infeasible is the least violation at which restoration has converged, and where.
	infeasible   []float64
	infeasibleBy float64
}

func (p *progress) limit() model.Status {
	if p.iterations >= p.mostIterations {
		return model.IterationLimit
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
		Iteration: p.iterations, X: s.at.x, Objective: s.at.rawObjective, Residuals: residuals, Step: s.length})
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
		return r.Max() < best.Max()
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
	if p.infeasible == nil || total < p.infeasibleBy {
		p.infeasible, p.infeasibleBy = append(p.infeasible[:0], s.at.x...), total
	}
}

func (s *solver) firstLeastMu() float64 { return leastMuShare * s.task.Options.Tol }

// attempt is one try at the caller's problem, from one start and with one strategy.
type attempt struct {
	*solver
	patience  patience
	residuals model.Residuals
	// lowest and farthest are the objective and the size of x that mean unbounded.
	lowest, farthest float64
	lastIteration    int
	failedAt         int
}

// judge decides whether the attempt is over.
func (a *attempt) judge() (status model.Status, err error) {
	if a.residuals, err = a.record(a.solver, a.at.y, a.hessian.raw); err != nil {
		return running, err
	}
	r, tol := a.residuals, a.task.Options.Tol
	acceptable := kkt.AcceptableFactor * tol
	a.patience.observe(r.Max(), pair{r.Feasibility, a.at.objective}, tol)
	switch {
	case r.Max() <= tol:
		return model.Optimal, nil
	case r.Feasibility <= acceptable && a.runsAway():
		a.keep(r)
		return model.Unbounded, nil
	case a.limit() != running:
		return model.IterationLimit, nil
	case a.patience.leastError <= acceptable && a.patience.sinceError >= polishSteps && a.patience.idle > 1,
		a.patience.exhausted(), a.iterations >= a.lastIteration, largest(a.at.x) > a.farthest:
		return model.Stalled, nil
	}
	if a.mu <= a.leastMu && a.errors.meanProduct <= 2*a.mu && (r.Complementarity > 10*max(r.Feasibility, r.Stationarity) && a.errors.worst(a.mu) <= acceptable || a.settled || a.errors.worst(a.mu) <= solvedFactor*a.mu) {
		a.leastMu = max(a.leastMu/10, 1e-40)
	}
	return running, nil
}

func (a *attempt) runsAway() bool {
	return a.at.rawObjective < a.lowest || (largest(a.at.x) > a.farthest && a.at.rawObjective <= a.best.Objective)
}

// recover answers a failed line search.
func (a *attempt) recover() (model.Status, error) {
	again := a.failedAt == a.iterations-1
	a.failedAt, a.length = a.iterations, 0
	if err := a.revisit(); err != nil {
		return running, err
	}
	feasible := a.errors.primal <= a.firstLeastMu() || (a.residuals.Feasibility <= a.task.Options.Tol && a.errors.primal <= a.smallViolation)
	switch {
	case a.hessian.forget():
		a.failedAt = -1
	case a.free:
		a.holdMu()
		if !feasible {
			return a.restore()
		}
	case !feasible:
		return a.restore()
	case !again && len(a.filter.pairs) > 0:
		a.filter.reset()
	case len(a.bounds) > 0 && a.mu > a.leastMu:
		a.settled = true
	default:
		return model.Stalled, nil
	}
	return running, nil
}
