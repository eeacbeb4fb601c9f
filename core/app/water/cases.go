package water

import (
	"fmt"
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Study is the steady states at time zero of many cases, in the file's units. It is a success if each case
// has a steady state or is shown to have none. It has no X or Potentials.
type Study struct {
	model.Result
	Cases []Case
	// HasAvailable says that the available fire flows were sought.
	HasAvailable bool
	// Warnings are those of the network as it stands.
	Warnings []Warning
}

// Case is one junction's fire flow, or one link's closure. A number that it does not have is NaN.
type Case struct {
	ID     string
	Status model.Status
	// Shortfall is the demand that is not met, because it is cut off, starved by a valve or short of pressure.
	Shortfall float64
	// CutOff counts the junctions whose demand no source reaches.
	CutOff int
	// LowestPressure is the least at any junction with demand that a source reaches, which is LowestNode.
	LowestPressure float64
	LowestNode     string
	// StaticPressure and Pressure are the junction's own, without the fire flow and with it. Available is the
	// fire flow that leaves it at the least pressure asked for.
	StaticPressure, Pressure, Available float64

	reason     run.Reason
	residuals  model.Residuals
	iterations int
}

// baseline is the steady state that each case starts from.
type baseline struct {
	solved *solver
	// positions are the links' before any control on pressure has acted.
	positions []inp.Position
	// switched lists the links that have since moved.
	switched []int
}

// worker solves cases one after another. What it solved before a reset has no effect after it.
type worker struct {
	base   *baseline
	solver *solver
	// converged says that the last solve found a steady state.
	converged bool
}

// clearCase takes back the last case's demands and what its controls did, but keeps its flows and heads.
func (w *worker) clearCase() {
	s := w.solver
	s.overrides.isolated, s.iterations = -1, 0
	s.restoreDisplaced()
	for _, control := range s.net.input.Switches {
		s.move(control.Link, w.base.positions[control.Link])
	}
	copy(s.net.firm, w.base.solved.net.firm)
}

// reset follows clearCase, and returns the flows, heads and states to the baseline.
func (w *worker) reset() {
	s, base := w.solver, w.base.solved
	copy(s.point.flow, base.point.flow)
	copy(s.point.heads, base.point.heads)
	copy(s.point.loss, base.point.loss)
	copy(s.active.state, base.active.state)
	copy(s.point.slope, base.point.slope)
	copy(s.point.evaluatedAt, base.point.evaluatedAt)
	s.active.fresh = s.active.fresh[:0]
	s.point.flowScale = base.point.flowScale
	for _, k := range w.base.switched {
		s.place(k, w.base.positions[k])
	}
}

// solve finds the steady state of the case that has been set up, and describes it.
func (w *worker) solve(c *Case) error {
	s, units := w.solver, &w.solver.net.input.Units
	o, err := s.solveWarm()
	if err != nil {
		return err
	}
	w.converged = o.reason == run.Converged
	c.reason, c.residuals, c.iterations = o.reason, o.residuals, s.iterations
	c.Status, _ = s.judge(&o)
	if o.cutOff != nil {
		c.CutOff = len(o.cutOff.Nodes)
	}
	if short := o.shortage(); short != nil {
		c.Shortfall = short.Shortfall * units.Flow.Size
	}
	if !o.reason.OffersSolution() {
		return nil
	}
	net, lowest, at := s.net, math.Inf(1), -1
	for i, asked := range net.asked {
		if pressure := s.point.heads[i] - net.elevation[i]; pressure < lowest && (asked > 0 || net.firm[i] > 0) && s.hasHead(i) {
			lowest, at = pressure, i
		}
	}
	if at >= 0 {
		c.LowestPressure, c.LowestNode = lowest*units.Pressure.Size, net.input.Nodes[at].ID
	}
	unmet := 0.0
	for _, j := range net.consumer {
		if j >= 0 {
			unmet += max(net.arcs[j].upper-s.point.flow[j], 0)
		}
	}
	if o.cutOff != nil {
		unmet += o.cutOff.Shortfall
	}
	c.Shortfall = unmet * units.Flow.Size
	return nil
}

// study solves the network as it stands, and then shares the cases among the cores. noun is what an ID stands for,
// and batches groups the cases that are alike enough to start from one another.
func (n *Network) study(noun string, ids []string, batches func(*statement) [][]int, options *model.Options, solveCase func(w *worker, at int, c *Case) error) (*Study, error) {
	job, err := n.newJob(options, true)
	if err != nil {
		return nil, err
	}
	threads := max(1, min(job.Limits.Threads, len(ids)))
	if _, err := memory.Afford("solving these cases", int64(threads+1)*n.solverBytes()); err != nil {
		return nil, err
	}
	kept := n.takeWorkspace()
	defer n.kept.Store(kept)
	s, o, err := kept.solveAtStart(&n.file.Network, silenced(job))
	if err != nil {
		return nil, err
	}
	if !o.reason.OffersSolution() {
		o.cutOff = nil
		failed := &Study{Result: s.verdict(&o), Warnings: s.steadyWarnings(&o)}
		failed.Message, failed.Seconds = "before any case, "+failed.Message, job.Monitor.Seconds()
		return failed, nil
	}
	nan := math.NaN()
	cases := make([]Case, len(ids))
	for at, id := range ids {
		cases[at] = Case{ID: id, Shortfall: nan, LowestPressure: nan, StaticPressure: nan, Pressure: nan, Available: nan}
	}
	team := &team{progress: newProgress(job), base: newBaseline(s), workers: make([]*worker, threads), cases: cases, batches: batches(s.net), solveCase: solveCase}
	parallel.RunWatched(threads, len(team.batches), team.work, team.watch)
	stopped := run.ReasonFor(team.failure())
	if err := team.failure(); err != nil && stopped == run.Running {
		return nil, err
	}
	return &Study{Result: summarise(noun, cases, stopped, job), Cases: cases, Warnings: s.steadyWarnings(&o)}, nil
}

func newBaseline(solved *solver) *baseline {
	input := solved.net.input
	start, _ := newSolver(input, solved.job, nil)
	b := &baseline{solved: solved, positions: start.net.positions}
	for k, position := range b.positions {
		if position != solved.net.positions[k] {
			b.switched = append(b.switched, k)
		}
	}
	return b
}

// summarise gives a status to the cases that were not reached, and to the whole.
func summarise(noun string, cases []Case, stopped run.Reason, job *run.Run) model.Result {
	var total tally
	var infeasible, unsolved []string
	reason, left := run.Converged, 0
	for at := range cases {
		c := &cases[at]
		total.iterations += c.iterations
		switch {
		case c.reason == run.Running || c.reason.IsExternal():
			c.Status, left = kkt.Grant(stopped, c.residuals, job.Options.Tol), left+1
		case c.reason.OffersSolution():
			total.add(c.residuals)
		case c.reason != run.LeastViolation:
			reason, unsolved = c.reason, append(unsolved, c.ID)
		}
		if c.Status == model.Infeasible {
			infeasible = append(infeasible, c.ID)
		}
	}
	message := fmt.Sprintf("%d of %d cases were solved", len(cases)-left-len(unsolved), len(cases))
	if left > 0 {
		reason, message = stopped, "stopped when "+message
	}
	if infeasible != nil {
		message += fmt.Sprintf("; in %d some demand cannot be met: %s", len(infeasible), text.List(noun, infeasible))
	}
	if unsolved != nil {
		message += "; no steady state was found for " + text.List(noun, unsolved)
	}
	result := total.result(reason, job)
	result.Message = message
	return result
}

// Closures takes each link out of service in turn, whatever its controls say; nil is every link.
func (n *Network) Closures(links []string, options *model.Options) (*Study, error) {
	input := &n.file.Network
	chosen, err := choose("links", links, len(n.Links), n.file.LinkIndex)
	if err != nil {
		return nil, err
	}
	singly := func(*statement) (batches [][]int) {
		for at := range chosen {
			batches = append(batches, []int{at})
		}
		return batches
	}
	return n.study("link", linkIDs(input, chosen), singly, options, func(w *worker, at int, c *Case) error {
		s, k := w.solver, chosen[at]
		s.place(k, inp.Position{Status: inp.Closed})
		s.overrides.isolated = k
		defer s.place(k, w.base.positions[k])
		return w.solve(c)
	})
}
