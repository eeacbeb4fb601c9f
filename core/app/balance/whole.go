package balance

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

const (
	// A table of at least leastWholeCells is taken whole once more than wholeShare of them would be listed.
	leastWholeCells, wholeShare = 1 << 14, 0.08
	// A line's step assumes that at least leastFreeShare of it is off its bounds, and is at most longestStep times its cells' mean weight.
	leastFreeShare, longestStep = 0.3, 2
	// mostRowSteps bounds those of one row in a sweep.
	mostRowSteps = 4
)

// whole is a dense table of positive cells under entropy, too many of which are weighted or bounded to list. Each sweep
// finds them from the potentials by vector kernels, and takes Newton steps on each total. Nothing brackets those steps,
// so the list takes over if they stall.
type whole struct {
	*Table
	// rates has the inverse weights, or is nil.
	rates, ones []float64
	// lowest and highest are the bounds of any row, unless each cell has its own.
	lowest, highest []float64
	bands           []wholeBand
	columns         lineSums
}

// lineSums has the sum of each column's cells, the rate at which that rises with its potential, and that rate without bounds.
type lineSums struct{ cells, rising, unbounded []float64 }

func newLineSums(count int) lineSums {
	return lineSums{make([]float64, count), make([]float64, count), make([]float64, count)}
}

func (l lineSums) parts() [3][]float64 { return [...][]float64{l.cells, l.rising, l.unbounded} }

// wholeBand has the sums over some rows, and the terms of its latest row.
type wholeBand struct{ sums, row lineSums }

// suitsWhole reports whether the cells may be taken whole, and would be slower to list.
func (f *tableForm) suitsWhole() bool {
	listed := 0
	for _, cells := range f.listed {
		listed += len(cells)
	}
	return f.isPositive && f.RowStart == nil && len(f.Prior) >= leastWholeCells && !f.LeastSquares && len(f.totals) == f.Rows+f.Cols &&
		f.giving == nil && !slices.ContainsFunc(f.totals, func(total float64) bool { return total <= 0 }) &&
		(f.Weights != nil || float64(listed) > wholeShare*float64(len(f.Prior)))
}

func (f *tableForm) stateWhole() (*system, error) {
	w := &whole{Table: &f.Table, ones: slices.Repeat([]float64{1}, f.Cols), columns: newLineSums(f.Cols)}
	w.lowest, w.highest = slices.Repeat([]float64{vec.Entry(f.Lower, 0, 0)}, f.Cols), slices.Repeat([]float64{vec.Entry(f.Upper, 0, math.Inf(1))}, f.Cols)
	for range bandCount(len(f.Prior), f.Cols) {
		w.bands = append(w.bands, wholeBand{newLineSums(f.Cols), newLineSums(f.Cols)})
	}
	if f.Weights != nil {
		if err := f.job.Limits.Reserve("this table", 8*int64(len(f.Prior))); err != nil {
			return nil, err
		}
		w.rates = linalg.Large[float64](len(f.Prior))
		for cell, prior := range f.Prior {
			if prior != 0 {
				w.rates[cell] = 1 / vec.Entry(f.Weights, cell, 1)
			}
		}
	}
	none := newList(false, 0)
	none.index(len(f.totals), func(func(int, member)) {})
	s := newSystem(none, f.stages, f.totals, f.job.Limits.Threads)
	s.plain = w
	return s, nil
}

func (w *whole) reset() {}

// eachRow visits the rows, each of which must add to its band's sums, and then adds those up.
func (w *whole) eachRow(s *system, visit func(i int, band *wholeBand)) {
	parallel.Run(s.threads, len(w.bands), func(k, _ int) {
		for _, part := range w.bands[k].sums.parts() {
			clear(part)
		}
		for i := k * w.Rows / len(w.bands); i < (k+1)*w.Rows/len(w.bands); i++ {
			visit(i, &w.bands[k])
		}
	})
	for k, sums := range w.columns.parts() {
		clear(sums)
		for _, band := range w.bands {
			kernel.Axpy(1, band.sums.parts()[k], sums)
		}
	}
}

// findRow sets the terms of a row.
func (w *whole) findRow(s *system, i int, row lineSums) {
	first, prior, _ := w.row(i)
	rates := w.ones
	if w.rates != nil {
		rates = w.rates[first:][:w.Cols]
	}
	copy(row.cells, s.potentials[w.Rows:])
	kernel.Axpy(s.potentials[i], w.ones, row.cells)
	kernel.Multiply(row.cells, row.cells, rates, 1)
	kernel.Exp(row.cells, row.cells)
	kernel.Multiply(row.cells, row.cells, prior, 1)
	kernel.Multiply(row.rising, row.cells, rates, 1)
	if w.isBounded() {
		clampTerms(row, prior, ownOr(w.Lower, first, w.lowest), ownOr(w.Upper, first, w.highest))
	}
	kernel.Multiply(row.unbounded, row.cells, rates, 1)
}

