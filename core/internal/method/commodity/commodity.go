// Package commodity routes many commodities over one network, at the least convex cost of the arcs' totals.
// docs/routing.md describes it.
//
// It is column generation over cycles. A pass finds each commodity's shortest routes, and adds the pieces that
// save to its bush. Rounds of Newton steps then move the flow round the cycles of all the bushes at once.
package commodity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	defaultMaxIter = 2000
	// mostIdle passes may go by without a lower residual.
	mostIdle = 50
	// Between two passes, up to mostRounds rounds cut the excess cost by the factor forcing.
	mostRounds, forcing = 10, 0.2
	// Above earlyGap the shortcuts are many and long, so a pass leaves out more of them.
	earlyGap, earlyLeftOut, lateLeftOut = 0.005, 0.6, 0.15
)

// Task is a valid problem with its demand, as a part of a run.
type Task struct {
	Run   *run.Run
	Graph *roads.Graph
	// Functions has the terms of the objective, whose bounds are those of the arcs' totals.
	Functions *eval.Functions
	// Warm is an earlier answer, or nil. WarmEdges has the edge that each of its edges has become, or None.
	Warm      *Answer
	WarmEdges []int32
}

// Answer is where a run has ended. Its outcome has the totals as X, and minus the tolls as ReducedCosts.
type Answer struct {
	run.Outcome
	Flows *Flows
	// Lengths goes with the reason LeastViolation. Under them the trips need more than the upper bounds can give.
	Lengths []float64
	// Prices has the marginal costs, with the tolls, of the last pass.
	Prices []float64

	prices  *prices
	damping float64
}

type solver struct {
	job    *run.Run
	flows  *Flows
	router *router
	prices *prices
	step   step
	tolls  tollSchedule

	// toll and price are each arc's toll, and its slope with that.
	toll, price []float64
	residuals   model.Residuals
	iterations  int
}

// Solve routes the trips until the relative gap, and any excess over an upper bound, is at most tol.
func Solve(task *Task) (*Answer, error) {
	s, err := newSolver(task)
	if err != nil {
		return nil, err
	}
	answer := &Answer{Flows: s.flows, prices: s.prices, Prices: s.price}
	if err = s.start(task); err == nil {
		answer.Reason, err = s.solve(task.Warm == nil, true)
	}
	if answer.Reason == run.LeastViolation {
		answer.Lengths, err = s.findLargestShare()
		if answer.Lengths == nil && err == nil {
			answer.Reason, err = s.solve(false, false)
		}
	}
	answer.X, answer.ReducedCosts = s.flows.Total, floats.ScaleTo(make([]float64, len(s.toll)), -1, s.toll)
	answer.damping = s.step.model.newton.damping
	answer.Objective, answer.Residuals = s.prices.objective, s.residuals
	answer.Method, answer.Iterations, answer.MinorIterations = "commodity", s.iterations, s.step.model.steps
	_, err = answer.End(err)
	return answer, err
}

func newSolver(task *Task) (*solver, error) {
	// A commodity uses about a third of the vertices, and a fifth of those lie on cycles.
	const bytesPerVertex, bytesPerThreadVertex, bytesPerEdge = 3, 150, 200
	g, job := task.Graph, task.Run
	bytes := int64(g.Vertices)*int64(bytesPerVertex*len(g.Commodities)+bytesPerThreadVertex*job.Limits.Threads) + bytesPerEdge*int64(len(g.Tail))
	if err := job.Limits.Reserve("keeping the routes of every origin", bytes); err != nil {
		return nil, err
	}
	s := &solver{
		job: job, flows: newFlows(g), router: newRouter(g, job), prices: newPrices(task.Functions, task.Functions.Cost.Upper),
		toll: make([]float64, g.Arcs), price: make([]float64, g.Arcs), residuals: model.Residuals{Feasibility: 1, Complementarity: 1},
	}
	s.step = newStep(&s.router.groups, g.Arcs, len(g.Tail), job.Limits.Threads)
	return s, nil
}

func (s *solver) start(task *Task) error {
	g := s.flows.graph
	var earlier *roads.Graph
	if task.Warm != nil {
		earlier = task.Warm.Flows.graph
	}
	if err := g.Contract(earlier, s.job.Limits); err != nil {
		return err
	}
	if err := s.prices.survey(g.TotalTrips() / math.Sqrt(float64(g.Arcs+1))); err != nil || task.Warm == nil {
		return err
	}
	return s.adopt(task.Warm, task.WarmEdges)
}

