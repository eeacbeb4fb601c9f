package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// commodityBatch commodities are checked at once, and then added up in order.
	commodityBatch = 32
	// leastPaid is the least share of the cost, tolls included, that a routing's gap is relative to.
	leastPaid = 1e-3
)

// Routing is the flows of many commodities, with the tolls of the arcs' upper bounds.
type Routing struct {
	Graph *roads.Graph
	// Reader returns a function that writes one commodity's flow. Each thread asks for its own.
	Reader func() func(commodity int, out *roads.Flow)
	// Share is the part of the trips that the flows carry.
	Share float64
	Tolls []float64
}

// RoutingMeasures are what the check finds, from the commodities' flows alone.
type RoutingMeasures struct {
	// Total is each arc's flow, and Prices its marginal cost with its toll.
	Total, Prices []float64
	Objective     float64
	// RelativeGap is the share of the cost paid, at those prices, that lies above the cheapest routes.
	RelativeGap float64
	// Feasibility is the largest imbalance of a commodity over its trips, or excess of a total over its upper bound.
	// Complementarity is the duality gap over the cost paid without the tolls.
	Residuals model.Residuals
	// Unreachable lists the trips that have no route. They count in nothing else.
	Unreachable []model.Pair
}

// CheckRouting measures a routing under an objective whose bounds are those of the totals.
func CheckRouting(r *Routing, f *eval.Functions, limits linalg.Limits) (*RoutingMeasures, error) {
	g, upper := r.Graph, f.Cost.Upper
	found := &RoutingMeasures{Total: make([]float64, g.Arcs), Prices: make([]float64, g.Arcs)}
	fixed, missed, err := found.sumFlows(r, limits)
	if err != nil {
		return nil, err
	}
	within := make([]float64, g.Arcs)
	for a, flow := range found.Total {
		within[a] = min(flow, (1-rounding)*upper[a]) // a callback may have a pole there
		if flow > upper[a] {
			vec.Raise(&found.Residuals.Feasibility, flow/upper[a]-1)
		}
	}
	arcs, err := f.Arcs(within)
	if err != nil {
		return nil, err
	}
	paid, tolls, slack := fixed, 0.0, 0.0
	for a, flow := range found.Total {
		toll := max(r.Tolls[a], 0)
		found.Prices[a], paid = arcs.Slope[a]+toll, paid+arcs.Slope[a]*flow
		if toll > 0 {
			tolls, slack = tolls+toll*flow, slack+toll*math.Abs(upper[a]-flow)
		}
	}
	cheapest, unreachable, err := cheapestRoutes(g, found.Prices, 1, limits)
	if err != nil {
		return nil, err
	}
	found.Objective, found.Unreachable = arcs.Total+fixed, unreachable
	if missed > len(unreachable) { // some trips with a route were left out
		found.Residuals.Feasibility = max(found.Residuals.Feasibility, 1)
	}
	if excess := math.Abs(paid + tolls - r.Share*cheapest); excess+slack != 0 {
		found.RelativeGap, found.Residuals.Complementarity = excess/(paid+tolls), (excess+slack)/max(paid, leastPaid*(paid+tolls))
	}
	return found, nil
}

