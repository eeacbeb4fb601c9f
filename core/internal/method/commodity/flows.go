package commodity

import (
	"runtime"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/run"
)

// mostBatch commodities are routed at once, and then added up in order, so that threads change no bit.
const mostBatch = 32

// Flows holds the flows of all the commodities.
type Flows struct {
	graph  *roads.Graph
	bushes []bush
	// Total is the sum of the flows on each arc, and Share the part of the trips that they carry.
	Total []float64
	Share float64
	next  []float64 // the totals of a pass in progress
}

// worker is one thread's memory.
type worker struct {
	search *roads.Search
	loader *loader
	basis  basis
	flows  edgeFlows
}

func newWorker(g *roads.Graph) *worker {
	w := &worker{search: roads.NewSearch(g), loader: newLoader(g), flows: make(edgeFlows, len(g.Tail))}
	w.basis = newBasis(w.loader, w.search)
	return w
}

// routed is what one commodity adds to a pass.
type routed struct {
	flow     roads.Flow
	cycles   cycleList
	cheapest float64
}

// router makes the passes over the commodities.
type router struct {
	job     *run.Run
	workers []*worker
	// batches has two: one is added up while the next is routed. A task takes together commodities.
	batches  []routed
	together int
	costs    []roads.Costs // by class
	groups   groups
	// fixedShare is 1, or 0 while the classes' tolls and penalties are left out.
	fixedShare float64
	// A shortcut waits for a later pass if it would save less than leftOut of the mean of its commodity's.
	leftOut float64
}

func newRouter(g *roads.Graph, job *run.Run) *router {
	size := min(mostBatch, 1+len(g.Commodities)/8)
	together := min(size, roads.Together)
	size -= size % together
	r := &router{job: job, batches: make([]routed, 2*size), together: together, costs: make([]roads.Costs, len(g.Classes)), fixedShare: 1}
	for range min(job.Limits.Threads, 1+size/together) {
		r.workers = append(r.workers, newWorker(g))
	}
	return r
}

func (r *router) batchSize() int { return len(r.batches) / 2 }

// setPrices prepares for the searches of all the commodities, or of one of so many stages.
func (r *router) setPrices(g *roads.Graph, prices []float64, stages int) {
	for k := range r.costs {
		r.costs[k].Set(g, prices, g.Classes[k].Fixed, r.fixedShare, g.Classes[k].Origins/stages)
	}
}

// passSums are the costs of one pass: of all the trips on their cheapest routes, and of the tolls and penalties that the classes pay.
type passSums struct {
	cheapest, fixed float64
	moved           float64 // the relative change of the totals from loading afresh
}

// pass finds the shortest routes of each commodity, loads it afresh and rebuilds its bush. It sums the flows into
// f.Total, and calls between, unless that is nil, after each stage.
func (r *router) pass(f *Flows, between func(totals []float64) error) (sums passSums, err error) {
	g, size, count := f.graph, r.batchSize(), len(f.bushes)
	clear(f.next)
	r.groups.reset(count)
	var added, first int
	addUp := func() {
		for ; added < min(first, count); added++ {
			out, class := &r.batches[added%len(r.batches)], g.Commodities[added].Class
			r.groups.enrol(&f.bushes[added], &out.cycles, class, g.Classes[class].Fixed, r.fixedShare)
			sums.cheapest += out.cheapest
			sums.fixed += r.fixedShare * addFlow(f.next, &out.flow, g.Classes[class].Fixed)
		}
	}
	work := func(task, thread int) {
		if task == 0 {
			addUp()
			return
		}
		for k := first + (task-1)*r.together; k < min(count, first+task*r.together); k++ {
			r.workers[thread].route(f, k, r.costs, r.leftOut, &r.batches[k%len(r.batches)])
		}
	}
	for first < count {
		parallel.Run(len(r.workers), 1+size/r.together, work)
		first += size
		if err = r.job.Monitor.Poll(); err == nil && between != nil && endsStage(first-size, size, count) {
			addUp()
			err = between(f.next)
		}
		if err != nil {
			return sums, err
		}
	}
	addUp()
	if moved := floats.Distance(f.Total, f.next, 1); moved > 0 {
		sums.moved = moved / max(floats.Sum(f.Total), floats.Sum(f.next))
	}
	copy(f.Total, f.next)
	f.collectGarbage()
	return sums, nil
}

// collectGarbage frees the lists that large bushes have outgrown. Left alone, the collector would let them double
// the heap. They hold no pointers, so this takes far less than a pass.
func (f *Flows) collectGarbage() {
	const manyEdges = 2_000_000
	edges := 0
	for k := range f.bushes {
		edges += len(f.bushes[k].branches) + len(f.bushes[k].idle)
	}
	if edges > manyEdges {
		runtime.GC()
	}
}

// loadingStages is how often the arcs are priced while flows are first put on them.
const loadingStages = 12

// endsStage reports whether a batch of count commodities, from first on, completes a stage but the last.
func endsStage(first, count, all int) bool {
	return first+count < all && first*loadingStages/all < (first+count)*loadingStages/all
}

// addFlow adds a flow to the arcs' totals, and returns what it pays in fixed costs.
func addFlow(total []float64, flow *roads.Flow, fixed []float64) (paid float64) {
	for k, edge := range flow.Edges {
		paid += fixed[edge] * flow.Values[k]
		if int(edge) < len(total) {
			total[edge] += flow.Values[k]
		}
	}
	return paid
}

func (w *worker) route(f *Flows, k int, costs []roads.Costs, leftOut float64, out *routed) {
	g, c, b := f.graph, &f.graph.Commodities[k], &f.bushes[k]
	w.search.Of(k, costs)
	out.cheapest = f.Share * g.Cheapest(c, w.search)
	w.loader.load(b, c, f.Share, w.search)
	w.loader.write(&out.flow)
	w.basis.build(b, costs[c.Class].ByEdge, leftOut, &out.cycles)
}

// eachBush calls do for every bush, on all the threads.
func (r *router) eachBush(f *Flows, do func(*bush, edgeFlows)) {
	const smallWork = 20_000 // branches that do not repay a thread's start
	threads, branches := len(r.workers), 0
	for k := range f.bushes {
		branches += len(f.bushes[k].branches)
	}
	if branches < smallWork {
		threads = 1
	}
	parallel.Run(threads, len(f.bushes), func(k, thread int) { do(&f.bushes[k], r.workers[thread].flows) })
}
