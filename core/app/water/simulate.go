package water

import (
	"fmt"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Simulation says how long to run, and what to keep.
type Simulation struct {
	// Hours replaces the file's duration, unless it is nil.
	Hours *float64
	// Nodes and Links are the IDs whose values are kept; nil is all of them.
	Nodes, Links []string
}

// Run is an extended-period run in the file's units. Its status is that of its worst step, and its
// residuals are the largest of any step. It has no X or Potentials.
type Run struct {
	model.Result
	Series
	// Steps counts the steady states, and End is the time of the last that was sought, in seconds.
	Steps int
	End   float64
	Pumps []PumpUse
	// Cost is that of all the energy, with the charge on the peak.
	Cost     float64
	Warnings []Warning
}

// mostHours keeps a run's times exact.
const mostHours = 1e9

// Simulate runs the network through time. If a step fails, or the run is stopped, what came before is kept.
// The option max_iter applies to each step, and the callback is told the share that is done as its Step.
func (n *Network) Simulate(what Simulation, options *model.Options) (*Run, error) {
	if err := n.file.RunFault; err != nil {
		return nil, err
	}
	job, err := n.newJob(options, false)
	if err != nil {
		return nil, err
	}
	input := &n.file.Network
	// As in EPANET, the file's duration does not cut the last step short.
	end, latest := input.Times.Duration, int64(math.MaxInt64)
	if hours := what.Hours; hours != nil && !(*hours >= 0 && *hours <= mostHours) {
		return nil, fmt.Errorf("hours is %v, but must be from 0 to %v", *hours, mostHours)
	} else if hours != nil {
		end = int64(math.Round(*hours * inp.Hour))
		latest = end
	}
	record, err := n.newRecorder(what, end)
	if err != nil {
		return nil, err
	}
	kept := n.takeWorkspace()
	defer n.kept.Store(kept)
	s, plan := newSolver(input, silenced(job), &kept.ordering)
	sim := &simulation{
		solver: s, plan: plan, rules: newRulebook(s, plan), meter: newMeter(input), record: record,
		progress: newProgress(job), end: end, latest: latest,
	}
	return sim.run()
}

// simulation is a run in progress.
type simulation struct {
	solver   *solver
	plan     *schedule
	rules    *rulebook
	meter    *meter
	record   *recorder
	faults   inspector
	progress *progress
	// The run stops at the first step that reaches end, and no step passes latest.
	end, latest int64
	total       tally
}

func (sim *simulation) run() (*Run, error) {
	s := sim.solver
	for {
		o, err := sim.solve()
		if err != nil {
			return nil, err
		}
		if !o.reason.OffersSolution() {
			return sim.finish(&o), nil
		}
		sim.total.add(o.residuals)
		sim.observe()
		if sim.plan.time >= sim.end {
			return sim.finish(nil), nil
		}
		if err := sim.advance(); run.ReasonFor(err) != run.Running {
			return sim.finish(&outcome{reason: run.ReasonFor(err)}), nil
		} else if err != nil {
			return nil, err
		}
		s.restoreDisplaced()
		sim.plan.apply(s)
	}
}

// solve finds the steady state of the present time. Where there is none it goes on as EPANET does: a valve that
// would starve a zone passes what the zone needs. Demand or inflow that no valve can serve is left out.
func (sim *simulation) solve() (outcome, error) {
	s := sim.solver
	for {
		s.iterations = 0
		o, err := s.solveWarm()
		sim.total.iterations += s.iterations
		if err != nil || o.starved == nil {
			return o, err
		}
		relieved := sim.relieve(o.starved)
		if !relieved {
			return o, nil
		}
	}
}

// relieve opens the valves that starve a zone or else drops its demands, and reports whether it changed anything.
func (sim *simulation) relieve(zone *shortage) (changed bool) {
	s := sim.solver
	for _, k := range zone.Arcs {
		link := &s.net.input.Links[k]
		limits := link.Kind == inp.FCV || link.Kind == inp.PSV || link.Kind == inp.PRV
		if limits && s.net.positions[k].Status == inp.Active && zone.has(link.Head) == (zone.need > 0) {
			s.displace(k, inp.Position{Status: inp.Open})
			changed = true
		}
	}
	if changed {
		return true
	}
	kind := cutOff
	if zone.need < 0 {
		kind = noWayOut
	}
	// The rest of the zone's demands balance what is left of these.
	total := 0.0
	for _, i := range zone.Nodes {
		total += max(s.net.firm[i]/zone.need, 0)
	}
	for _, i := range zone.Nodes {
		if s.net.firm[i]/zone.need > 0 {
			s.net.firm[i] *= max(0, 1-1/total)
			sim.plan.rationed = append(sim.plan.rationed, i)
			sim.faults.note(kind, i, sim.plan.time)
		}
	}
	return total > 0 && len(sim.plan.rationed) <= mostRations*len(s.net.firm)
}

// mostRations is how often in one step the demands may be cut, for each node, before the step has failed.
const mostRations = 4

func (sim *simulation) observe() {
	s, plan := sim.solver, sim.plan
	plan.measureInflows(&s.point)
	sim.meter.read(&s.point, plan.period)
	sim.faults.inspect(s, plan.time)
	sim.record.observe(s, plan.time)
	if job := sim.progress.job; job.Options.Verbose {
		job.Monitor.Note("%10s %4d iterations, residual %.1e", clockText(plan.time), s.iterations, s.point.residual)
	}
}

// advance moves to the next time at which a steady state is needed.
func (sim *simulation) advance() error {
	plan, start := sim.plan, sim.plan.time
	if err := sim.progress.report(sim.total.solves, float64(start)/float64(sim.end)); err != nil {
		return err
	}
	err := sim.rules.advance(min(plan.nextStep(sim.solver), sim.record.next-start, sim.latest-start))
	sim.meter.add(plan.time - start)
	for k := range plan.tanks {
		if t := &plan.tanks[k]; t.isOverdrawn() {
			sim.faults.note(tankOverdrawn, t.node, start)
		}
	}
	return err
}

// finish gathers the run, given the outcome of a step that failed, or nil.
func (sim *simulation) finish(failed *outcome) *Run {
	s, input := sim.solver, sim.solver.net.input
	r := &Run{Result: sim.total.result(run.Converged, s.job), Series: sim.record.series(), Steps: sim.total.solves, End: float64(sim.plan.time)}
	r.Evaluations = s.point.evaluations
	r.Pumps, r.Cost = sim.meter.totals()
	r.Warnings = append(sim.faults.warnings(input, true), fileWarnings(input, true)...)
	when := clockText(sim.plan.time)
	switch {
	case failed == nil:
		r.Message = fmt.Sprintf("ran to %s; at each of %d steps the flows, heads and valve states agree to %.0e", when, r.Steps, max(r.Residuals.Max(), s.job.Options.Tol))
		if len(sim.faults.found[cutOff])+len(sim.faults.found[noWayOut]) > 0 {
			r.Message += ", without the demand that was cut off"
		}
	case failed.reason.IsExternal():
		r.Status = kkt.Grant(failed.reason, r.Residuals, s.job.Options.Tol)
		r.Message = fmt.Sprintf("stopped at %s of %s; the results before that are kept", when, clockText(sim.end))
	default:
		failed.cutOff = nil
		step := s.verdict(failed)
		r.Status, r.Residuals, r.Infeasibility = step.Status, step.Residuals, step.Infeasibility
		r.Message = fmt.Sprintf("at %s, %s; the results before that are kept", when, step.Message)
	}
	return r
}
