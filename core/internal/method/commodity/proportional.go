package commodity

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/vec"
)

const (
	// Routes tie if their costs differ by less than this share. Trading flow between them changes no total.
	tie = 1e-6
	// The sweeps end when one moves less than evenEnough of the flow on its pairs, or after mostEvenSweeps.
	evenEnough, mostEvenSweeps = 1e-9, 200
	// They visit at most leastEvenWork edges, or evenWork for each edge of each commodity's flow if that is more.
	leastEvenWork, evenWork = 4e6, 40
	// The commodities that use a pair are looked for again every so many sweeps, as they come to use more.
	searchEvery = 8
)

// Each returns the flow of every commodity as it stands.
func (f *Flows) Each() []roads.Flow {
	flows, read := make([]roads.Flow, len(f.bushes)), f.Reader()
	for k := range flows {
		read(k, &flows[k])
	}
	return flows
}

// Proportional returns the flow of every commodity at an equilibrium, with the totals as they are, once all that
// choose between two alternative segments do so in the same proportions (Bar-Gera's condition). The work
// is bounded, so on a large network it evens out the shortest pairs only.
func (f *Flows) Proportional(prices []float64) []roads.Flow {
	flows, g := f.Each(), f.graph
	tables, entries := make([]flowTable, len(flows)), 0
	for k, flow := range flows {
		tables[k] = make(flowTable, (len(g.Tail)+g.Vertices)/pageSize+1)
		for i, edge := range flow.Edges {
			tables[k].add(g, edge, flow.Values[i])
		}
		entries += len(flow.Edges)
	}
	e := evener{graph: g, tables: tables, work: max(leastEvenWork, evenWork*entries)}
	e.run(f.pairs(prices))
	l, b, total := newLoader(g), new(bush), make([]float64, g.Arcs)
	for k := range flows {
		c := &g.Commodities[k]
		b.branches = tables[k].branches(g, b.branches[:0])
		l.load(b, c, f.Share, g.Classes[c.Class].Fixed, nil)
		l.write(&flows[k])
		addFlow(total, &flows[k], g.Classes[c.Class].Fixed)
	}
	if floats.Distance(total, f.Total, math.Inf(1)) > evenEnough*vec.Largest(f.Total) {
		return f.Each() // arcs that cost nothing have let some flow go in a circle, and the loader has taken that out
	}
	return flows
}

// pair is two segments between the same vertices, each last edge first, that cost a class the same.
type pair struct {
	sides [2][]int32
	class int
	users []int32 // commodities
}

// pairs returns the cycles of every bush, once it has been offered all the edges in use that tie with its routes. The shortest are first.
func (f *Flows) pairs(prices []float64) (pairs []pair) {
	g, seen := f.graph, map[uint64]bool{}
	first, into := roads.GroupBy(g.Head, g.Vertices)
	w, costs, class := worker{search: roads.NewSearch(g), loader: newLoader(g)}, new(roads.Costs), -1
	var b bush
	var keys []uint64
	for k := range f.bushes {
		c := &g.Commodities[k]
		if c.Class != class {
			class = c.Class
			costs.Set(g, prices, g.Classes[class].Fixed, 1)
		}
		w.search.From(g.Source[c.Zone], costs)
		w.loader.load(&f.bushes[k], c, f.Share, costs.ByEdge, w.search)
		w.basis.span(w.loader, costs.ByEdge)
		for _, v := range w.loader.vertices[1:] {
			limit := (1 + tie) * w.search.Distance[v.name]
			for _, edge := range into[first[v.name]:first[v.name+1]] {
				if (int(edge) >= g.Arcs || f.Total[edge] > 0) && w.search.Distance[g.Tail[edge]]+costs.ByEdge[edge] < limit {
					w.basis.addPiece(w.loader, edge, limit, costs.ByEdge, w.search)
				}
			}
		}
		keys = w.basis.write(&b, w.loader, keys[:0])
		for i, cycle := range b.cycles {
			if key := min(keys[i], -keys[i]) + uint64(class); !seen[key] && cycle.majorLength > 0 {
				seen[key] = true
				pairs = append(pairs, pair{sides: [2][]int32{b.edges(cycle.minor, cycle.minorLength), b.edges(cycle.major, cycle.majorLength)}, class: class})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.length(), b.length()) })
	return pairs
}

