// Package ngtn solves sparse nonlinear programs without a factorisation, from products with
// the Jacobian and the Hessian, in memory linear in the problem.
//
// It reconstructs the negative gradient and truncated Newton method of Q. Ni, "Global
// convergence and implementation of NGTN method for solving large-scale sparse nonlinear
// programming problems". Equation numbers are that paper's. docs/ngtn.md says which parts are
// the paper's and which are ours.
package ngtn

import (
	"errors"
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

const (
	// ownMaxIter counts the steps of both iterations.
	ownMaxIter = 3000
	// handover is how much nearer to a solution the safeguard comes before Newton's method tries again.
	handover = 0.1
	// mostStuck subproblems in a row without a step end the run, and so do mostSaddles saddles.
	mostStuck   = 5
	mostSaddles = 20
	// A feasible objective below minus unboundedObjective, in scaled units, falls without end.
	unboundedObjective = 1e20
	// startInside is the relative move off the bounds, where a function is undefined on them.
	startInside = 1e-2
)

// solver runs Newton's method on the optimality conditions, with a descent method behind it.
type solver struct {
	*program
	newton  *newton
	descent *descent
	result  *model.Result // holds the best point so far

	least    float64 // the largest residual of the best point
	distance float64 // from a solution, when Newton's method last took over
	saddles  int
	left     bool // the last point was a saddle, and the descent has left it
}

// Solve is the method ngtn.
func Solve(task *method.Task) (*model.Result, error) {
	s := &solver{program: newProgram(task), result: task.NewResult(), least: math.Inf(1), distance: math.Inf(1)}
	if err := s.start(); err != nil {
		return method.Ended(s.result, err)
	}
	for s.running() {
		s.followNewton()
		s.descend()
	}
	s.result.MinorIterations = s.steps
	return method.Ended(s.result, s.err)
}

func (s *solver) running() bool { return s.result.Status == "" && s.err == nil }

// followNewton is Ni's iteration, for as long as it heads for a minimum.
func (s *solver) followNewton() {
	for length := 1.0; length > 0 && s.running() && !s.left; {
		if length = s.newton.advance(); length > 0 {
			s.visit(s.newton.current.point, length)
		}
	}
	if isUndefined(s.err) {
		s.err = nil // a Hessian is undefined on Newton's path; the descent takes another
	}
}

// descend resumes the safeguard where it last stopped, until it is much nearer to a solution.
func (s *solver) descend() {
	d := s.descent
	if !s.running() {
		return
	}
	s.task.Monitor.Note("descending on the augmented Lagrangian")
	for near := false; s.running() && !near; {
		s.left = false
		residuals := s.visit(d.current, d.advance())
		switch {
		case !s.running() || s.left:
		case residuals.Feasibility > kkt.AcceptableFactor*s.task.Options.Tol && d.isLeastViolation():
			s.concludeInfeasible()
		case residuals.Feasibility <= s.task.Options.Tol && s.objectiveScale*d.current.Objective < -unboundedObjective:
			s.keep(d.current)
			s.result.Status = model.Unbounded
		case d.stuck >= mostStuck:
			s.giveUp(model.Stalled)
		default:
			near = d.distance() < handover*s.distance
		}
	}
	if s.running() {
		s.task.Monitor.Note("back to Newton's method")
		s.distance = d.distance()
		s.newton.begin(d.current, d.duals)
	}
}

func (s *solver) start() error {
	if err := s.task.Limits.Reserve("the vectors of ngtn", s.bytes()); err != nil {
		return err
	}
	if err := s.task.Checker.Prepare(); err != nil {
		return err
	}
	p, guess := s.newPoint(), s.result
	err := s.evaluateFully(p, guess.X)
	if isUndefined(err) {
		for j, x := range guess.X {
			margin := startInside * min(max(1, math.Abs(x)), s.upper[j]-s.lower[j])
			p.X[j] = min(max(x, s.lower[j]+margin), s.upper[j]-margin)
		}
		err = s.evaluateFully(p, p.X)
	}
	if err != nil {
		return err
	}
	s.chooseScales(p)
	s.newton, s.descent = newNewton(s.program), newDescent(s.program, p)
	d := s.descent
	s.setEstimates(guess.Multipliers)
	copy(d.duals[s.n:], d.estimates)
	for j, reduced := range guess.ReducedCosts {
		d.duals[j] = s.objectiveScale * reduced
	}
	if s.newton.begin(p, d.duals) {
		d.refresh()
		s.distance = min(1, d.distance())
		s.result.Iterations = -1
		s.visit(s.newton.current.point, 0)
	}
	return s.err
}

// bytes is about what a run allocates.
func (s *solver) bytes() int64 {
	const points, vectors = 4, 60
	return 8 * int64(points*(len(s.jacobian.Rows)+len(s.hessian.Rows))+vectors*(s.n+s.m))
}

func (s *solver) evaluateFully(p *point, x []float64) error {
	if err := s.evaluate(p, x); err != nil {
		return err
	}
	return s.differentiate(p)
}

func (s *solver) setEstimates(multipliers []float64) {
	for i, y := range multipliers {
		s.descent.estimates[i] = y * s.objectiveScale / s.rowScale[i]
	}
}

// visit counts an iteration, reports its point, and ends the run if it should.
func (s *solver) visit(p *point, length float64) model.Residuals {
	s.findHessian(p) // the next step needs it, and the check can then allow for rounding
	if isUndefined(s.err) {
		s.err = nil
	}
	residuals, err := s.task.Checker.Measure(&p.Point)
	if s.result.Iterations++; s.fail(err) {
		return residuals
	}
	if residuals.Max() <= s.least {
		s.least = residuals.Max()
		s.keep(p)
	}
	s.fail(s.task.Monitor.Report(model.Iterate{Iteration: s.result.Iterations, X: p.X, Objective: p.Objective, Residuals: residuals, Step: length}))
	if s.err == nil && s.least <= s.task.Options.Tol {
		s.conclude(model.Optimal)
	}
	if s.running() && s.result.Iterations >= s.task.MaxIter(ownMaxIter) {
		s.giveUp(model.IterationLimit)
	}
	return residuals
}

func (s *solver) keep(p *point) {
	copy(s.result.X, p.X)
	copy(s.result.Multipliers, p.Multipliers)
}

// giveUp ends the run, as acceptable if the best point is and the caller's own limit is not the cause.
func (s *solver) giveUp(status model.Status) {
	if s.least <= kkt.AcceptableFactor*s.task.Options.Tol && (status == model.Stalled || s.task.Options.MaxIter < 0) {
		s.conclude(model.Acceptable)
	}
	if s.running() {
		s.result.Status = status
	}
}

// conclude gives the best point the status, unless it is a saddle. The descent then starts
// again from below it.
func (s *solver) conclude(status model.Status) {
	d := s.descent
	if s.fail(s.evaluateFully(d.current, s.result.X)) {
		return
	}
	s.setEstimates(s.result.Multipliers)
	// The weight grows, because a minimum can look like a saddle while it is too small.
	s.left = d.leavesSaddle(curvaturePenalty * math.Pow(2, float64(s.saddles)))
	if isUndefined(s.err) {
		s.err = nil // there is no Hessian here to judge by
	}
	if !s.left {
		if s.err == nil {
			s.result.Status = status
		}
		return
	}
	s.task.Monitor.Note("that is a saddle point or a maximum")
	s.keep(d.current)
	s.least, s.distance, d.stuck = math.Inf(1), handover*min(1, d.distance()), 0
	d.lastViolation, d.radius = math.Inf(1), max(1, largest(d.current.X))
	if s.saddles++; s.saddles >= mostSaddles {
		s.result.Status, s.result.Message = model.Stalled, "every point found that meets the first-order conditions is a saddle"
	}
}

// concludeInfeasible ends at a stationary point of the violation, unless that is a saddle too.
func (s *solver) concludeInfeasible() {
	d := s.descent
	copy(d.estimates, d.duals[s.n:])
	if s.saddles++; s.saddles < mostSaddles && d.leavesSaddle(d.penalty) {
		clear(d.estimates) // they have grown with the penalty, and would throw the next steps far off
		d.lastViolation, d.radius, d.stuck = math.Inf(1), max(1, largest(d.current.X)), 0
		d.penalty, d.accuracy = math.Sqrt(infeasiblePenalty), firstAccuracy
		d.refresh()
		return
	}
	s.keep(d.current)
	s.result.Status = model.Infeasible
}

func isUndefined(err error) bool { return errors.Is(err, model.ErrUndefined) }
