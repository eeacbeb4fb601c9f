package commodity

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/parallel"
)

// inheritance carries the flows of an earlier run over to this one's graph.
type inheritance struct {
	earlier, flows *Flows
	edges          []int32 // what each earlier edge has become, or none
	// cut lists the commodities that have lost an edge in use, each with its earlier number.
	cut [][2]int
}

// adopt starts from an earlier answer. Trips whose routes are cut take their shortest routes
// from end to end, in stages, as one detour round the cut could not hold them all.
func (s *solver) adopt(warm *Answer, edges []int32) error {
	f, r := s.flows, s.router
	in := inheritance{earlier: warm.Flows, flows: f, edges: edges}
	in.copyBushes()
	s.prices.adopt(warm.prices, edges[:warm.Flows.graph.Arcs])
	s.step.model.newton.damping = warm.damping
	if len(in.cut) == 0 {
		return nil
	}
	menders := make([]*mender, len(r.workers))
	for k, w := range r.workers {
		menders[k] = newMender(&in, w)
	}
	size := min(r.batchSize(), 1+len(in.cut)/loadingStages)
	before, stale := make([]roads.Flow, size), true
	for first := 0; first < len(in.cut); first += size {
		if stale {
			if err := s.reprice(f.Total, loadingStages*len(f.bushes)/len(in.cut)); err != nil {
				return err
			}
		}
		batch := in.cut[first:min(first+size, len(in.cut))]
		parallel.Run(len(menders), len(batch), func(task, thread int) {
			menders[thread].mend(batch[task][0], batch[task][1], r.costs, &before[task])
		})
		for task, numbers := range batch {
			in.replace(&before[task], &f.bushes[numbers[0]])
		}
		if err := s.job.Monitor.Poll(); err != nil {
			return err
		}
		stale = endsStage(first, len(batch), len(in.cut))
	}
	return nil
}

// copyBushes takes the totals, and the bushes of the commodities that both runs have, unless they are cut.
func (in *inheritance) copyBushes() {
	type name struct {
		class  int
		origin int32
	}
	nameOf := func(g *roads.Graph, k int) name { return name{g.Commodities[k].Class, g.Source[g.Commodities[k].Zone]} }
	known, f := map[name]int{}, in.flows
	for k := range in.earlier.bushes {
		known[nameOf(in.earlier.graph, k)] = k
	}
	for old, total := range in.earlier.Total {
		if arc := in.edges[old]; arc != none {
			f.Total[arc] = total
		}
	}
	for k := range f.bushes {
		old, found := known[nameOf(f.graph, k)]
		if found && !in.translate(&in.earlier.bushes[old], &f.bushes[k], f.graph.Classes[f.graph.Commodities[k].Class].Fixed) {
			f.bushes[k], in.cut = bush{}, append(in.cut, [2]int{k, old})
		}
	}
}

// open returns what an earlier edge has become, or none if that is closed to a class.
func (in *inheritance) open(old int32, fixed []float64) int32 {
	if edge := in.edges[old]; edge != none && fixed[edge] <= math.MaxFloat64 {
		return edge
	}
	return none
}

// translate copies a bush's edges in use, and reports whether they are all open.
func (in *inheritance) translate(from, to *bush, fixed []float64) bool {
	to.branches, to.flows, to.idle = emptied(to.branches, len(from.branches)), emptied(to.flows, len(from.flows)), emptied(to.idle, len(from.idle))
	for k, old := range from.branches {
		if from.flows[k] > 0 {
			to.branches, to.flows = append(to.branches, in.open(old, fixed)), append(to.flows, from.flows[k])
		}
	}
	for _, old := range from.idle {
		to.idle = append(to.idle, in.open(old, fixed))
	}
	return !slices.Contains(to.branches, none) && !slices.Contains(to.idle, none)
}

