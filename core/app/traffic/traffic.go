// Package traffic assigns trips between many origins and destinations to a road network, at the user
// equilibrium or the system optimum. It is core.Route with the costs of the Bureau of Public Roads.
package traffic

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"nlpnet/core"
	"nlpnet/core/internal/graph/roads"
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
	return problem.solve(options, func(node int) int { return node })
}

// solve names the nodes by their numbers in its message.
func (p *Problem) solve(options *model.Options, number func(node int) int) (*Result, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	demand := p.demand()
	routes, err := core.Route(p.network(), demand, options, nil)
	if err != nil {
		return nil, err
	}
	result := &Result{Result: routes.Result, Times: make([]float64, len(p.Links)), Costs: make([]float64, len(p.Links))}
	result.ReducedCosts = nil
	for k, link := range p.Links {
		result.Times[k] = link.timeAt(result.X[k])
		result.Costs[k] = result.Times[k] + link.Charge
		result.TotalCost += result.X[k] * result.Costs[k]
	}
	for _, pair := range routes.Unreachable {
		result.Unreachable = append(result.Unreachable, Demand{demand.Zones[pair.Origin], demand.Zones[pair.Destination], pair.Trips})
	}
	if len(result.Unreachable) > 0 {
		const ends = "from %d to %d"
		from, to := result.Unreachable[0].Origin, result.Unreachable[0].Destination
		result.Message = strings.Replace(result.Message, fmt.Sprintf(ends, from, to), fmt.Sprintf(ends, number(from), number(to)), 1)
	}
	return result, nil
}

// network states the links with the objective whose slope is a traveller's cost or, for the system optimum, everyone's.
func (p *Problem) network() *model.Problem {
	count := len(p.Links)
	network := &model.Network{Tail: make([]int, count), Head: make([]int, count), Supply: make([]float64, p.Nodes)}
	fixed, congesting := make([]float64, count), model.Term{Law: "bpr", Arcs: []int{}, Parameters: make([][]float64, 4)}
	for k, link := range p.Links {
		network.Tail[k], network.Head[k], fixed[k] = link.Tail, link.Head, link.timeAt(0)+link.Charge
		if !link.congests() || math.IsInf(link.Capacity, 1) {
			continue
		}
		if p.SystemOptimum {
			link.Alpha *= link.Beta + 1
		}
		fixed[k], congesting.Arcs = link.Charge, append(congesting.Arcs, k)
		for i, value := range [...]float64{link.Time, link.Capacity, link.Alpha, link.Beta} {
			congesting.Parameters[i] = append(congesting.Parameters[i], value)
		}
	}
	stated := &model.Problem{Network: network, Lower: make([]float64, count), Upper: slices.Repeat([]float64{math.Inf(1)}, count)}
	stated.Terms = []model.Term{{Law: "linear", Parameters: [][]float64{fixed}}}
	if len(congesting.Arcs) > 0 {
		stated.Terms = append(stated.Terms, congesting)
	}
	return stated
}

// demand states the trips as a sparse matrix over the nodes that have any.
func (p *Problem) demand() *model.Demand {
	d, zoneOf := &model.Demand{Zones: []int{}}, make([]int, p.Nodes)
	for _, pair := range p.Demands {
		zoneOf[pair.Origin], zoneOf[pair.Destination] = 1, 1
	}
	for node, used := range zoneOf {
		if used > 0 {
			zoneOf[node], d.Zones = len(d.Zones), append(d.Zones, node)
		}
		if node < p.FirstThrough {
			d.Centroids = append(d.Centroids, node)
		}
	}
	origins := make([]int32, len(p.Demands))
	for k, pair := range p.Demands {
		origins[k] = int32(zoneOf[pair.Origin])
	}
	first, sorted := roads.GroupBy(origins, len(d.Zones))
	trips := model.Trips{Columns: make([]int, len(sorted)), Values: make([]float64, len(sorted))}
	for _, start := range first {
		trips.RowStart = append(trips.RowStart, int(start))
	}
	for k, given := range sorted {
		trips.Columns[k], trips.Values[k] = zoneOf[p.Demands[given].Destination], p.Demands[given].Trips
	}
	d.Classes = []model.Trips{trips}
	return d
}

func (l Link) timeAt(flow float64) float64 {
	switch {
	case l.Beta == 0:
		return l.Time * (1 + l.Alpha)
	case !l.congests():
		return l.Time
	}
	return l.Time * (1 + l.Alpha*math.Pow(flow/l.Capacity, l.Beta))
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
