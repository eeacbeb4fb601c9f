// Package ngtn solves sparse nonlinear programs without a factorisation, from products with
// the Jacobian and the Hessian, in memory linear in the problem.
//
// It reconstructs the negative gradient and truncated Newton method of Q. Ni, "Global
// convergence and implementation of NGTN method for solving large-scale sparse nonlinear
// programming problems". Equation numbers are that paper's. docs/ngtn.md says which parts are
// the paper's and which are ours.
package ngtn

import (
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

const (
	// handover is how much nearer to a solution one iteration comes before the other goes on from there.
	handover = 0.1
	// longestDescent is how many steps the descent takes before Newton's method tries regardless.
	longestDescent = 200
	// overshoot is the share of the tolerance that the last Newton step aims for.
	overshoot = 1e-3
)

// solver runs Newton's method on the optimality conditions, with a descent method behind it.
type solver struct {
	program    *program
	newton     *newton
	descent    *descent
	outcome    *run.Outcome // its point is the incumbent
	progress   progress
	divergence divergence

	distance float64 // from a solution, when Newton's method last took over
	adopted  float64 // the size of q when the descent last took Newton's multipliers
	rescales int
}

func newSolver(task *method.Task) *solver {
	return &solver{program: newProgram(task), outcome: task.NewOutcome(), progress: newProgress(), adopted: handover}
}

// Solve is the method ngtn.
func Solve(task *method.Task) (*run.Outcome, error) {
	s := newSolver(task)
	if task.Budget.IsExhausted() { // even the start counts as an iteration
		s.outcome.Reason = run.IterationLimit
		return s.outcome, nil
	}
	if err := s.start(); err != nil {
		return s.outcome.End(err)
	}
	for s.isRunning() {
		s.followNewton()
		if s.isRunning() && s.newton.alone {
			s.endStalled()
		}
		if s.isRunning() {
			s.handToDescent()
			s.descend()
		}
		if s.isRunning() {
			s.handToNewton()
		}
	}
	s.outcome.MinorIterations = s.program.krylovSteps
	return s.outcome.End(s.program.err)
}

func (s *solver) isRunning() bool { return s.outcome.Reason == run.Running && s.program.err == nil }

// followNewton is Ni's iteration, for as long as it heads for a minimum.
func (s *solver) followNewton() {
	g, n := s.program, s.newton
	for s.isRunning() {
		length := n.advance(g)
		if length == 0 {
			break
		}
		p := n.current.point
		residuals := s.visit(p, length)
		if p.Objective > s.progress.ceiling && residuals.Feasibility < nearlyFeasible {
			break
		}
		n.forcing.sufficient = overshoot * g.task.Options.Tol / residuals.Max()
		// With new units, an iterate that strays would shrink its own violation and stray further.
		if !g.isFarFromRows(p) && s.detectDrift(p, residuals) {
			s.rescaleAt(p)
		}
	}
	g.clearUndefined() // a Hessian is undefined on Newton's path; the descent takes another
}

// descend goes downhill until it is much nearer to a solution.
func (s *solver) descend() {
	g, d, tol := s.program, s.descent, s.program.task.Options.Tol
	for taken, near := 0, false; s.isRunning() && !near; taken++ {
		length := d.advance(g)
		residuals := s.visit(d.current, length)
		switch {
		case !s.isRunning():
		case residuals.Feasibility > kkt.AcceptableFactor*tol && d.testLeastViolation(g):
			s.keep(d.current)
			s.outcome.Reason = run.LeastViolation
		case d.hasStalled():
			s.endStalled()
		case s.detectDrift(d.current, residuals):
			if l := &d.lagrangian; residuals.Feasibility > 1 { // larger units would weaken a penalty that is too weak already
				l.penalty = max(l.penalty, min(mostGrowth*l.penalty, infeasiblePenalty))
			}
			s.rescaleAt(d.current)
		default:
			near = d.distance(g) < handover*s.distance || taken >= longestDescent
		}
	}
}
