// Package ptn is the primal truncated Newton method of Dembo (1983) for networks, or any linear
// constraints, with any smooth objective. Every iterate is feasible. docs/ptn.md describes the method.
//
// Notation: x are the flows, g the gradient, H the Hessian and D, the metric, a positive diagonal
// that stands for it. A is the incidence matrix, so the tension of the potentials π is A'π and the
// reduced costs are g - A'π. The face of x holds the arcs at a bound fixed; Z spans it.
// Without a network A is any sparse matrix, an arc is a variable, and a cycle is a column of Z.
package ptn

import (
	"cmp"
	"errors"
	"slices"

	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// Solver holds a feasible point and the parts that improve it.
type Solver struct {
	// Outcome is the current point with its potentials, or without a network its linear rows' multipliers, and the counts so far.
	Outcome *run.Outcome

	problem *problem
	point   *point
	// basis is tree on a network. Otherwise tree is nil.
	basis       basis
	tree        *tree
	model       *quadratic
	projection  *projection // nil in the paper's form, which has only its basis
	setAside    *projection // one that has kept failing, or nil
	face        *face
	cg          conjugateGradients
	bfgs        *bfgs // nil unless the Hessian of a network is quasi-Newton
	blocked     blockedArcs
	linear      linearStep
	search      *lineSearch
	termination termination
}

// problem is what stays the same from step to step.
type problem struct {
	task      *method.Task
	bounds    box
	equations int
	objective Objective
	penalty   *Penalty
	forcing   forcing
	monitor   *run.Monitor
}

// structural returns the part of a vector that belongs to the task's own variables, without the logicals.
func (p *problem) structural(v []float64) []float64 { return v[:len(p.task.Problem.Lower)] }

// Solve is the method ptn.
func Solve(task *method.Task) (*run.Outcome, error) {
	if p := task.Problem; slices.Contains(task.Functions.LinearRows(), false) || (p.Network != nil && len(p.RowLower) > 0) {
		return nil, errors.New("method ptn takes only linear constraints; auglag and barrier take any")
	}
	s, err := New(task, NewObjective(task, task.Options.Hessian), task.Monitor)
	if err == nil {
		err = s.Start()
	}
	if err == nil && s.Outcome.Reason == run.Running {
		const ownLimit = 5000 // with one more for each variable, since the paper's form may fix one a step
		s.Outcome.Reason, err = s.Minimise(task.Options.Tol, task.Budget.Allowance(ownLimit+len(s.point.x)))
	}
	return End(s.Outcome, err)
}

// End is Outcome.End, but weights that have overflowed are a stall, whose cause the driver then looks for.
func End(outcome *run.Outcome, err error) (*run.Outcome, error) {
	if errors.Is(err, laplacian.ErrWeight) || errors.Is(err, ldl.ErrNotFinite) {
		outcome.Reason, err = run.Stalled, nil
	}
	return outcome.End(err)
}

// New prepares to minimise an objective over the task's bounds and its network, or if it has none its linear rows.
// It reports the iterates to monitor. The solver's Outcome is usable beside an error.
func New(task *method.Task, objective Objective, monitor *run.Monitor) (*Solver, error) {
	p := &problem{task: task, objective: objective, penalty: objective.Penalty(), forcing: newForcing(task), monitor: monitor}
	s := &Solver{Outcome: task.NewOutcome(), problem: p}
	if err := cmp.Or(task.Checker.Prepare(), monitor.Poll()); err != nil {
		return s, err
	}
	setUp := s.setUpNetwork
	if task.Problem.Network == nil {
		setUp = s.setUpRows
	}
	if err := setUp(); err != nil {
		return s, err
	}
	var linear *system
	if s.projection != nil {
		linear = s.projection.system
	}
	s.point.gradient = make([]float64, len(s.point.x))
	s.model, s.face, s.search = newQuadratic(p, s.basis, linear), newFace(p, s.basis, linear), newLineSearch(p, s.basis)
	return s, nil
}

func (s *Solver) setUpNetwork() error {
	p, net := s.problem, newNetwork(s.problem.task.Problem)
	s.tree = newTree(p.task, net)
	s.basis, s.point, p.bounds = s.tree, &point{x: s.Outcome.X, potentials: s.Outcome.Potentials}, box{net.lower, net.upper}
	p.equations = len(net.supply)
	if p.objective.Shape() == Learned {
		s.bfgs = newBFGS(s.tree)
	}
	if p.task.Options.LinearSolver == "tree" {
		return nil
	}
	normal, err := newNetworkLaplacian(net, p.task)
	if err == nil {
		s.projection = newProjection(newSystem(p, s.tree, normal), s.point.x)
	}
	return err
}

// errEnded unwinds the loops once Outcome.Reason is set.
var errEnded = errors.New("the run has a reason")

func (s *Solver) end(reason run.Reason) error {
	s.Outcome.Reason = reason
	return errEnded
}

// Minimise improves the point until the objective's residuals meet tol, or
// Outcome.Iterations reaches limit. The objective may have changed since the last call.
func (s *Solver) Minimise(tol float64, limit int) (run.Reason, error) {
	s.followCallersMoves()
	s.termination.reset(tol, limit, newSizeRecords(s.point.x, s.model.typical.stated))
	s.Outcome.Reason = run.Running
	err := s.iterate()
	s.dropPredictedMultipliers()
	s.publish()
	if errors.Is(err, errEnded) {
		err = nil
	}
	return s.Outcome.Reason, err
}

// iterate is the relax-then-restrict loop of the paper's section 2. Each step ends in
// finishIteration, which returns errEnded when the run is over.
func (s *Solver) iterate() error {
	if err := s.evaluate(); err != nil {
		return err
	}
	s.point.step = 0
	err := s.finishIteration()
	var log majorLog
	for major, moved := 0, true; err == nil; major++ {
		forcing := s.problem.forcing.tolerance(major, s.termination.residual, s.termination.tol)
		var newton bool
		before := s.Outcome.Iterations
		newton, err = s.relax(moved)
		log.relaxing += s.Outcome.Iterations - before
		for first, more := true, !newton; more && err == nil; first = false {
			more, err = s.restrict(forcing, first)
		}
		moved = s.Outcome.Iterations > before
		s.noteMajor(&log)
	}
	return err
}

// dropPredictedMultipliers replaces the rows' predicted multipliers by their first-order ones.
func (s *Solver) dropPredictedMultipliers() {
	if rows := s.problem.penalty; len(rows.Multiplier) > 0 {
		copy(rows.Predicted, rows.Multiplier)
		s.model.invalidate()
	}
}

// evaluate finds the value and the gradient at an x that no line search has reached.
func (s *Solver) evaluate() error {
	s.model.invalidate()
	return cmp.Or(s.point.evaluate(s.problem.objective), s.problem.monitor.Poll())
}

// takeStep searches the line to the search's target, and moves there. A step of zero means that nothing was acceptable.
func (s *Solver) takeStep() error {
	s.point.step = 0
	found, err := s.search.run(s.point, s.model)
	if err == nil && found.length > 0 {
		s.acceptTrial(found)
	}
	return err
}

// acceptTrial moves to the search's trial point, which must be the last one evaluated.
func (s *Solver) acceptTrial(found sample) {
	trial := &s.search.trial
	if s.bfgs != nil {
		s.bfgs.update(s.point, trial)
	}
	trial.value, trial.step = found.value, found.length
	s.point.moveTo(trial)
	s.model.invalidate()
}
