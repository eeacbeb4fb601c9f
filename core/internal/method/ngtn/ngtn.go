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

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// handover is how much nearer to a solution one iteration comes before the other goes on from there.
	handover = 0.1
	// longestDescent is how many steps the descent takes before Newton's method tries regardless.
	longestDescent = 200
	// overshoot is the share of the tolerance that the last Newton step aims for.
	overshoot = 1e-3
	// mostStuck subproblems in a row without a step end the run.
	mostStuck = 5
	// A feasible objective below minus unboundedObjective, times its size at the start, falls without end.
	unboundedObjective = 1e20
)

// solver runs Newton's method on the optimality conditions, with a descent method behind it.
type solver struct {
	*program
	newton  *newton
	descent *descent
	record

	distance float64 // from a solution, when Newton's method last took over
	adopted  float64 // the size of q when the descent last took Newton's multipliers
	abyss    float64 // the objective that counts as unbounded
	rescales int
	muted    bool // the descent ignores the objective
}

// Solve is the method ngtn.
func Solve(task *method.Task) (*run.Outcome, error) {
	s := &solver{program: newProgram(task), record: newRecord(task), adopted: handover}
	if task.Budget.IsExhausted() { // even the start counts as an iteration
		s.outcome.Reason = run.IterationLimit
		return s.outcome, nil
	}
	if err := s.start(); err != nil {
		return s.outcome.End(err)
	}
	for s.running() {
		if s.followNewton(); s.running() {
			s.handToDescent()
		}
		if s.descend(); s.running() {
			s.handToNewton()
		}
	}
	s.outcome.MinorIterations = s.steps
	return s.outcome.End(s.err)
}

func (s *solver) running() bool { return s.outcome.Reason == run.Running && s.err == nil }

// followNewton is Ni's iteration, for as long as it heads for a minimum.
func (s *solver) followNewton() {
	for s.running() && !s.left && s.newton.current.Objective >= s.abyss {
		length := s.newton.advance()
		if length == 0 {
			break
		}
		p := s.newton.current.point
		residuals := s.visit(p, length)
		s.newton.enough = overshoot * s.task.Options.Tol / residuals.Max()
		// With new units, an iterate that strays would shrink its own violation and stray further.
		if !s.isFarFromRows(p) && s.needsNewUnits(p, residuals) {
			s.rescaleAt(p)
		}
	}
	s.forgiveUndefined() // a Hessian is undefined on Newton's path; the descent takes another
}

// descend goes downhill until it is much nearer to a solution.
func (s *solver) descend() {
	d, tol := s.descent, s.task.Options.Tol
	for taken, near := 0, false; s.running() && !near; taken++ {
		s.left = false
		length := d.advance()
		switch residuals := s.visit(d.current, length); {
		case !s.running() || s.left:
		case residuals.Feasibility > kkt.AcceptableFactor*tol && d.isLeastViolation():
			s.concludeInfeasible()
		case residuals.Feasibility <= tol && d.current.Objective < s.abyss:
			s.keep(d.current)
			s.outcome.Reason = run.Ray
		case d.stuck >= mostStuck:
			s.giveUp(run.Stalled)
		case d.current.Objective < s.abyss:
			if !s.muted {
				s.mute()
			}
		case s.muted:
			s.rescaleAt(d.current)
		case s.needsNewUnits(d.current, residuals):
			if residuals.Feasibility > 1 { // larger units would weaken a penalty that is too weak already
				d.penalty = max(d.penalty, min(mostGrowth*d.penalty, infeasiblePenalty))
			}
			s.rescaleAt(d.current)
		default:
			near = d.distance() < handover*s.distance || taken >= longestDescent
		}
	}
}

func (g *program) forgiveUndefined() {
	if isUndefined(g.err) {
		g.err = nil
	}
}

func isUndefined(err error) bool { return errors.Is(err, model.ErrUndefined) }
