package water

import (
	"cmp"
	"errors"
	"math"
	"slices"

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
	ordering   *ordering
	reach      reach
	support    support
	overrides  overrides
	stall      run.StallDetector
	iterations int
}

// outcome is how the search for a steady state ended.
type outcome struct {
	// reason and residuals are those of the network without the demand that is cutOff.
	reason    run.Reason
	residuals model.Residuals
	// starved is a zone that its valves cannot serve, so that there is no steady state.
	cutOff, starved *shortage
	// cycling holds a link that the controls never left at rest.
	cycling []int
	// seepage is the sum of the trickles that the answer allows for.
	seepage float64
}

// shortage returns the demand that cannot be met, or nil.
func (o *outcome) shortage() *shortage {
	if o.reason.IsExternal() || o.cycling != nil {
		return nil
	}
	return cmp.Or(o.cutOff, o.starved)
}

// newSolver returns a solver at its cold start, and the schedule that has put it at time zero.
func newSolver(input *inp.Network, job *run.Run, kept *ordering) (*solver, *schedule) {
	net := newStatement(input)
	s := &solver{
		job: job, net: net, point: newPoint(net), active: newActiveSet(net), newton: newNewton(net), ordering: kept,
		reach: newReach(net), support: newSupport(net), overrides: overrides{isolated: -1}, stall: run.NewStallDetector(0.5),
	}
	plan := newSchedule(input)
	plan.apply(s)
	s.newton.findTypicalLosses()
	s.startCold()
	return s, plan
}

func (s *solver) startCold() {
	s.point.levelHeads()
	s.active.fresh = s.active.fresh[:0]
	for j := range s.net.arcs {
		s.active.begin(int32(j), s.point.flow)
	}
}

// startFrom takes the flows and heads of an earlier answer, in the file's units. One that is NaN keeps its cold start.
func (s *solver) startFrom(flows, heads []float64) {
	const wildest = 1e12 // feet, or cubic feet a second
	net, p, units := s.net, &s.point, s.net.input.Units
	for i, head := range heads {
		if !net.fixed[i] && math.Abs(head) < wildest {
			p.heads[i] = head / units.Length.Size
		}
	}
	s.active.fresh = slices.DeleteFunc(s.active.fresh, func(j int32) bool { return int(j) < len(flows) && math.Abs(flows[j]) < wildest })
	for k, q := range flows {
		if math.Abs(q) < wildest {
			// Rounding in the change of units must not take a flow off its bound.
			if q == net.arcs[k].upper*units.Flow.Size {
				q = math.Inf(1)
			}
			s.active.resume(int32(k), q/units.Flow.Size, p)
		}
	}
	for k, back := range net.returns {
		s.active.resume(int32(back), -flows[k]/units.Flow.Size, p)
	}
	for j := int32(net.firstOutlet()); int(j) < len(net.arcs); j++ {
		if math.Abs(heads[net.tail[j]]) < wildest {
			s.active.resume(j, net.outflow(j, p.heads[net.tail[j]]), p)
		}
	}
}

// solveWarm is solve from the present point, and from a cold start if that finds no steady state.
func (s *solver) solveWarm() (outcome, error) {
	o, err := s.solve()
	if err != nil || o.reason == run.Converged || o.reason.IsExternal() || !s.hasIterationsLeft() {
		return o, err
	}
	s.startCold()
	return s.solve()
}

// solve finds a steady state, lets the controls on pressure act, and does so again until none acts.
func (s *solver) solve() (o outcome, err error) {
	// Each control may need the one before it to have acted; more rounds than that are a cycle.
	for rounds := len(s.net.input.Switches) + 3; ; rounds-- {
		o, err = s.solvePositions()
		o.cutOff = s.reach.cutOff
		moved := -1
		if o.starved != nil || o.reason.OffersSolution() {
			moved = s.applySwitches(o.shortage(), o.starved == nil)
		}
		if moved < 0 {
			break
		}
		if rounds == 1 {
			return outcome{reason: run.Stalled, cycling: []int{moved}}, nil
		}
	}
	if o.reason.OffersSolution() && o.cutOff == nil {
		err = s.addSeepage(&o)
	}
	if reason := run.ReasonFor(err); reason != run.Running {
		return outcome{reason: reason}, nil
	}
	return o, err
}

// solvePositions finds the steady state of the links in their present positions.
func (s *solver) solvePositions() (outcome, error) {
	o, err := s.iterate()
	if starved, ok := errors.AsType[*shortage](err); ok {
		return outcome{reason: run.LeastViolation, starved: starved}, nil
	}
	return o, err
}

// iterate is the loop of Newton steps and changes of state. A zone that cannot be served ends it with a shortage.
func (s *solver) iterate() (outcome, error) {
	if err := s.prepare(); err != nil {
		return outcome{}, err
	}
	for steps := 1; s.hasIterationsLeft(); steps++ {
		if err := s.step(); err != nil {
			return outcome{}, err
		}
		converged := s.hasConverged()
		if !converged && steps > eagerSteps {
			continue
		}
		changed, err := s.switchStates(converged)
		if err != nil {
			return outcome{}, err
		}
		if converged && !changed || s.active.repeats > stallLimit {
			residuals := s.point.residuals()
			return outcome{reason: kkt.Termination(residuals, s.job.Options.Tol), residuals: residuals}, nil
		}
	}
	return outcome{reason: run.IterationLimit}, nil
}

// prepare makes the first states of a round solvable.
func (s *solver) prepare() error {
	s.active.restart()
	s.reach.update()
	if err := s.support.repair(&s.active, &s.point, s.job.Monitor); err != nil {
		return err
	}
	s.net.unwatchPlainArcs()
	s.restart()
	if s.newton.system.laplacian != nil {
		return nil
	}
	return s.newton.analyse(s.job, s.ordering)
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
		iterate.Residuals = s.point.residuals()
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
	s.newton.balanced, s.newton.current = false, false
	s.stall.Reset()
	s.point.reevaluate(s.active.state)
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

// head returns a node's head, or NaN if it is undetermined.
func (s *solver) head(node int) float64 {
	if !s.hasHead(node) {
		return math.NaN()
	}
	return s.point.heads[node]
}

// hasHead reports whether a node's head is determined.
func (s *solver) hasHead(node int) bool {
	return s.reach.nodes.marked[node] && s.support.nodes.marked[node]
}