// sumFlows adds up the totals and tests each commodity's balances. It returns the classes' tolls and penalties,
// and the number of pairs whose destination no flow reaches.
func (m *RoutingMeasures) sumFlows(r *Routing, limits linalg.Limits) (fixed float64, missed int, err error) {
	g, read, flow := r.Graph, r.Reader(), new(roads.Flow)
	inflow, reached := make([]float64, g.Vertices), make([]int, g.Vertices)
	for k := range g.Commodities {
		c := &g.Commodities[k]
		class, origin, sent := &g.Classes[c.Class], g.Source[c.Zone], 0.0
		read(k, flow)
		for i, edge := range flow.Edges {
			value := flow.Values[i]
			if !(value >= 0 && vec.IsFinite(class.Fixed[edge])) {
				m.Residuals.Feasibility = math.Inf(1)
				continue
			}
			if int(edge) < g.Arcs {
				m.Total[edge] += value
			}
			fixed, reached[g.Head[edge]] = fixed+class.Fixed[edge]*value, k+1
			inflow[g.Head[edge]] += value
			inflow[g.Tail[edge]] -= value
		}
		for zone, trips := range c.Trips() {
			if sink := g.Sink[zone]; reached[sink] == k+1 {
				inflow[sink] -= r.Share * class.Weight * trips
				sent += r.Share * class.Weight * trips
			} else if r.Share > 0 {
				missed++
			}
		}
		inflow[origin] += sent
		for _, edge := range flow.Edges {
			for _, end := range [...]int32{g.Tail[edge], g.Head[edge]} {
				if inflow[end] != 0 {
					vec.Raise(&m.Residuals.Feasibility, math.Abs(inflow[end])/sent)
					inflow[end] = 0
				}
			}
		}
		if err := limits.Interrupted(); err != nil {
			return 0, 0, err
		}
	}
	return fixed, missed, nil
}

// cheapestRoutes returns the cost of all the trips on their cheapest routes, and those that have none.
func cheapestRoutes(g *roads.Graph, prices []float64, fixedShare float64, limits linalg.Limits) (cost float64, unreachable []model.Pair, err error) {
	costs := make([]roads.Costs, len(g.Classes))
	for k := range costs {
		costs[k].Set(g, prices, g.Classes[k].Fixed, fixedShare, g.Classes[k].Origins)
	}
	searches := make([]*roads.Search, max(1, min(limits.Threads, commodityBatch, len(g.Commodities))))
	for k := range searches {
		searches[k] = roads.NewSearch(g)
	}
	var own [commodityBatch]float64
	var cutOff [commodityBatch][]model.Pair
	for first := 0; first < len(g.Commodities) && err == nil; first += commodityBatch {
		count := min(commodityBatch, len(g.Commodities)-first)
		roads.EachCommodity(len(searches), count, func(task, thread int) {
			c, search := &g.Commodities[first+task], searches[thread]
			search.Of(first+task, costs)
			own[task], cutOff[task] = g.Cheapest(c, search), nil
			for zone, trips := range c.Trips() {
				if !search.Reaches(g.Sink[zone]) {
					cutOff[task] = append(cutOff[task], model.Pair{Class: c.Class, Origin: c.Zone, Destination: zone, Trips: trips})
				}
			}
		})
		for task := range count {
			cost, unreachable = cost+own[task], append(unreachable, cutOff[task]...)
		}
		err = limits.Interrupted()
	}
	return cost, unreachable, err
}

// ProveInfeasible returns what cannot be met, or nil: the trips that have no route, and the arcs that have a length,
// if those lengths show that the others do not fit. The trips need at least the length of their shortest routes, and an arc
// offers only its length times its upper bound. lengths may be nil.
func (m *RoutingMeasures) ProveInfeasible(g *roads.Graph, lengths, upper []float64, limits linalg.Limits) (*model.Infeasibility, error) {
	found, available := &model.Infeasibility{}, 0.0
	for a, length := range lengths {
		if length > 0 {
			found.Arcs, available = append(found.Arcs, a), available+length*upper[a]
		}
	}
	if found.Arcs != nil {
		needed, _, err := cheapestRoutes(g, lengths, 0, limits)
		if err != nil || slices.Min(lengths) < 0 || !(needed > (1+rounding*math.Sqrt(float64(g.Arcs)))*available) {
			return nil, err
		}
		found.Shortfall = (1 - available/needed) * g.TotalTrips()
	} else if m.Unreachable == nil {
		return nil, nil
	}
	for _, pair := range m.Unreachable {
		found.Shortfall += pair.Trips
	}
	return found, nil
}
