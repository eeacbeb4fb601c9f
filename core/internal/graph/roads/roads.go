// Package roads states a network with many commodities as a plain graph, in which every path is an allowed route.
//
// A centroid becomes two vertices, where routes begin and where they end. A node with turn penalties gets a
// vertex for the end of each of its arcs, and a connector for each turn that is not banned.
package roads

import (
	"iter"
	"math"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// None stands for no edge or vertex.
const None = -1

// Graph has an edge for each arc, under the same number, and then the connectors.
type Graph struct {
	Vertices, Arcs int
	Tail, Head     []int32
	// Penalty is each edge's turn penalty. It is zero on the arcs.
	Penalty []float64
	// Source and Sink are the vertices at which each zone's trips begin and end.
	Source, Sink []int32

	Classes     []Class
	Commodities []Commodity

	first, out  []int32 // the edges out of vertex v are out[first[v]:first[v+1]]
	firstIn, in []int32
	sinks       []int32 // by node
	hierarchy   *hierarchy
}

// Class is a class of vehicles.
type Class struct {
	Weight float64
	// Fixed is the class's toll or penalty on each edge, and is infinite on those that are closed to it.
	Fixed []float64
	// Origins counts its commodities.
	Origins int
}

// Commodity is the trips of one class from one zone. Its flows count each vehicle by its weight.
type Commodity struct {
	Class, Zone int
	columns     []int // nil for a whole row
	trips       []float64
}

// New takes a valid problem and demand. An arc whose upper bound is zero is closed to all.
func New(p *model.Problem, d *model.Demand) *Graph {
	g := &Graph{Vertices: len(p.Network.Supply), Arcs: len(p.Upper), Penalty: make([]float64, len(p.Upper))}
	for j, tail := range p.Network.Tail {
		g.Tail, g.Head = append(g.Tail, int32(tail)), append(g.Head, int32(p.Network.Head[j]))
	}
	g.sinks = g.split(p.Network, d)
	for zone := range zoneCount(p, d) {
		node := zone
		if d.Zones != nil {
			node = d.Zones[zone]
		}
		g.Source, g.Sink = append(g.Source, int32(node)), append(g.Sink, g.sinks[node])
	}
	g.first, g.out = vec.GroupBy(g.Tail, g.Vertices)
	g.firstIn, g.in = vec.GroupBy(g.Head, g.Vertices)
	for k := range d.Classes {
		g.addClass(&d.Classes[k], p.Upper)
	}
	return g
}

// Into returns the edges that enter a vertex.
func (g *Graph) Into(v int32) []int32 { return g.in[g.firstIn[v]:g.firstIn[v+1]] }

func zoneCount(p *model.Problem, d *model.Demand) int {
	if d.Zones != nil {
		return len(d.Zones)
	}
	return len(p.Network.Supply)
}

func (g *Graph) addVertex() int32 {
	g.Vertices++
	return int32(g.Vertices - 1)
}

func (g *Graph) connect(tail, head int32, penalty float64) {
	g.Tail, g.Head, g.Penalty = append(g.Tail, tail), append(g.Head, head), append(g.Penalty, penalty)
}

// split parts the centroids and the nodes with turns. Routes begin at a node's own vertex, and it returns those at which they end.
func (g *Graph) split(network *model.Network, d *model.Demand) (sink []int32) {
	nodes := g.Vertices
	sink = make([]int32, nodes)
	for node := range sink {
		sink[node] = int32(node)
	}
	firstIn, in := vec.GroupBy(g.Head, nodes)
	firstOut, out := vec.GroupBy(g.Tail, nodes)
	for _, node := range d.Centroids {
		if sink[node] == int32(node) {
			sink[node] = g.addVertex()
		}
		for _, arc := range in[firstIn[node]:firstIn[node+1]] {
			g.Head[arc] = sink[node]
		}
	}
	penalties := map[[2]int32]float64{}
	for _, turn := range d.Turns {
		penalties[[2]int32{int32(turn.From), int32(turn.To)}] += turn.Penalty
	}
	for _, turn := range d.Turns {
		node := network.Head[turn.From]
		if sink[node] != int32(node) {
			continue
		}
		sink[node] = g.addVertex()
		leaving := out[firstOut[node]:firstOut[node+1]]
		for _, next := range leaving {
			g.Tail[next] = g.addVertex()
			g.connect(int32(node), g.Tail[next], 0)
		}
		for _, arc := range in[firstIn[node]:firstIn[node+1]] {
			g.Head[arc] = g.addVertex()
			g.connect(g.Head[arc], sink[node], 0)
			for _, next := range leaving {
				if penalty := penalties[[2]int32{arc, next}]; !math.IsInf(penalty, 1) {
					g.connect(g.Head[arc], g.Tail[next], penalty)
				}
			}
		}
	}
	return sink
}

func (g *Graph) addClass(t *model.Trips, upper []float64) {
	class := Class{Weight: t.Weight, Fixed: append([]float64(nil), g.Penalty...)}
	if class.Weight == 0 {
		class.Weight = 1
	}
	copy(class.Fixed, t.Toll)
	for j, most := range upper {
		if most == 0 {
			class.Fixed[j] = math.Inf(1)
		}
	}
	g.Classes = append(g.Classes, class)
	zones := len(g.Source)
	for zone := range zones {
		c := Commodity{Class: len(g.Classes) - 1, Zone: zone}
		if t.RowStart == nil {
			c.trips = t.Values[zone*zones:][:zones]
		} else {
			from, to := t.RowStart[zone], t.RowStart[zone+1]
			c.columns, c.trips = t.Columns[from:to], t.Values[from:to]
		}
		for range c.Trips() {
			g.Commodities = append(g.Commodities, c)
			g.Classes[c.Class].Origins++
			break
		}
	}
}

// Trips yields each zone that the commodity has trips to, with their number in vehicles.
func (c *Commodity) Trips() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for zone, trips := range c.trips {
			if c.columns != nil {
				zone = c.columns[zone]
			}
			if trips > 0 && zone != c.Zone && !yield(zone, trips) {
				return
			}
		}
	}
}

// Flow is one commodity's flow on the edges that carry any. Each edge comes after all those that lead to it.
type Flow struct {
	Edges  []int32
	Values []float64
}

// TotalTrips returns the sum of the weighted trips.
func (g *Graph) TotalTrips() (total float64) {
	for k := range g.Commodities {
		c := &g.Commodities[k]
		for _, trips := range c.Trips() {
			total += g.Classes[c.Class].Weight * trips
		}
	}
	return total
}
