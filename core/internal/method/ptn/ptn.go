// Package ptn is the primal truncated Newton method of Dembo (1983) for networks with any
// smooth objective. Every iterate is feasible. docs/ptn.md describes the method.
//
// Notation: x are the flows, g the gradient, H the Hessian and D a positive diagonal that
// stands for it. A is the incidence matrix, so the tension of the potentials π is A'π and the
// reduced costs are g - A'π. The face of x holds the arcs at a bound fixed; Z spans it.
package ptn

import (
	"cmp"
	"errors"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// Solver holds a feasible point and the workspace that improves it.
type Solver struct {
	// Outcome is the current point with its potentials, and the counts so far.
	Outcome *run.Outcome
	// FirstOrder lets Minimise end at a saddle, which saves looking for one in a passing subproblem.
	FirstOrder bool

	*network
	task      *method.Task
	objective Objective
	penalty   *Penalty
	monitor   *run.Monitor

	x, gradient, potentials []float64
	value                   float64
	step                    float64 // the length of the last step, as a part of the full one

	model      quadratic
	projection *projection // nil if linear_solver is tree
	face       face
	bfgs       *bfgs // nil unless the Hessian is quasi-Newton
	search     search
	progress   progress
}

// Solve is the method ptn.
func Solve(task *method.Task) (*run.Outcome, error) {
	if len(task.Problem.RowLower) > 0 {
		return nil, errors.New("method ptn takes no side constraints; auglag and barrier do")
	}
	if err := cmp.Or(task.Checker.Prepare(), task.Monitor.Poll()); err != nil {
		return task.NewOutcome().End(err)
	}
	s, err := New(task, NewObjective(task, task.Options.Hessian), task.Monitor)
	if err == nil {
		err = s.Start()
	}
	if err == nil && s.Outcome.Reason == run.Running {
		const ownLimit = 5000 // with one more for each arc, since the tree form may fix one a step
		s.Outcome.Reason, err = s.Minimise(task.Options.Tol, task.Budget.Allowance(ownLimit+len(s.x)))
	}
	return s.Outcome.End(err)
}

// New prepares to minimise an objective over the task's network and bounds, and reports
// its iterates to monitor. The solver's Outcome is usable beside an error.
func New(task *method.Task, objective Objective, monitor *run.Monitor) (*Solver, error) {
	outcome := task.NewOutcome()
	s := &Solver{
		Outcome: outcome, network: newNetwork(task.Problem, task.Limits), task: task, objective: objective, monitor: monitor,
		penalty: objective.Penalty(),
		x:       outcome.X, potentials: outcome.Potentials, gradient: make([]float64, len(outcome.X)),
	}
	s.model, s.search = newQuadratic(len(s.x)), newSearch(len(s.x))
	if objective.Shape() == Learned {
		s.bfgs = &bfgs{forest: graph.NewForest(len(s.supply), s.tail, s.head)}
	}
	if err := monitor.Poll(); err != nil || task.Options.LinearSolver == "tree" {
		return s, err
	}
	system, err := newSystem(s.network, s.penalty, task)
	if err == nil {
		s.projection = newProjection(system, s.x)
	}
	return s, err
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
	s.progress.reset(s, tol, limit)
	err := s.iterate()
	s.trustForces()
	if errors.Is(err, errEnded) {
		err = nil
	}
	return s.Outcome.Reason, err
}

// iterate is the relax-then-restrict loop of the paper's section 2. Each step ends in review,
// which ends the run when it is due.
func (s *Solver) iterate() error {
	err := s.begin()
	for major := 0; err == nil; major++ {
		forcing := s.progress.residual / float64(2+major)
		var newton bool
		if newton, err = s.relax(); newton {
			continue
		}
		for first, more := true, true; more && err == nil; first = false {
			more, err = s.restrict(forcing, first)
		}
	}
	return err
}

func (s *Solver) begin() error {
	if err := s.evaluate(); err != nil {
		return err
	}
	s.step = 0
	return s.review()
}

// trustForces drops the rows' predicted forces for their real ones.
func (s *Solver) trustForces() {
	if copy(s.penalty.Estimate, s.penalty.Force) > 0 {
		s.model.current = false
	}
}

// evaluate finds the value and the gradient at an x that no line search has reached.
func (s *Solver) evaluate() (err error) {
	s.model.current = false
	s.value, err = s.objective.Evaluate(s.x, s.gradient)
	return cmp.Or(err, s.monitor.Poll())
}

func (s *Solver) reducedCost(j int) float64 {
	return s.gradient[j] - (s.potentials[s.tail[j]] - s.potentials[s.head[j]])
}
