// Package traffic assigns trips between many origins and destinations to a road network, at the user
// equilibrium or the system optimum. It is core.Route with the costs of the Bureau of Public Roads.
package traffic

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core"
	"nlpnet/core/internal/format/road"
	"nlpnet/core/model"
)

// Link is a one-way road. At a flow x its cost to each traveller is
//
//	Time (1 + Alpha (x / Capacity)^Beta) + Charge.
//
// An infinite Time closes it.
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
	// Centroids lists any others.
	Centroids []int
	Turns     []model.Turn
	Links     []Link
	Demands   []Demand
	// SystemOptimum asks for the least total cost, not the equilibrium of selfish routes.
	SystemOptimum bool
}

// Result is an assignment. X holds the link flows, and Objective is the Beckmann integral,
// or the total cost at the system optimum. Residuals.Complementarity is the relative gap.
type Result struct {
	model.Result
	// Times is each link's travel time, Costs adds its charge, and TotalCost is the sum of
	// flow times cost, and of the penalties paid for turns.
	Times, Costs []float64
	TotalCost    float64
	// Unreachable lists the demands that have no route. The status is then infeasible, and
	// the flows are those of the other demands.
	Unreachable []Demand
}

// Solve assigns the demands until the relative gap is at most options.Tol.
// Nil options are the defaults.
func Solve(problem *Problem, options *model.Options) (*Result, error) {
	if err := problem.validate(); err != nil {
		return nil, err
	}
	return problem.solve(problem.demand(), options, strconv.Itoa)
}

// solve calls the nodes by their names in its message.
func (p *Problem) solve(demand *model.Demand, options *model.Options, name func(node int) string) (*Result, error) {
	routes, err := core.Route(p.Network(), demand, options, nil)
	if err != nil {
		return nil, err
	}
	result := &Result{Result: routes.Result, Times: make([]float64, len(p.Links)), Costs: make([]float64, len(p.Links))}
	result.ReducedCosts = nil
	penalties := result.Objective
	for k, link := range p.Links {
		result.Times[k] = link.timeAt(result.X[k])
		result.Costs[k] = result.Times[k] + link.Charge
		if flow := result.X[k]; flow > 0 {
			result.TotalCost += flow * result.Costs[k]
			delay := result.Times[k] - link.timeAt(0)
			penalties -= flow * (result.Costs[k] - delay*link.Beta/(link.Beta+1))
		}
	}
	if p.SystemOptimum && len(demand.Turns) > 0 {
		result.TotalCost = result.Objective
	} else if len(demand.Turns) > 0 {
		result.TotalCost += penalties
	}
	for _, pair := range routes.Unreachable {
		result.Unreachable = append(result.Unreachable, Demand{demand.Zones[pair.Origin], demand.Zones[pair.Destination], pair.Trips})
	}
	if len(result.Unreachable) > 0 {
		const ends = "from %v to %v"
		from, to := result.Unreachable[0].Origin, result.Unreachable[0].Destination
		result.Message = strings.Replace(result.Message, fmt.Sprintf(ends, from, to), fmt.Sprintf(ends, name(from), name(to)), 1)
	}
	return result, nil
}

// Network states the links with the objective whose slope is a traveller's cost or, for the system optimum, everyone's.
func (p *Problem) Network() *model.Problem {
	count := len(p.Links)
	network := &model.Network{Tail: make([]int, count), Head: make([]int, count), Supply: make([]float64, p.Nodes)}
	fixed, congesting := make([]float64, count), model.Term{Law: "bpr", Arcs: []int{}, Parameters: make([][]float64, 4)}
	upper := slices.Repeat([]float64{math.Inf(1)}, count)
	for k, link := range p.Links {
		network.Tail[k], network.Head[k], fixed[k] = link.Tail, link.Head, link.timeAt(0)+link.Charge
		if link.isClosed() {
			fixed[k], upper[k] = 0, 0
		}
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
	stated := &model.Problem{Network: network, Lower: make([]float64, count), Upper: upper}
	stated.Terms = []model.Term{{Law: "linear", Parameters: [][]float64{fixed}}}
	if len(congesting.Arcs) > 0 {
		stated.Terms = append(stated.Terms, congesting)
	}
	return stated
}

// demand states the trips over the nodes that have any.
func (p *Problem) demand() *model.Demand {
	nodeOf, pairs := slices.Repeat([]int{-1}, p.Nodes), make([]road.Pair, len(p.Demands))
	for k, d := range p.Demands {
		nodeOf[d.Origin], nodeOf[d.Destination] = d.Origin, d.Destination
		pairs[k] = road.Pair{Origin: int32(d.Origin), Destination: int32(d.Destination), Trips: d.Trips}
	}
	d := newDemand(p.Nodes, nodeOf, pairs)
	d.Turns, d.Centroids = p.Turns, slices.Clone(p.Centroids)
	for node := range min(p.FirstThrough, p.Nodes) {
		d.Centroids = append(d.Centroids, node)
	}
	return d
}

// newDemand states some pairs as a sparse matrix over their ends' nodes, in the order of those. An end without trips may have the node -1.
func newDemand(nodes int, nodeOf []int, pairs []road.Pair) *model.Demand {
	d, zoneAt := &model.Demand{Zones: append([]int{}, nodeOf...)}, make([]int, nodes)
	slices.Sort(d.Zones)
	d.Zones = slices.DeleteFunc(slices.Compact(d.Zones), func(node int) bool { return node < 0 })
	for zone, node := range d.Zones {
		zoneAt[node] = zone
	}
	start := make([]int, len(d.Zones)+2)
	for _, pair := range pairs {
		start[zoneAt[nodeOf[pair.Origin]]+2]++
	}
	for zone := range d.Zones {
		start[zone+2] += start[zone+1]
	}
	trips := model.Trips{RowStart: start[:len(d.Zones)+1], Columns: make([]int, len(pairs)), Values: make([]float64, len(pairs))}
	for _, pair := range pairs {
		next := &start[zoneAt[nodeOf[pair.Origin]]+1]
		trips.Columns[*next], trips.Values[*next] = zoneAt[nodeOf[pair.Destination]], pair.Trips
		*next++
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
	if l.isClosed() {
		return nil
	}
	names := [...]string{"the free-flow time", "the factor B", "the power", "the capacity", "the cost at no flow"}
	for k, value := range [...]float64{l.Time, l.Alpha, l.Beta, min(l.Capacity, math.MaxFloat64), l.Time + l.Charge} {
		if !isAmount(value) {
			return fmt.Errorf("%s is %v, but must be finite and at least 0", names[k], value)
		}
	}
	if l.Capacity == 0 && l.congests() {
		return errors.New("the capacity is 0, which makes any flow take for ever; to close the link, make its time inf")
	}
	return nil
}

func (l Link) isClosed() bool { return math.IsInf(l.Time, 1) }

func (l Link) congests() bool { return l.Time > 0 && !l.isClosed() && l.Alpha > 0 && l.Beta > 0 }

func isAmount(value float64) bool { return value >= 0 && value <= math.MaxFloat64 }