// ownOr returns the bounds from some cell on, if each has its own.
func ownOr(bounds []float64, first int, shared []float64) []float64 {
	if len(bounds) > 1 {
		return bounds[first:]
	}
	return shared
}

// clampTerms moves a row's cells into their bounds, where they stop rising. It compares
// bits, which order as positive numbers do, since a branch would often be mispredicted.
func clampTerms(row lineSums, prior, lower, upper []float64) {
	cells, rising := row.cells[:len(prior)], row.rising[:len(prior)]
	lower, upper = lower[:len(prior)], upper[:len(prior)]
	for k, value := range cells {
		bits := int64(math.Float64bits(value))
		isStored := -int64(math.Float64bits(prior[k])&math.MaxInt64) >> 63
		bounded := max(min(bits, int64(math.Float64bits(upper[k]))), int64(math.Float64bits(lower[k])), 0) & isStored
		isFree := ((bits ^ bounded) - 1) >> 63
		cells[k], rising[k] = math.Float64frombits(uint64(bounded)), math.Float64frombits(math.Float64bits(rising[k])&uint64(isFree))
	}
}

// wholeStep is Newton's for the logarithm of a total. It comes with the gap before it.
func wholeStep(sum, rising, unbounded, target float64) (step, gap float64) {
	if math.IsNaN(target) {
		return 0, 0
	}
	distance := logRatio(target, sum)
	return vec.Clamp(distance*unbounded/max(rising, leastFreeShare*unbounded), -longestStep, longestStep) * sum / unbounded, -distance / 2
}

func (w *whole) fitStage(s *system, stage int) {
	switch stage {
	case rowStage:
		w.eachRow(s, func(i int, band *wholeBand) { w.fitRow(s, i, band) })
	case columnStage:
		for j, sum := range w.columns.cells {
			step, gap := wholeStep(sum, w.columns.rising[j], w.columns.unbounded[j], s.targets[w.Rows+j])
			s.potentials[w.Rows+j], s.gaps[w.Rows+j] = s.potentials[w.Rows+j]+step, gap
		}
	}
}

// fitRow steps until a step is mild, and takes that one into the columns' sums to first order.
func (w *whole) fitRow(s *system, i int, band *wholeBand) {
	row := band.row
	for steps := 1; ; steps++ {
		w.findRow(s, i, row)
		sum, unbounded := kernel.Dot(row.cells, w.ones), kernel.Dot(row.unbounded, w.ones)
		step, gap := wholeStep(sum, kernel.Dot(row.rising, w.ones), unbounded, s.targets[i])
		if steps == 1 {
			s.gaps[i] = gap
		}
		isMild := math.Abs(step)*unbounded < fitShare*sum
		if isMild {
			kernel.Axpy(step, row.rising, row.cells)
		}
		if isMild || steps < mostRowSteps {
			s.potentials[i] += step
		}
		if isMild || steps == mostRowSteps {
			break
		}
	}
	for k, terms := range row.parts() {
		kernel.Axpy(1, terms, band.sums.parts()[k])
	}
}

// writeWhole is write for a table that is taken whole.
func (f *tableForm) writeWhole(w *whole, s *system, cells []float64) (r reading) {
	f.tally = newTally(len(f.totals))
	objectives := make([]float64, f.Rows)
	w.eachRow(s, func(i int, band *wholeBand) {
		first, prior, _ := f.row(i)
		row, terms := band.row.cells, band.row.rising
		w.findRow(s, i, band.row)
		copy(cells[first:], row)
		f.tally.sums[i] = kernel.Dot(row, w.ones)
		kernel.Axpy(1, row, band.sums.cells)
		for k, x := range row {
			terms[k] = x / prior[k]
		}
		kernel.Log(terms, terms)
		for k, x := range row {
			if term := x * (terms[k] - 1); vec.IsFinite(term) {
				objectives[i] += vec.Entry(f.Weights, first+k, 1) * term
			} else if x != 0 {
				objectives[i] += vec.Entry(f.Weights, first+k, 1) * entropy(x, prior[k])
			}
		}
	})
	copy(f.tally.sums[f.Rows:], w.columns.cells)
	copy(f.tally.gross, f.tally.sums)
	r.objective = vec.Sum(objectives)
	f.check(s, &r)
	return r
}