// replace takes a commodity's earlier flow out of the totals, and adds that of its mended bush.
func (in *inheritance) replace(before *roads.Flow, after *bush) {
	total := in.flows.Total
	for k, old := range before.Edges {
		if arc := in.edges[old]; arc != none && int(arc) < len(total) {
			total[arc] = max(0, total[arc]-before.Values[k])
		}
	}
	for k, edge := range after.branches {
		if int(edge) < len(total) {
			total[edge] += after.flows[k]
		}
	}
}

// mender is one thread's memory for the commodities that are cut.
type mender struct {
	*inheritance
	worker *worker
	read   func(commodity int, out *roads.Flow)
	// arriving and intact are by earlier vertex: all its flow, and that whose route is still open. share is their ratio, by present vertex.
	arriving, intact, share []float64
	uncut                   bush
	parts                   [2]roads.Flow
}

func newMender(in *inheritance, w *worker) *mender {
	before := in.earlier.graph.Vertices
	return &mender{
		inheritance: in, worker: w, read: in.earlier.Reader(),
		arriving: make([]float64, before), intact: make([]float64, before), share: make([]float64, in.flows.graph.Vertices),
	}
}

// mend gives a commodity the sum of two flows: of the trips whose routes are open, and of the rest on the shortest routes.
func (m *mender) mend(k, old int, costs []roads.Costs, before *roads.Flow) {
	g, w := m.flows.graph, m.worker
	c := &g.Commodities[k]
	m.read(old, before)
	m.findUncut(before, g.Source[c.Zone], g.Classes[c.Class].Fixed)
	w.search.From(g.Source[c.Zone], &costs[c.Class])
	for part, start := range [...]*bush{&m.uncut, {}} {
		w.loader.take(start, c, w.search)
		for zone, trips := range c.Trips() {
			if share := [...]float64{m.share[g.Sink[zone]], 1 - m.share[g.Sink[zone]]}[part]; share > 0 {
				w.loader.send(g.Sink[zone], share*g.Classes[c.Class].Weight*trips, w.search)
			}
		}
		w.loader.conserve()
		w.loader.write(&m.parts[part])
	}
	m.flows.bushes[k] = sumOf(&m.parts[0], &m.parts[1], w.flows)
}

// findUncut follows an earlier flow from its origin, and keeps on each edge the part that has met no closed one.
func (m *mender) findUncut(flow *roads.Flow, origin int32, fixed []float64) {
	earlier, heads := m.earlier.graph, m.flows.graph.Head
	clear(m.arriving)
	clear(m.intact)
	clear(m.share)
	m.arriving[origin], m.intact[origin] = 1, 1
	m.uncut.branches, m.uncut.flows = m.uncut.branches[:0], m.uncut.flows[:0]
	for k, old := range flow.Edges {
		tail, head := earlier.Tail[old], earlier.Head[old]
		m.arriving[head] += flow.Values[k]
		if edge, value := m.open(old, fixed), flow.Values[k]*(m.intact[tail]/m.arriving[tail]); edge != none && value > 0 {
			m.intact[head] += value
			m.uncut.branches, m.uncut.flows = append(m.uncut.branches, edge), append(m.uncut.flows, value)
		}
	}
	for _, old := range flow.Edges {
		if edge, head := m.edges[old], earlier.Head[old]; edge != none {
			m.share[heads[edge]] = m.intact[head] / m.arriving[head]
		}
	}
}

// sumOf returns a bush with the sum of two flows.
func sumOf(first, second *roads.Flow, sum edgeFlows) (b bush) {
	for _, edge := range second.Edges {
		sum[edge] = 0
	}
	b.branches = append(b.branches, first.Edges...)
	for k, edge := range first.Edges {
		sum[edge] = first.Values[k]
	}
	for k, edge := range second.Edges {
		if sum[edge] == 0 {
			b.branches = append(b.branches, edge)
		}
		sum[edge] += second.Values[k]
	}
	b.flows = make([]float64, len(b.branches))
	sum.give(&b)
	return b
}
