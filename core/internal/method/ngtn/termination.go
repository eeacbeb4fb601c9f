package ngtn

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// ownMaxIter counts the steps of both iterations.
	ownMaxIter = 3000
	// An acceptable point ends the run if this many iterations do not halve its residual.
	mostIdleAcceptable = 25
	// Any point does if this many Krylov steps do not: the problem then needs a factorisation.
	mostIdleKrylov = 20 * mostSteps
)

// progress follows the residual of the incumbent, and notices a stall.
type progress struct {
	least       float64 // the incumbent's largest residual
	halving     run.StallDetector
	halvedSteps int // the count of Krylov steps when least last halved
	// ceiling is the objective of a warm start that is feasible. A root of q above it may be the saddle that the start has just left.
	ceiling   float64
	undefined error // why the last point has no Hessian, if it has none
}

func newProgress() progress {
	return progress{least: math.Inf(1), ceiling: math.Inf(1), halving: run.NewStallDetector(0.5)}
}

// observe takes an iterate's largest residual, and reports whether it is the new incumbent.
func (p *progress) observe(residual float64, krylovSteps int) (improved bool) {
	improved = residual <= p.least
	if improved {
		p.least = residual
	}
	if p.halving.Observe(p.least) {
		p.halvedSteps = krylovSteps
	}
	return improved
}

func (p *progress) isAcceptable(tol float64) bool { return p.least <= kkt.AcceptableFactor*tol }

func (p *progress) hasStalled(tol float64, krylovSteps int) bool {
	return krylovSteps-p.halvedSteps > mostIdleKrylov || p.isAcceptable(tol) && p.halving.Idle() > mostIdleAcceptable
}

// visit counts an iteration, reports its point, and ends the run if it should.
func (s *solver) visit(p *point, length float64) model.Residuals {
	g, task := s.program, s.program.task
	g.evaluateHessian(p) // the next step needs it
	s.progress.undefined = g.err
	g.clearUndefined()
	if g.err != nil {
		return model.Residuals{}
	}
	s.outcome.Iterations++
	residuals, err := task.Checker.Measure(&p.Point)
	if g.fail(err) {
		return residuals
	}
	if s.outcome.Iterations == 0 && task.Warm != nil && residuals.Feasibility <= kkt.AcceptableFactor*task.Options.Tol {
		s.progress.ceiling = p.Objective + kkt.AcceptableFactor*task.Options.Tol*max(math.Abs(p.Objective), 1/g.units.objective) + task.Functions.Noise.Objective
	}
	if p.Objective <= s.progress.ceiling && s.progress.observe(residuals.Max(), g.krylovSteps) {
		s.keep(p)
	}
	s.divergence.observe(p)
	g.fail(task.Monitor.Report(model.Iterate{Iteration: s.outcome.Iterations, X: p.X, Objective: p.Objective, Residuals: residuals, Step: length}))
	switch {
	case g.err != nil:
	case s.progress.least <= task.Options.Tol:
		s.outcome.Reason = run.Converged
	case s.progress.hasStalled(task.Options.Tol, g.krylovSteps):
		s.endStalled()
	case s.divergence.hasDiverged(g, p):
		s.endDiverged(p)
	case s.outcome.Iterations >= task.Budget.Allowance(ownMaxIter):
		s.outcome.Reason = run.IterationLimit
		if !task.Budget.IsLimited() && s.progress.isAcceptable(task.Options.Tol) {
			s.outcome.Reason = run.Stalled // so that the check grades the point
		}
	}
	return residuals
}

// keep makes a point the incumbent.
func (s *solver) keep(p *point) {
	copy(s.outcome.X, p.X)
	copy(s.outcome.Multipliers, p.Multipliers)
}

// endStalled ends the run, with the missing Hessian as its cause if there is one.
func (s *solver) endStalled() {
	if s.progress.isAcceptable(s.program.task.Options.Tol) || !s.program.fail(s.progress.undefined) {
		s.outcome.Reason = run.Stalled
	}
}

// endDiverged hints that the problem is unbounded, with the far point and the way that the run last went.
func (s *solver) endDiverged(p *point) {
	s.keep(p)
	s.outcome.Reason, s.outcome.Ray = run.Ray, s.divergence.direction(p)
}
