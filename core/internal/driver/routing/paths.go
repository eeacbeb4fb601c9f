package routing

import (
	"container/heap"
	"slices"

	"nlpnet/core/internal/graph/roads"
)

// Path is a route, with the vehicles that take it.
type Path struct {
	Arcs []int
	Flow float64
}

// Paths returns the routes of a class between two zones, the busiest first. On a grid they can be
// countless, so it stops at most of them.
func (r *Routes) Paths(class, origin, destination, most int) (paths []Path, err error) {
	if err := r.checkZones(origin, destination); err != nil {
		return nil, err
	}
	err = r.flowsOf(class, func(zone int) bool { return zone == origin }, func(c *roads.Commodity, flow *roads.Flow) {
		vehicles := 0.0
		for zone, trips := range c.Trips() {
			if zone == destination {
				vehicles += r.Share * trips
			}
		}
		if vehicles > 0 {
			paths = r.busiestPaths(flow, r.graph.Source[origin], r.graph.Sink[destination], vehicles, most)
		}
	})
	return paths, err
}

// ending is the last part of some routes, with their flow, and that of the busiest of them.
type ending struct {
	vertex, edge  int32
	rest          *ending
	flow, busiest float64
}

type endings []*ending

func (e endings) Len() int           { return len(e) }
func (e endings) Less(i, j int) bool { return e[i].busiest > e[j].busiest }
func (e endings) Swap(i, j int)      { e[i], e[j] = e[j], e[i] }
func (e *endings) Push(x any)        { *e = append(*e, x.(*ending)) }
func (e *endings) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

// busiestPaths searches back from the sink. It follows the busiest ending to the source, and queues the ways that it passes by.
func (r *Routes) busiestPaths(flow *roads.Flow, source, sink int32, vehicles float64, most int) (paths []Path) {
	g := r.graph
	into, inflow := map[int32][]int{}, map[int32]float64{}
	for k, edge := range flow.Edges {
		into[g.Head[edge]], inflow[g.Head[edge]] = append(into[g.Head[edge]], k), inflow[g.Head[edge]]+flow.Values[k]
	}
	largest := map[int32]float64{source: 1} // the largest share of a vertex's inflow that one route brings
	for k, edge := range flow.Edges {
		head := g.Head[edge]
		largest[head] = max(largest[head], largest[g.Tail[edge]]*flow.Values[k]/inflow[head])
	}
	queue := &endings{{vertex: sink, flow: vehicles}}
	for queue.Len() > 0 && len(paths) < most && into[sink] != nil {
		e := heap.Pop(queue).(*ending)
		for e.vertex != source {
			var ways endings
			for _, k := range into[e.vertex] {
				tail, part := g.Tail[flow.Edges[k]], e.flow*flow.Values[k]/inflow[e.vertex]
				ways = append(ways, &ending{tail, flow.Edges[k], e, part, part * largest[tail]})
			}
			heap.Init(&ways)
			for _, other := range ways[1:] {
				heap.Push(queue, other)
			}
			e = ways[0]
		}
		path := Path{Flow: e.flow}
		for ; e.rest != nil; e = e.rest {
			if arc := r.arcOf[e.edge]; arc >= 0 {
				path.Arcs = append(path.Arcs, arc)
			}
		}
		paths = append(paths, path)
	}
	return slices.Clip(paths)
}