// solve alternates passes and rounds. A cold run prices the arcs afresh while it first loads them.
// With suspicious set, it ends with the reason LeastViolation once the tolls fail to clear the excess flows.
func (s *solver) solve(cold, suspicious bool) (run.Reason, error) {
	stall, tol := run.NewStallDetector(0.99), s.job.Options.Tol
	for first := true; ; first = false {
		excess, err := s.pass(cold && first)
		if err == nil {
			err = s.job.Monitor.Report(model.Iterate{Iteration: s.iterations, X: s.flows.Total, Objective: s.prices.objective, Residuals: s.residuals, Step: s.step.length})
		}
		stall.Observe(s.residuals.Max())
		switch {
		case err != nil:
			return run.Running, err
		case s.residuals.Max() <= tol:
			return run.Converged, nil
		case s.iterations >= s.job.Budget.Allowance(defaultMaxIter):
			return run.IterationLimit, nil
		case suspicious && s.residuals.Feasibility > tol && (s.tolls.isFailing() || stall.Idle() >= mostIdle):
			return run.LeastViolation, nil
		case stall.Idle() >= mostIdle:
			return run.Stalled, nil
		}
		s.iterations++
		if cold && first { // the bushes are trees
			continue
		}
		if err := s.improve(excess); err != nil {
			return run.Running, err
		}
	}
}

// pass measures the flows against the shortest routes, and returns what they cost beyond those.
func (s *solver) pass(loading bool) (excess float64, err error) {
	f := s.flows
	var reprice func([]float64) error
	stages := 1
	if loading {
		stages, reprice = loadingStages, func(x []float64) error { return s.reprice(x, loadingStages) }
	}
	if err := s.reprice(f.Total, stages); err != nil {
		return 0, err
	}
	s.router.leftOut = lateLeftOut
	if s.iterations > 0 && s.residuals.Complementarity > earlyGap {
		s.router.leftOut = earlyLeftOut
	}
	sums, err := s.router.pass(f, reprice)
	if err != nil {
		return 0, err
	}
	spent, tolls := floats.Dot(s.price, f.Total)+sums.fixed, floats.Dot(s.toll, f.Total)
	if !vec.IsFinite(spent) {
		return 0, errOverflow
	}
	excess = max(0, spent-sums.cheapest)
	s.prices.objective += sums.fixed
	s.tolls.setScale(s.prices, f.Total, spent-tolls)
	s.residuals = model.Residuals{Feasibility: s.prices.violation(f.Total)}
	if gap := excess + s.prices.slackCost(f.Total, s.toll); gap > 0 {
		s.residuals.Complementarity = gap / max(spent-tolls, leastPaid*spent)
	}
	vec.Raise(&s.residuals.Complementarity, sums.moved) // the prices are those of the flows before
	return excess, nil
}

// leastPaid is the least share of the cost, tolls included, that a gap is relative to.
const leastPaid = 1e-3

func (s *solver) reprice(x []float64, stages int) error {
	if err := s.prices.evaluate(x); err != nil {
		return err
	}
	if err := s.prices.requireRising(); err != nil {
		return err
	}
	s.prices.write(x, s.toll, s.price)
	s.router.setPrices(s.flows.graph, s.price, stages)
	return nil
}

// improve takes rounds until the bushes hold a small share of the excess cost.
func (s *solver) improve(excess float64) error {
	x := s.flows.Total
	s.tolls.moveKnees(s.prices, x, excess)
	first, goal := true, forcing*excess
	if !s.prices.bounded { // no toll waits on a measure of the excess, so one deeper round that goes as planned will do
		goal /= 2
	}
	for range mostRounds {
		within, err := s.step.take(s.router, s.flows, s.prices, goal)
		if err != nil {
			return err
		}
		changed := s.tolls.update(s.prices, x, within, excess, first)
		first = first && !changed
		if !changed && (within <= forcing*excess || s.step.length == 0 || !s.prices.bounded && s.step.left <= goal) {
			break
		}
	}
	return nil
}

func newFlows(g *roads.Graph) *Flows {
	return &Flows{graph: g, bushes: make([]bush, len(g.Commodities)), Total: make([]float64, g.Arcs), next: make([]float64, g.Arcs), Share: 1}
}

func (f *Flows) clone() *Flows {
	copied := newFlows(f.graph)
	copy(copied.Total, f.Total)
	for k, b := range f.bushes {
		copied.bushes[k] = bush{branches: slices.Clone(b.branches), flows: slices.Clone(b.flows), idle: slices.Clone(b.idle)}
	}
	return copied
}

// Reader returns a function that writes the flow of a commodity. Each thread needs its own.
func (f *Flows) Reader() func(commodity int, out *roads.Flow) {
	l := newLoader(f.graph)
	return func(k int, out *roads.Flow) {
		l.load(&f.bushes[k], &f.graph.Commodities[k], f.Share, nil)
		l.write(out)
	}
}

type undefined string

func (u undefined) Error() string { return string(u) }
func (u undefined) Unwrap() error { return model.ErrUndefined }

const errOverflow = undefined("an arc's cost overflows at the flow that it must carry")
