package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// ownMaxIter counts the steps of both iterations.
	ownMaxIter = 3000
	// mostSaddles saddles end the run.
	mostSaddles = 20
	// An acceptable point ends the run if this many iterations do not halve its residual.
	acceptablePatience = 25
	// Any point does if this many Krylov steps do not: the problem then needs a factorisation.
	hopelessSteps = 20 * mostSteps
)

// record keeps the best point, and how the run has gone.
type record struct {
	outcome *run.Outcome
	least   float64 // the largest residual of the best point

	halved                float64 // least, when it last halved
	halvedAt, halvedSteps int

	undefined error // why the last point has no Hessian, if it has none

	saddles int
	left    bool // the last point was a saddle, and the descent has left it
}

func newRecord(task *method.Task) record {
	return record{outcome: task.NewOutcome(), least: math.Inf(1), halved: math.Inf(1)}
}

// visit counts an iteration, reports its point, and ends the run if it should.
func (s *solver) visit(p *point, length float64) model.Residuals {
	s.findHessian(p) // the next step needs it, and the check can then allow for rounding
	s.undefined = s.err
	if s.forgiveUndefined(); s.err != nil {
		return model.Residuals{}
	}
	residuals, err := s.task.Checker.Measure(&p.Point)
	if s.outcome.Iterations++; s.fail(err) {
		return residuals
	}
	if residuals.Max() <= s.least {
		s.least = residuals.Max()
		s.keep(p)
	}
	if s.least < s.halved/2 {
		s.halved, s.halvedAt, s.halvedSteps = s.least, s.outcome.Iterations, s.steps
	}
	iterate := model.Iterate{Iteration: s.outcome.Iterations, X: p.X, Objective: p.Objective, Residuals: residuals, Step: length}
	switch {
	case s.fail(s.task.Monitor.Report(iterate)):
	case s.least <= s.task.Options.Tol:
		s.conclude(run.Converged)
	case s.steps-s.halvedSteps > hopelessSteps, s.isAcceptable() && s.outcome.Iterations-s.halvedAt > acceptablePatience:
		s.giveUp(run.Stalled)
	}
	if s.running() && s.outcome.Iterations >= s.task.Budget.Allowance(ownMaxIter) {
		s.giveUp(run.IterationLimit)
	}
	return residuals
}

func (s *solver) isAcceptable() bool { return s.least <= kkt.AcceptableFactor*s.task.Options.Tol }

func (s *solver) keep(p *point) {
	copy(s.outcome.X, p.X)
	copy(s.outcome.Multipliers, p.Multipliers)
}

// giveUp ends the run, as acceptable if the best point is and the caller's own limit is not the cause.
func (s *solver) giveUp(reason run.Reason) {
	if s.isAcceptable() && (reason == run.Stalled || !s.task.Budget.IsLimited()) {
		s.conclude(run.NearlyConverged)
	}
	if reason == run.Stalled && s.running() {
		s.fail(s.undefined) // that is the cause to report
	}
	if s.running() && (!s.left || reason != run.Stalled) {
		s.outcome.Reason = reason
	}
}

// conclude gives the best point the reason, unless it is a saddle. The descent then starts
// again from below it.
func (s *solver) conclude(reason run.Reason) {
	d := s.descent
	for j, x := range s.outcome.X {
		d.move[j] = x / s.unit[j]
	}
	if s.fail(s.evaluateFully(d.current, d.move)) {
		return
	}
	s.scale(s.outcome.Multipliers, d.estimates)
	// The weight grows, because a minimum can look like a saddle while it is too small.
	s.left = d.leavesSaddle(math.Ldexp(curvaturePenalty, s.saddles))
	s.forgiveUndefined() // there may be no Hessian here to judge by
	if s.left = s.left || s.err == nil && s.leavesByProbe(); !s.left {
		if s.err == nil {
			s.outcome.Reason = reason
		}
		return
	}
	s.task.Monitor.Note("that is a saddle point or a maximum")
	s.keep(d.current)
	s.least, s.halved, s.distance = math.Inf(1), math.Inf(1), handover*min(1, d.distance())
	d.lastViolation, d.radius, d.stuck = math.Inf(1), firstRadius, 0
	if s.saddles++; s.saddles >= mostSaddles {
		s.outcome.Reason, s.outcome.Detail = run.Stalled, "every point found that meets the first-order conditions is a saddle"
	}
}

// leavesByProbe moves the descent to a lower point, if one lies along a variable that stands in no row.
func (s *solver) leavesByProbe() bool {
	d, task := s.descent, s.task
	if s.n > method.MostProbed || s.m > 0 && !task.Functions.HasJacobian() {
		return false
	}
	probe := method.Probe{
		Start: task.NewOutcome().X, Lower: task.Problem.Lower, Upper: task.Problem.Upper,
		Length: slices.Min(append(s.unit[:s.n:s.n], 1)), Height: 1 / s.objectiveScale,
	}
	for j := range s.n {
		if !slices.Contains(task.Functions.JacobianPattern().Cols, int32(j)) {
			probe.Variables = append(probe.Variables, j)
		}
	}
	lower, err := probe.Below(task, d.current.X, d.current.Objective)
	if s.fail(err) || lower == nil {
		return false
	}
	for j, x := range lower {
		d.move[j] = x/s.unit[j] - d.current.values[j]
	}
	return d.try(1) < d.value && d.accept()
}

// concludeInfeasible ends at a stationary point of the violation, unless that is a saddle too.
func (s *solver) concludeInfeasible() {
	d := s.descent
	copy(d.estimates, d.duals[s.n:])
	if s.saddles++; s.saddles < mostSaddles && d.leavesSaddle(d.penalty) {
		clear(d.estimates) // they have grown with the penalty, and would throw the next steps far off
		d.penalty = math.Sqrt(infeasiblePenalty)
		d.restart(d.estimates)
		return
	}
	if s.forgiveUndefined(); s.err == nil {
		s.keep(d.current)
		s.outcome.Reason = run.LeastViolation
	}
}
