package commodity

import (
	"math"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/vec"
)

// token is the flow, as a share of a commodity's largest, that stands for an edge which it might use.
const token = 1e-12

// tieFinder is one thread's memory for widening bushes to all the edges in use that tie with their shortest routes.
type tieFinder struct {
	*worker
	own     roads.Flow
	offered bush
	number  []int32 // by vertex
}

// choicesAmongTies returns each commodity's choices, and the groups of their cycles. It writes the bushes to widened.
// Routes tie if their costs at these prices differ by less than the share tie.
func (f *Flows) choicesAmongTies(prices []float64, tie float64, threads int, widened []bush) ([]choices, *groups) {
	g, all, groups := f.graph, make([]choices, len(f.bushes)), new(groups)
	groups.reset(len(all))
	costs, free := make([]roads.Costs, len(g.Classes)), make([]float64, len(g.Tail))
	for k, class := range g.Classes {
		costs[k].Set(g, prices, class.Fixed, 1, class.Origins)
	}
	var inUse []int32
	for edge := range int32(len(g.Tail)) {
		if int(edge) >= g.Arcs || f.Total[edge] > 0 {
			inUse = append(inUse, edge)
		}
	}
	finders, found := make([]tieFinder, max(1, min(threads, mostBatch, len(all)))), make([]cycleList, mostBatch)
	for k := range finders {
		finders[k] = tieFinder{worker: newWorker(g), number: make([]int32, g.Vertices)}
	}
	for first := 0; first < len(all); first += mostBatch {
		count := min(mostBatch, len(all)-first)
		roads.EachCommodity(len(finders), count, func(task, thread int) {
			k, t := first+task, &finders[thread]
			t.widen(f, k, costs, inUse, tie)
			t.basis.build(&widened[k], nil, 0, &found[task])
			all[k] = newChoices(&widened[k], t.loader, t.number)
		})
		for task := range count {
			groups.enrol(&widened[first+task], &found[task], 0, free, 0)
		}
	}
	return all, groups
}

// widen loads a commodity with a token flow on each edge that ties. Where those would close a directed cycle, the loader drops one.
func (t *tieFinder) widen(f *Flows, k int, costs []roads.Costs, inUse []int32, tie float64) {
	g, c, b := f.graph, &f.graph.Commodities[k], &t.offered
	t.search.Of(k, costs)
	t.loader.load(&f.bushes[k], c, f.Share, nil)
	t.loader.write(&t.own)
	b.branches, b.flows = append(b.branches[:0], t.own.Edges...), append(b.flows[:0], t.own.Values...)
	least, distance := token*vec.Largest(b.flows), t.search.Distance
	t.flows.take(b)
	for _, edge := range inUse {
		there := distance[g.Tail[edge]] + costs[c.Class].ByEdge[edge]
		if there <= (1+tie)*distance[g.Head[edge]] && there <= math.MaxFloat64 && t.flows[edge] == 0 {
			b.branches, b.flows = append(b.branches, edge), append(b.flows, least)
		}
	}
	for _, edge := range t.own.Edges {
		t.flows[edge] = 0
	}
	t.loader.load(b, c, f.Share, nil)
}
