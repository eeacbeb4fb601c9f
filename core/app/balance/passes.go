package balance

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

// bands is how many parts the rows are shared in.
func (p *plan) bands() int { return bandCount(len(p.cells), p.costs.Cols) }

// eachBand visits the rows from one up to another for each band, on any thread.
func (p *plan) eachBand(visit func(band, from, to int)) {
	bands, rows := p.bands(), p.costs.Rows
	parallel.Run(p.job.Limits.Threads, bands, func(band, _ int) { visit(band, band*rows/bands, (band+1)*rows/bands) })
}

func (p *plan) clearCells() {
	p.eachBand(func(_, from, to int) {
		for i := from; i < to; i++ {
			first, costs, _ := p.costs.row(i)
			clear(p.cells[first:][:len(costs)])
		}
	})
}

// gathered returns a value for each pair of a row, from those of the columns. It writes to room unless the row is dense.
func gathered(values []float64, columns []int, room *[]float64) []float64 {
	if columns == nil {
		return values
	}
	*room = (*room)[:0]
	for _, j := range columns {
		*room = append(*room, values[j])
	}
	return *room
}

// heads returns the targets' potentials. That of one with no mass is infinite, as if its pairs were banned.
func (p *plan) heads() []float64 {
	heads := slices.Clone(p.potentials[p.costs.Rows:])
	for j, mass := range p.masses[p.costs.Rows:] {
		if mass == 0 {
			heads[j] = math.Inf(1)
		}
	}
	return heads
}

// tighten raises the sources' potentials, and then lowers the targets', until each line's least reduced
// cost is -reg log(mass), at which its largest cell is its mass. A line of no mass sets no other's potential.
func (p *plan) tighten(reg float64) {
	t, heads := &p.costs, p.heads()
	lowest := make([][]float64, p.bands())
	p.eachBand(func(band, from, to int) {
		var room []float64
		lowest[band] = slices.Repeat([]float64{math.Inf(-1)}, t.Cols)
		for i := from; i < to; i++ {
			_, costs, columns := t.row(i)
			p.potentials[i] = leastSum(costs, gathered(heads, columns, &room))
			if math.IsInf(p.potentials[i], 1) {
				p.potentials[i] = 0
			}
			if p.masses[i] > 0 {
				p.potentials[i] += reg * logRatio(p.masses[i], 1)
				raiseToMeet(lowest[band], p.potentials[i], costs, columns)
			}
		}
	})
	for j, potential := range lowest[0] {
		for _, other := range lowest[1:] {
			potential = vec.Max(potential, other[j])
		}
		if math.IsInf(potential, -1) {
			potential = 0
		} else if mass := p.masses[t.Rows+j]; mass > 0 {
			potential -= reg * logRatio(mass, 1)
		}
		p.potentials[t.Rows+j] = potential
	}
}

//go:noinline
func leastSum(costs, heads []float64) float64 {
	least := math.Inf(1)
	heads = heads[:len(costs)]
	for k, price := range costs {
		if sum := price + heads[k]; sum < least {
			least = sum
		}
	}
	return least
}

// raiseToMeet raises the columns' potentials until none of a row's reduced costs is negative.
//
//go:noinline
func raiseToMeet(heads []float64, own float64, costs []float64, columns []int) {
	if columns != nil {
		for k, j := range columns {
			heads[j] = vec.Max(heads[j], own-costs[k])
		}
		return
	}
	heads = heads[:len(costs)]
	for j, price := range costs {
		if own-price > heads[j] {
			heads[j] = own - price
		}
	}
}

// check measures each of the caller's masses by its own size, and finds the objective.
func (p *plan) check(stationarity float64) {
	t, bands := &p.costs, p.bands()
	sums, columnSums, objectives := make([]float64, len(p.masses)), make([][]float64, bands), make([]float64, bands)
	ones := slices.Repeat([]float64{1}, t.longestRow())
	p.eachBand(func(band, from, to int) {
		var logarithms []float64
		columnSums[band] = make([]float64, t.Cols)
		for i := from; i < to; i++ {
			first, costs, columns := t.row(i)
			row := p.cells[first : first+len(costs)]
			sums[i] = dot(row, columns, ones)
			axpy(1, row, columns, columnSums[band])
			objectives[band] += weightedSum(row, costs)
			if p.reg > 0 {
				const leastNormal = 0x1p-1022 // keeps the logarithm of zero finite
				logarithms = append(logarithms[:0], row...)
				kernel.Axpy(leastNormal, ones[:len(row)], logarithms)
				kernel.Log(logarithms, logarithms)
				objectives[band] += p.reg * (kernel.Dot(row, logarithms) - sums[i])
			}
		}
	})
	for _, part := range columnSums {
		kernel.Axpy(1, part, sums[t.Rows:])
	}
	p.reading = reading{objective: vec.Sum(objectives)}
	p.reading.residuals.Stationarity = stationarity
	least := leastMagnitude(p.masses)
	for line, sum := range sums {
		vec.Raise(&p.reading.residuals.Feasibility, miss(sum, sum, t.total(line), least))
	}
}

// weightedSum is a dot product in which a cell of zero adds nothing, even at an infinite value.
func weightedSum(cells, values []float64) (sum float64) {
	if whole := kernel.Dot(cells, values); !math.IsNaN(whole) {
		return whole
	}
	for k, x := range cells {
		if x != 0 {
			sum += x * values[k]
		}
	}
	return sum
}
