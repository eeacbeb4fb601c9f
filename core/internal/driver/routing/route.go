// Package routing runs one solve of many commodities: the plain step, the method and the check. It also answers questions about the routes.
package routing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/method/commodity"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Routes is the flows of many commodities. X has each arc's total, and ReducedCosts minus the toll that keeps it
// within its upper bound. It refers to the demand's trips, which must not change while it is in use.
type Routes struct {
	model.Result
	// RelativeGap is the share of the cost paid that lies above the cheapest routes, at marginal costs with every toll.
	RelativeGap float64
	// Share is the part of the trips that the flows carry. It is 1 unless they do not fit, and is then the most that does.
	Share float64
	// Unreachable lists the trips that have no route. The status is then infeasible, and the flows are those of the others.
	Unreachable []model.Pair

	graph  *roads.Graph
	arcOf  []int // by edge: the caller's arc that it begins, or -1
	names  []arcName
	answer *commodity.Answer
	prices []float64
	job    *run.Run
	// read writes the proportional flow of a commodity, once split has found those. reading guards it.
	read    func(commodity int, out *roads.Flow)
	reading sync.Mutex
}

// Solve is core.Route.
func Solve(problem *model.Problem, demand *model.Demand, options *model.Options, warm *Routes) (*Routes, error) {
	if problem == nil || demand == nil {
		return nil, errors.New("problem or demand is nil")
	}
	if err := problem.Validate(); err != nil {
		return nil, err
	}
	if err := demand.Validate(problem); err != nil {
		return nil, err
	}
	plain, err := reform.NewPlain(problem)
	if err != nil {
		return nil, err
	}
	task, err := newTask(plain.Problem(), plain.Demand(demand), cmp.Or(options, model.DefaultOptions()))
	if err != nil {
		return nil, err
	}
	names := nameArcs(problem.Network, plain)
	if warm != nil {
		if warm.answer == nil {
			return nil, errors.New("warm_start has no routes")
		}
		task.Warm, task.WarmEdges = warm.answer, task.Graph.Match(warm.graph, matchArcs(warm.names, names))
	}
	task.Run.Monitor.Note("method commodity: %d arcs, %d commodities", task.Graph.Arcs, len(task.Graph.Commodities))
	answer, err := commodity.Solve(task)
	if err != nil {
		return nil, err
	}
	return conclude(task, answer, plain, names)
}

func newTask(p *model.Problem, demand *model.Demand, options *model.Options) (*commodity.Task, error) {
	if options.Method != "auto" {
		return nil, fmt.Errorf("option method is %q, but routing has only auto", options.Method)
	}
	if options.WarmStart != nil {
		return nil, errors.New("a warm_start for routing must be earlier routes: the arcs' totals do not tell each origin's")
	}
	job, err := run.New(options)
	if err != nil {
		return nil, err
	}
	cost, err := law.Compile(p.Terms, p.Lower, p.Upper)
	if err != nil {
		return nil, err
	}
	narrowed := *p
	narrowed.Upper = cost.Upper
	return &commodity.Task{Run: job, Graph: roads.New(&narrowed, demand), Functions: eval.New(&narrowed, cost)}, nil
}

// conclude has the answer checked, unless the run was stopped from outside.
func conclude(task *commodity.Task, answer *commodity.Answer, plain *reform.Plain, names []arcName) (*Routes, error) {
	job, reason := task.Run, answer.Reason
	r := &Routes{graph: task.Graph, names: names, answer: answer, job: job, Share: answer.Flows.Share, RelativeGap: answer.Residuals.Complementarity}
	r.Result = model.Result{
		Message: answer.Detail, Method: answer.Method, X: answer.X, Objective: answer.Objective, ReducedCosts: answer.ReducedCosts,
		Residuals: answer.Residuals, Iterations: answer.Iterations, MinorIterations: answer.MinorIterations,
	}
	r.prices, r.arcOf = answer.Prices, plain.Entries()
	for len(r.arcOf) < len(r.graph.Tail) {
		r.arcOf = append(r.arcOf, -1)
	}
	var err error
	if !reason.IsExternal() && reason != run.Undefined {
		reason, err = r.check(task)
	}
	if err := kkt.Conclude(&r.Result, reason, err, job.Options.Tol); err != nil {
		return nil, err
	}
	plain.BackRouted(&r.Result)
	if r.Message == "" {
		r.Message = r.describe()
	}
	r.Evaluations, r.Seconds = task.Functions.Evaluations, job.Monitor.Seconds()
	job.Monitor.Note("%s: %s", r.Status, r.Message)
	return r, nil
}

