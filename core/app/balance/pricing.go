package balance

import (
	"math/rand/v2"
	"slices"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

const (
	// mostPricingBands share a table's rows. Each finds its own part of every column's candidates.
	mostPricingBands = 2
	// mostScatter is how far above its reduced cost, relatively, a pair may rank.
	mostScatter = 1e-3
	// scatterStarts is how many different runs of the scatter the rows take.
	scatterStarts = 1 << 12
)

// candidate is a pair, and its reduced cost times a scatter.
type candidate struct {
	rank       float64
	cell, i, j int32
}

// ranking keeps the best few candidates of some lines.
type ranking struct {
	count int
	// best has count for each line, in order, and limits the rank that the next must beat.
	best   []candidate
	limits []float64
}

func (r *ranking) reset(lines, count int, limit float64) {
	r.count, r.best, r.limits = count, slices.Grow(r.best[:0], lines*count)[:lines*count], slices.Grow(r.limits[:0], lines)[:lines]
	vec.Fill(r.limits, limit)
	for k := range r.best {
		r.best[k] = candidate{rank: limit, cell: -1}
	}
}

func (r *ranking) offer(line int, c candidate) {
	if c.rank < r.limits[line] {
		best := r.best[line*r.count:][:r.count]
		k := len(best) - 1
		for ; k > 0 && best[k-1].rank > c.rank; k-- {
			best[k] = best[k-1]
		}
		best[k] = c
		r.limits[line] = best[len(best)-1].rank
	}
}

// pricer finds, for each line of a table of costs, the pairs whose reduced costs are lowest.
type pricer struct {
	*Table
	threads int
	// scatter has random factors a little above 1. Without them all the lines would break their ties in favour of the same few pairs.
	scatter []float64
	rows    ranking
	columns []ranking // for each band
}

func newPricer(t *Table, threads int) *pricer {
	p := &pricer{Table: t, threads: threads, columns: make([]ranking, min(bandCount(len(t.Prior), t.Cols), mostPricingBands))}
	rng := rand.New(rand.NewPCG(0, 0))
	p.scatter = make([]float64, t.longestRow()+min(t.Rows, scatterStarts))
	for k := range p.scatter {
		p.scatter[k] = 1 + mostScatter*rng.Float64()
	}
	return p
}

// eachCheapest visits, for each line, about so many of the pairs whose reduced costs are lowest and below a limit.
func (p *pricer) eachCheapest(potentials []float64, perRow, perColumn int, limit float64, visit func(cell, i, j int)) {
	bands := len(p.columns)
	p.rows.reset(p.Rows, perRow, limit)
	parallel.Run(p.threads, bands, func(band, _ int) {
		p.columns[band].reset(p.Cols, (perColumn+bands-1)/bands, limit)
		for i := band; i < p.Rows; i += bands {
			p.scanRow(i, potentials[i], potentials[p.Rows:], &p.columns[band])
		}
	})
	for _, found := range append([]ranking{p.rows}, p.columns...) {
		for _, c := range found.best {
			if c.cell >= 0 {
				visit(int(c.cell), int(c.i), int(c.j))
			}
		}
	}
}

func (p *pricer) scanRow(i int, own float64, heads []float64, across *ranking) {
	first, costs, columns := p.row(i)
	scatter := p.scatter[i%scatterStarts:]
	for k := 0; k < len(costs); k++ {
		if columns == nil {
			k += firstBelow(costs[k:], heads[k:], scatter[k:], across.limits[k:], own, p.rows.limits[i])
		}
		if k < len(costs) {
			j := columnOf(columns, k)
			c := candidate{(costs[k] - own + heads[j]) * scatter[k], int32(first + k), int32(i), int32(j)}
			p.rows.offer(i, c)
			across.offer(j, c)
		}
	}
}

// firstBelow returns the place of the first pair whose rank is below its column's limit or the row's, or else the number of pairs.
//
//go:noinline
func firstBelow(costs, heads, scatter, limits []float64, own, limit float64) int {
	heads, scatter, limits = heads[:len(costs)], scatter[:len(costs)], limits[:len(costs)]
	for k, price := range costs {
		if rank := (price - own + heads[k]) * scatter[k]; rank < limit || rank < limits[k] {
			return k
		}
	}
	return len(costs)
}