// edges lists a side of a cycle, last first.
func (b *bush) edges(k, length int32) (edges []int32) {
	for ; length > 0; k, length = b.branches[k].up, length-1 {
		edges = append(edges, b.branches[k].edge)
	}
	return edges
}

func (p *pair) length() int { return len(p.sides[0]) + len(p.sides[1]) }

// fixedDifference is how much more a class pays in its own tolls on the first side than on the second.
func (p *pair) fixedDifference(class *roads.Class) float64 {
	var costs [2]float64
	for side, edges := range p.sides {
		for _, edge := range edges {
			costs[side] += class.Fixed[edge]
		}
	}
	return costs[0] - costs[1]
}

// evener shares out the flow on each pair among its users.
type evener struct {
	graph   *roads.Graph
	tables  []flowTable
	work    int // what is left
	through [][2]float64
}

func (e *evener) run(pairs []pair) {
	for sweep, reserve := 0, e.work*3/4; sweep < mostEvenSweeps && e.work > 0; sweep++ {
		var moved, carried float64
		for k := range pairs {
			if sweep == 0 && e.work < reserve {
				pairs = pairs[:k]
				break
			}
			if sweep%searchEvery == 0 {
				e.findUsers(&pairs[k])
			}
			shifted, total := e.even(&pairs[k])
			moved, carried = moved+shifted, carried+total
		}
		if moved <= evenEnough*carried {
			return
		}
	}
}

// findUsers lists the commodities that have flow along a whole side, and to which the tolls make no other difference.
func (e *evener) findUsers(p *pair) {
	g, class, alike := e.graph, -1, false
	p.users = p.users[:0]
	for k, table := range e.tables {
		if own := g.Commodities[k].Class; own != class {
			class, alike = own, p.fixedDifference(&g.Classes[own]) == p.fixedDifference(&g.Classes[p.class])
		}
		if alike && (table.along(g, p.sides[0]) > 0 || table.along(g, p.sides[1]) > 0) {
			p.users = append(p.users, int32(k))
		}
	}
	e.work -= len(e.tables)
}

// even returns the flow that it has moved, and all that takes the pair.
func (e *evener) even(p *pair) (moved, total float64) {
	first := 0.0
	e.through, e.work = e.through[:0], e.work-len(p.users)*p.length()
	for _, k := range p.users {
		own := [2]float64{e.tables[k].along(e.graph, p.sides[0]), e.tables[k].along(e.graph, p.sides[1])}
		e.through, first, total = append(e.through, own), first+own[0], total+own[0]+own[1]
	}
	for i, k := range p.users {
		own := e.through[i][0] + e.through[i][1]
		shift := first/total*own - e.through[i][0]
		if !(math.Abs(shift) > crumb*own) {
			continue
		}
		for side, amount := range [2]float64{shift, -shift} {
			for _, edge := range p.sides[side] {
				e.tables[k].add(e.graph, edge, amount)
			}
		}
		moved += math.Abs(shift)
	}
	return moved, total
}

const pageSize = 32

// flowTable has a commodity's flow on each edge, and then into each vertex. It keeps only the pages that have any.
type flowTable []*[pageSize]float64

func (t flowTable) at(index int) float64 {
	if page := t[index/pageSize]; page != nil {
		return page[index%pageSize]
	}
	return 0
}

func (t flowTable) add(g *roads.Graph, edge int32, amount float64) {
	for _, index := range [...]int{int(edge), len(g.Tail) + int(g.Head[edge])} {
		if t[index/pageSize] == nil {
			t[index/pageSize] = new([pageSize]float64)
		}
		t[index/pageSize][index%pageSize] += amount
	}
}

// along returns the flow that takes a whole segment. What leaves a vertex has come in by each edge in proportion.
func (t flowTable) along(g *roads.Graph, edges []int32) float64 {
	flow := t.at(int(edges[0]))
	for k := 1; k < len(edges) && flow > 0; k++ {
		own := t.at(int(edges[k]))
		if own <= 0 {
			return 0
		}
		flow *= own / max(own, t.at(len(g.Tail)+int(g.Head[edges[k]])))
	}
	return max(flow, 0)
}

// branches appends the edges that have flow.
func (t flowTable) branches(g *roads.Graph, out []branch) []branch {
	for p, page := range t {
		for k := 0; page != nil && k < pageSize && p*pageSize+k < len(g.Tail); k++ {
			if page[k] > 0 {
				out = append(out, branch{edge: int32(p*pageSize + k), flow: page[k]})
			}
		}
	}
	return out
}
