// Package traffic assigns trips between many origins and destinations to a road network,
// at the user equilibrium or the system optimum, by Dial's Algorithm B (2006).
package traffic

import (
	"errors"
	"fmt"
	"math"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Link is a one-way road. At a flow x its cost to each traveller is
//
//	Time (1 + Alpha (x / Capacity)^Beta) + Charge.
type Link struct {
	Tail, Head                  int
	Time, Alpha, Capacity, Beta float64
	// Charge is any cost that does not depend on the flow, in units of time.
	Charge float64
}

// Demand is a number of trips between two nodes. Those from a node to itself use no link.
type Demand struct {
	Origin, Destination int
	Trips               float64
}

// Problem is a network and its demands. Nodes are numbered from zero.
type Problem struct {
	Nodes int
	// FirstThrough is the lowest node that a route may pass through. Those below it are
	// zone centroids, where routes only begin and end.
	FirstThrough int
	Links        []Link
	Demands      []Demand
	// SystemOptimum asks for the least total cost, not the equilibrium of selfish routes.
	SystemOptimum bool
}

// Result is an assignment. X holds the link flows, and Objective is the Beckmann integral,
// or the total cost at the system optimum. Residuals.Complementarity is the relative gap.
type Result struct {
	model.Result
	// Times is each link's travel time, Costs adds its charge, and TotalCost is the sum of
	// flow times cost.
	Times, Costs []float64
	TotalCost    float64
	// Unreachable lists the demands that have no route. The status is then infeasible, and
	// the flows are those of the other demands.
	Unreachable []Demand
}

// Solve assigns the demands until the relative gap is at most options.Tol.
// Nil options are the defaults.
func Solve(problem *Problem, options *model.Options) (*Result, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	if options.Method != "auto" {
		return nil, fmt.Errorf("option method is %q, but traffic assignment has only auto", options.Method)
	}
	if options.WarmStart != nil {
		return nil, errors.New("traffic assignment takes no warm_start: link flows do not tell each origin's routes")
	}
	if err := problem.validate(); err != nil {
		return nil, err
	}
	job, err := run.New(options)
	if err != nil {
		return nil, err
	}
	s, err := newSolver(problem, job)
	if err != nil {
		return nil, err
	}
	return s.finish(s.solve())
}

func (p *Problem) validate() error {
	if p.Nodes < 0 || max(p.Nodes, len(p.Links)) >= math.MaxInt32 {
		return fmt.Errorf("a network cannot have %d nodes and %d links", p.Nodes, len(p.Links))
	}
	outside := func(u, v int) bool { return min(u, v) < 0 || max(u, v) >= p.Nodes }
	for k, link := range p.Links {
		if outside(link.Tail, link.Head) {
			return fmt.Errorf("links[%d] joins nodes %d and %d, but there are %d nodes", k, link.Tail, link.Head, p.Nodes)
		}
		if err := link.validate(); err != nil {
			return fmt.Errorf("links[%d]: %w", k, err)
		}
	}
	for k, d := range p.Demands {
		if outside(d.Origin, d.Destination) {
			return fmt.Errorf("demands[%d] joins nodes %d and %d, but there are %d nodes", k, d.Origin, d.Destination, p.Nodes)
		}
		if !isAmount(d.Trips) {
			return fmt.Errorf("demands[%d] has %v trips, but that must be finite and at least 0", k, d.Trips)
		}
	}
	return nil
}

func (l Link) validate() error {
	names := [...]string{"the free-flow time", "the factor B", "the power", "the capacity", "the cost at no flow"}
	for k, value := range [...]float64{l.Time, l.Alpha, l.Beta, min(l.Capacity, math.MaxFloat64), l.Time + l.Charge} {
		if !isAmount(value) {
			return fmt.Errorf("%s is %v, but must be finite and at least 0", names[k], value)
		}
	}
	if l.Capacity == 0 && l.congests() {
		return errors.New("the capacity is 0, which makes any flow take for ever; remove the link to close it")
	}
	return nil
}

func (l Link) congests() bool { return l.Time > 0 && l.Alpha > 0 && l.Beta > 0 }

func isAmount(value float64) bool { return value >= 0 && value <= math.MaxFloat64 }
