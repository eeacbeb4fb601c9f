package routing

import (
	"fmt"
	"math"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// The totals are unique where the costs are strictly convex, but their split among origins, classes and routes never is.
// All the methods here give the proportional split: wherever travellers choose between the same two
// stretches of road, they do so in the same proportions, whatever their origin and destination. Their flows count vehicles.

// Shape returns the numbers of classes and of zones.
func (r *Routes) Shape() (classes, zones int) { return len(r.graph.Classes), len(r.graph.Source) }

// flowsOf calls do with each commodity of a class, and its flow by weight.
func (r *Routes) flowsOf(class int, wanted func(zone int) bool, do func(c *roads.Commodity, flow *roads.Flow)) error {
	if class < 0 || class >= len(r.graph.Classes) {
		return fmt.Errorf("class is %d, but there are %d classes, counted from 0", class, len(r.graph.Classes))
	}
	r.reading.Lock()
	defer r.reading.Unlock()
	if err := r.split(); err != nil {
		return err
	}
	flow := new(roads.Flow)
	for k := range r.graph.Commodities {
		if c := &r.graph.Commodities[k]; c.Class == class && (wanted == nil || wanted(c.Zone)) {
			r.read(k, flow)
			do(c, flow)
		}
	}
	return nil
}

// split finds the proportional flows, unless that has been done. Only at an equilibrium are the alternatives equally good.
func (r *Routes) split() (err error) {
	if r.read != nil {
		return nil
	}
	flows, limits := r.answer.Flows, r.job.Limits
	limits.Poll = nil // the run is over, with its clock and callbacks
	if r.Status.Success() || r.Status == model.Infeasible && r.Share == 1 {
		if flows, err = flows.Proportional(r.prices, r.RelativeGap, limits); err != nil {
			return err
		}
	}
	r.read = flows.Reader()
	return nil
}

func (r *Routes) checkZones(zones ...int) error {
	for _, zone := range zones {
		if zone < 0 || zone >= len(r.graph.Source) {
			return fmt.Errorf("there is no zone %d: there are %d, counted from 0", zone, len(r.graph.Source))
		}
	}
	return nil
}

// ClassFlows returns a class's flow on each arc.
func (r *Routes) ClassFlows(class int) ([]float64, error) { return r.sum(class, nil) }

// OriginFlows returns the flow on each arc of a class's trips from one zone.
func (r *Routes) OriginFlows(class, origin int) ([]float64, error) {
	if err := r.checkZones(origin); err != nil {
		return nil, err
	}
	return r.sum(class, func(zone int) bool { return zone == origin })
}

func (r *Routes) sum(class int, wanted func(zone int) bool) ([]float64, error) {
	total := make([]float64, len(r.X))
	return total, r.flowsOf(class, wanted, func(_ *roads.Commodity, flow *roads.Flow) {
		for k, edge := range flow.Edges {
			if arc := r.arcOf[edge]; arc >= 0 {
				total[arc] += flow.Values[k] / r.graph.Classes[class].Weight
			}
		}
	})
}

// Skim returns a matrix from zone to zone, row by row. With nil values it has a class's least marginal cost, with every toll
// and penalty, which is infinite where there is no route. Otherwise it has the mean, over the routes in use, of the sum
// of the arcs' values. A pair without trips takes its cheapest route.
func (r *Routes) Skim(class int, values []float64) ([]float64, error) {
	g, zones := r.graph, len(r.graph.Source)
	if values != nil && (len(values) != len(r.X) || vec.FirstNonFinite(values) >= 0) {
		return nil, fmt.Errorf("values must have a finite number for each of the %d arcs", len(r.X))
	}
	if class < 0 || class >= len(g.Classes) {
		return nil, r.flowsOf(class, nil, nil)
	}
	matrix, err := r.newMatrix()
	if err != nil {
		return nil, err
	}
	valueOf := func(edge int32) float64 {
		if arc := r.arcOf[edge]; arc >= 0 {
			return values[arc]
		}
		return 0
	}
	var costs roads.Costs
	costs.Set(g, r.prices, g.Classes[class].Fixed, 1, zones)
	search, along := roads.NewSearch(g), make([]float64, g.Vertices)
	for origin, source := range g.Source {
		search.From(source, &costs)
		copy(along, search.Distance)
		if values != nil {
			search.Sum(valueOf, along)
		}
		for zone, sink := range g.Sink {
			if zone != origin {
				matrix[origin*zones+zone] = along[sink]
			}
		}
	}
	if values == nil {
		return matrix, nil
	}
	means := newMeans(g)
	return matrix, r.flowsOf(class, nil, func(c *roads.Commodity, flow *roads.Flow) {
		means.update(flow, func(edge int32, before float64) float64 { return before + valueOf(edge) })
		for zone := range c.Trips() {
			if means.inflow[g.Sink[zone]] > 0 {
				matrix[c.Zone*zones+zone] = means.at(g.Sink[zone])
			}
		}
	})
}

// Select returns the matrix of a class's trips that use at least one of some arcs.
func (r *Routes) Select(class int, arcs []int) ([]float64, error) {
	g, zones := r.graph, len(r.graph.Source)
	selected := make([]bool, len(r.X))
	for k, arc := range arcs {
		if arc < 0 || arc >= len(r.X) {
			return nil, fmt.Errorf("arcs[%d] is %d, but there are %d arcs, counted from 0", k, arc, len(r.X))
		}
		selected[arc] = true
	}
	matrix, err := r.newMatrix()
	if err != nil {
		return nil, err
	}
	means := newMeans(g)
	return matrix, r.flowsOf(class, nil, func(c *roads.Commodity, flow *roads.Flow) {
		means.update(flow, func(edge int32, before float64) float64 {
			if arc := r.arcOf[edge]; arc >= 0 && selected[arc] {
				return 1
			}
			return before
		})
		for zone, trips := range c.Trips() {
			matrix[c.Zone*zones+zone] += r.Share * trips * means.at(g.Sink[zone])
		}
	})
}

func (r *Routes) newMatrix() ([]float64, error) {
	zones := len(r.graph.Source)
	if err := r.job.Limits.Reserve("a matrix from zone to zone", 8*int64(zones)*int64(zones)); err != nil {
		return nil, err
	}
	return make([]float64, zones*zones), nil
}

// means carries a quantity along a commodity's flow, and averages it where flows meet.
type means struct {
	graph         *roads.Graph
	inflow, total []float64 // by vertex
}

func newMeans(g *roads.Graph) *means {
	return &means{g, make([]float64, g.Vertices), make([]float64, g.Vertices)}
}

// update starts from zero at the origin. after gives the quantity beyond an edge.
func (m *means) update(flow *roads.Flow, after func(edge int32, before float64) float64) {
	clear(m.inflow)
	clear(m.total)
	for k, edge := range flow.Edges {
		head := m.graph.Head[edge]
		m.total[head] += flow.Values[k] * after(edge, m.at(m.graph.Tail[edge]))
		m.inflow[head] += flow.Values[k]
	}
}

func (m *means) at(vertex int32) float64 {
	return m.total[vertex] / max(m.inflow[vertex], math.SmallestNonzeroFloat64)
}
