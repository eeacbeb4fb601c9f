package water

import (
	"cmp"
	"errors"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	iterationLimit = 1000
	// For eagerSteps the states change after every step, which is quickest but can cycle.
	// After that they wait for the flows to converge.
	eagerSteps = 15
	// stallLimit is how many steps may pass without halving the residual, or states come round again, before the run has stalled.
	stallLimit = 40
)

// solver is Newton's method on the flows and heads together (Todini and Pilati, 1988),
// with a state for each arc that has a bound or regulates a pressure.
type solver struct {
	job        *run.Run
	net        *statement
	point      point
	active     activeSet
	newton     newton
	reach      reach
	support    support
	stall      run.StallDetector
	iterations int
}

// outcome is how the search for a steady state ended.
type outcome struct {
	reason run.Reason
	// shortage is why there is no steady state, where that is known.
	shortage *shortage
	// cycling is a link that the controls never left at rest, or -1.
	cycling int
	// seepage is the sum of the trickles that the answer allows for.
	seepage float64
}

func newSolver(input *inp.Network, job *run.Run) *solver {
	net := newStatement(input)
	s := &solver{
		job: job, net: net, point: newPoint(net), active: newActiveSet(net), newton: newNewton(net),
		reach: newReach(net), support: newSupport(net), stall: run.NewStallDetector(0.5),
	}
	for j := range net.arcs {
		s.active.begin(int32(j), s.point.flow)
	}
	return s
}

// solve finds a steady state, lets the controls on pressure act, and does so again until none acts.
func (s *solver) solve() (outcome, error) {
	moved := -1
	// Each control may need the one before it to have acted; more rounds than that are a cycle.
	for range len(s.net.input.Switches) + 3 {
		reason, err := s.solvePositions()
		short, starved := errors.AsType[*shortage](err)
		if err != nil && !starved {
			return outcome{cycling: -1}, err
		}
		short, moved = cmp.Or(s.reach.cutOff, short), -1
		if starved || reason.OffersSolution() {
			moved = s.applyControls(short, !starved)
		}
		switch {
		case moved >= 0:
		case short != nil:
			return outcome{reason: run.LeastViolation, shortage: short, cycling: -1}, nil
		case reason.OffersSolution():
			seepage, err := s.addSeepage()
			return outcome{reason: reason, seepage: seepage, cycling: -1}, err
		default:
			return outcome{reason: reason, cycling: -1}, nil
		}
	}
	return outcome{reason: run.Stalled, cycling: moved}, nil
}

// solvePositions finds the steady state of the links in their present positions.
func (s *solver) solvePositions() (run.Reason, error) {
	if err := s.prepare(); err != nil {
		return run.Running, err
	}
	for steps := 1; s.hasIterationsLeft(); steps++ {
		if err := s.step(); err != nil {
			return run.Running, err
		}
		converged := s.hasConverged()
		if !converged && steps > eagerSteps {
			continue
		}
		changed, err := s.switchStates(converged)
		if err != nil {
			return run.Running, err
		}
		if converged && !changed || s.active.repeats > stallLimit {
			residuals, _ := s.point.residuals()
			return kkt.Termination(residuals, s.job.Options.Tol), nil
		}
	}
	return run.IterationLimit, nil
}

// prepare makes the first states of a round solvable.
func (s *solver) prepare() error {
	s.active.restart()
	s.newton.findTypicalLosses()
	s.reach.update()
	if err := s.support.repair(&s.active, &s.point, s.job.Monitor); err != nil {
		return err
	}
	s.restart()
	return s.newton.analyse(s.job)
}

func (s *solver) step() error {
	length, err := s.newton.step(&s.point, &s.active, s.job.Options.Tol)
	if err != nil {
		return err
	}
	s.iterations++
	s.stall.Observe(s.point.residual)
	iterate := model.Iterate{Iteration: s.iterations, Objective: math.NaN(), Step: length}
	if s.job.Monitor.Watched() {
		iterate.X = s.point.linkFlows()
		iterate.Residuals, _ = s.point.residuals()
	}
	return s.job.Monitor.Report(iterate)
}

// switchStates moves the arcs whose states are violated, and reports whether there were any.
func (s *solver) switchStates(converged bool) (changed bool, err error) {
	const noise = 1e-6 // of an early step, in an arc that carries nothing
	tol := s.job.Options.Tol
	threshold, share := max(tol, noise), 1.0
	if converged {
		threshold, share = tol, s.active.visit()
	}
	if s.active.update(&s.point, tol, threshold, share) == 0 {
		return false, nil
	}
	if err := s.support.repair(&s.active, &s.point, s.job.Monitor); err != nil {
		return false, err
	}
	// The repair has undone every change, by opening a valve against its target.
	if converged && share == 1 && s.support.forced != nil && s.active.isUnchanged() {
		return false, s.support.forced
	}
	s.restart()
	return true, nil
}

// restart follows a change in the equations.
func (s *solver) restart() {
	s.newton.balanced = false
	s.stall.Reset()
	s.point.evaluate(s.active.state)
}

func (s *solver) hasIterationsLeft() bool {
	return s.iterations < s.job.Budget.Allowance(iterationLimit)
}

// hasConverged reports whether more steps in the present states are of no use. A small residual is not
// enough, as a wide pipe loses almost no head whatever its flow; so the last step must be small too.
func (s *solver) hasConverged() bool {
	p, tol := &s.point, s.job.Options.Tol
	return p.residual <= tol && s.newton.stepSize <= math.Sqrt(tol)*p.flowScale || s.stall.Idle() > stallLimit || math.IsNaN(p.residual)
}

// hasHead reports whether a node's head is determined.
func (s *solver) hasHead(node int) bool { return s.reach.reached[node] && s.support.supported[node] }