// check replaces the method's figures by the check's, and returns the reason that they bear out.
func (r *Routes) check(task *commodity.Task) (run.Reason, error) {
	answer, limits, tol := r.answer, r.job.Limits, r.job.Options.Tol
	tolls := make([]float64, len(r.ReducedCosts))
	for a, reduced := range r.ReducedCosts {
		tolls[a] = -reduced
	}
	found, err := kkt.CheckRouting(&kkt.Routing{Graph: r.graph, Reader: answer.Flows.Reader, Share: r.Share, Tolls: tolls}, task.Functions, limits)
	if err != nil {
		return answer.Reason, err
	}
	r.X, r.prices, r.Objective, r.Residuals = found.Total, found.Prices, found.Objective, found.Residuals
	r.RelativeGap, r.Unreachable = found.RelativeGap, found.Unreachable
	if r.Infeasibility, err = found.ProveInfeasible(r.graph, answer.Lengths, task.Functions.Cost.Upper, limits); r.Infeasibility != nil {
		const nearlyFull = 1 - 1e-3 // the proof may give a slight length to an arc that the last flows have relieved
		r.Infeasibility.Arcs = slices.DeleteFunc(r.Infeasibility.Arcs, func(a int) bool { return r.X[a] < nearlyFull*task.Functions.Cost.Upper[a] })
		return run.LeastViolation, err
	}
	if r.Share < 1 { // some trips are left out, and without proof that they must be
		r.Residuals.Feasibility = max(r.Residuals.Feasibility, 1-r.Share)
	}
	if answer.Reason == run.IterationLimit {
		return answer.Reason, err
	}
	return kkt.Termination(r.Residuals, tol), err
}

// describe explains the status in one sentence.
func (r *Routes) describe() string {
	state := fmt.Sprintf("a relative gap of %.1e", r.RelativeGap)
	if excess := r.Residuals.Feasibility; excess > max(r.RelativeGap, r.job.Options.Tol) {
		state += fmt.Sprintf(" and a flow %.1e above its bound", excess)
	}
	switch {
	case r.Status == model.Optimal:
		return fmt.Sprintf("the relative gap is %.1e", r.RelativeGap)
	case r.Status == model.Infeasible && r.Share < 1:
		return fmt.Sprintf("the trips do not fit: %d arcs are full once %.6g of them are routed", len(r.Infeasibility.Arcs), r.Share)
	case r.Status == model.Infeasible:
		first, others := r.Unreachable[0], ""
		if count := len(r.Unreachable); count > 1 {
			others = fmt.Sprintf(", the first of %d such pairs", count)
		}
		return fmt.Sprintf("%.6g trips have no route, from %d to %d%s; the rest are assigned with %s",
			r.Infeasibility.Shortfall, r.graph.Source[first.Origin], r.graph.Source[first.Destination], others, state)
	case r.Status == model.IterationLimit:
		return fmt.Sprintf("stopped after %d iterations with %s", r.Iterations, state)
	case r.Status == model.TimeLimit:
		return "stopped at the time limit with " + state
	case r.Status == model.Interrupted:
		return "stopped on request with " + state
	}
	return "no more progress was made, with " + state
}
