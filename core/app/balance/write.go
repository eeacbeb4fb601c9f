package balance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

// nearBound is the relative distance from a bound within which a plain cell is listed along with
// those that have passed theirs, since holding those will move it.
const nearBound = 0.04

// write forms the cells, and sums each row while it is in cache.
func (f *tableForm) write(s *system, cells []float64) (r reading) {
	if w, isWhole := s.plain.(*whole); isWhole {
		return f.writeWhole(w, s, cells)
	}
	p, parts := f.strips, make([]reading, len(f.strips.all))
	f.tally = newTally(f.stages[blockStage].to)
	p.eachStrip(s, func(k, worker int) {
		for _, i := range p.all[k].rows {
			first, priors, columns := f.row(i)
			row := cells[first : first+len(priors)]
			if s.plain == nil {
				clear(row)
			} else {
				parts[k].objective += p.writeRow(i, row, s.potentials[i], worker)
				f.clampRow(i, row, &parts[k])
			}
			for place := f.listStart[i]; place < f.listStart[i+1]; place++ {
				cells[f.origin[place]] = s.cells[place].bounded() + 0 // adding zero turns -0 into 0
			}
			f.tally.sums[i] = dot(row, columns, p.ones)
			axpy(1, row, columns, p.all[k].sums)
		}
	})
	for _, part := range parts {
		r.objective, r.clamped = r.objective+part.objective, r.clamped || part.clamped
	}
	r.objective += s.objective(len(f.origin))
	p.columnSums(f.tally.sums[f.Rows : f.Rows+f.Cols])
	f.findGross(cells)
	f.sumBlocks(cells)
	f.check(s, &r)
	return r
}

// clampRow moves a row's plain cells into their bounds, and marks those near one for the next system's list.
func (f *tableForm) clampRow(i int, row []float64, r *reading) {
	if !f.isBounded() {
		return
	}
	first, _, _ := f.row(i)
	plain, near := f.strips.cells[i], f.near[i][:0]
	for k, x := range row {
		lower, upper := vec.Entry(f.Lower, first+k, 0), vec.Entry(f.Upper, first+k, math.Inf(1))
		if x*(1-nearBound) >= lower && x*(1+nearBound) <= upper || plain[k] == 0 {
			continue
		}
		near, row[k] = append(near, int32(first+k)), vec.Clamp(x, lower, upper)
		if row[k] != x {
			r.clamped = true
			r.objective += entropy(row[k], plain[k]) - entropy(x, plain[k])
		}
	}
	f.near[i] = near
}

// findGross needs only the listed cells, since no other is negative.
func (f *tableForm) findGross(cells []float64) {
	copy(f.tally.gross, f.tally.sums)
	for i := range f.Rows {
		f.eachListed(i, func(place, j int) {
			if x := cells[f.origin[place]]; x < 0 {
				f.tally.gross[i] -= 2 * x
				f.tally.gross[f.Rows+j] -= 2 * x
			}
		})
	}
}

func (f *tableForm) sumBlocks(cells []float64) {
	lastBlock := make([]int, f.Cols) // from 1, to have each column
	for b, block := range f.Blocks {
		var sum, gross float64
		for _, j := range block.Cols {
			lastBlock[j] = b + 1
		}
		for _, i := range block.Rows {
			first, _, columns := f.row(i)
			if f.RowStart == nil && f.tally.gross[i] == f.tally.sums[i] {
				part := f.strips.sumAt(cells[first:], block.Cols)
				sum, gross = sum+part, gross+math.Abs(part)
				continue
			}
			if f.RowStart == nil {
				columns = block.Cols
			}
			for k, j := range columns {
				if f.RowStart == nil {
					k = j
				}
				if lastBlock[j] == b+1 {
					sum, gross = sum+cells[first+k], gross+math.Abs(cells[first+k])
				}
			}
		}
		f.tally.sums[f.Rows+f.Cols+b], f.tally.gross[f.Rows+f.Cols+b] = sum, gross
	}
}

// check measures each exact total for feasibility. For one that gives, the sum that the potentials
// ask for takes its place, and a miss is one of stationarity.
func (f *tableForm) check(s *system, r *reading) {
	sums, gross, least := f.tally.sums, f.tally.gross, leastMagnitude(f.totals, s.prior)
	for g, total := range f.totals[:len(sums)] {
		if vec.IsFinite(total) && (g >= f.Rows+f.Cols || !f.gives(g)) {
			vec.Raise(&r.residuals.Feasibility, miss(sums[g], gross[g], total, least))
		}
	}
	for i := 0; f.Accounts && i < f.Rows; i++ {
		j := f.Rows + i
		vec.Raise(&r.residuals.Feasibility, miss(sums[i], max(gross[i], gross[j], least), sums[j], least))
	}
	for k, line := range f.giving {
		total, weight := f.total(line), f.totalWeight(line)
		vec.Raise(&r.residuals.Stationarity, miss(sums[line], max(gross[line], math.Abs(total)), s.cells[len(f.origin)+k].value, least))
		r.objective += weight * f.distance(sums[line], total)
	}
	if vec.FirstNonFinite(sums) >= 0 {
		r.residuals.Feasibility = math.Inf(1)
	}
}

// distance is what a total that gives adds to the objective, for each unit of its weight.
func (t *Table) distance(sum, total float64) float64 {
	switch change := (sum - total) / total; {
	case t.LeastSquares:
		return (sum - total) * (sum - total)
	case change <= -1:
		return math.Abs(total)
	default:
		return math.Abs(total) * ((1+change)*math.Log1p(change) - change)
	}
}

// byLine returns the totals' potentials as a network has them, where a cell's is its row's less its column's, and the blocks'.
func (f *tableForm) byLine(ofTotals []float64) (potentials, blocks []float64) {
	potentials = make([]float64, f.Rows+f.Cols)
	for line := range potentials {
		potentials[line] = f.side(line) * ofTotals[line]
		if f.Accounts {
			potentials[line] += ofTotals[f.stages[accountStage].from+line%f.Rows]
		}
	}
	if grand := f.stages[grandStage]; grand.from < grand.to {
		floats.AddConst(-ofTotals[grand.from], potentials)
	}
	return potentials, ofTotals[len(potentials):f.stages[blockStage].to]
}

// multipliers makes the first potential zero, unless a total gives: only then does more than their differences matter.
func (f *tableForm) multipliers(s *system) (potentials, blocks []float64) {
	potentials, blocks = f.byLine(s.potentials)
	if f.giving == nil && len(potentials) > 0 {
		floats.AddConst(-potentials[0], potentials)
	}
	return potentials, blocks
}
