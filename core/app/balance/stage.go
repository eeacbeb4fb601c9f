package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A table with less than this share of its cells is stored sparse.
	sparseShare = 0.1
	// mostExcess is the logarithm of how far a cell may exceed the largest mass before the potentials must be tightened.
	mostExcess = 150
	// denseDepth is the least depth of a table that is not sparse, whose small cells cost nothing. It leaves room for their factors.
	denseDepth = 400
	// One row in surveyStep tells what a table is like.
	surveyStep = 16
)

// exponents finds minus the reduced costs over reg, a row at a time. One serves one goroutine.
type exponents struct {
	*plan
	// heads are the targets' potentials, and floors the exponent below which each line cannot feel a pair.
	heads, floors []float64
	inverse       float64
	room          [2][]float64
	row           []float64
	// ceiling is the exponent above which isTooHigh is set.
	ceiling   float64
	isTooHigh bool
}

func (p *plan) newExponents(reg, depth float64) exponents {
	floors := make([]float64, len(p.masses))
	kernel.Log(floors, p.masses)
	floats.AddConst(-depth, floors)
	return exponents{plan: p, heads: p.heads(), floors: floors, inverse: 1 / reg, ceiling: min(mostExcess+math.Log(floats.Max(p.masses)), math.Log(math.MaxFloat64))}
}

// of returns a row's exponents, which last until the next call, and how many of them are felt. The others are minus infinity.
func (e *exponents) of(i int) (row []float64, felt int) {
	_, costs, columns := e.costs.row(i)
	e.row = slices.Grow(e.row[:0], len(costs))[:len(costs)]
	if e.masses[i] == 0 {
		vec.Fill(e.row, math.Inf(-1))
		return e.row, 0
	}
	heads, floors := gathered(e.heads, columns, &e.room[0]), gathered(e.floors[e.costs.Rows:], columns, &e.room[1])
	felt, isTooHigh := writeExponents(e.row, costs, heads, floors, e.potentials[i], e.inverse, e.floors[i], e.ceiling)
	e.isTooHigh = e.isTooHigh || isTooHigh
	return e.row, felt
}

// writeExponents selects by bits, since a branch would be mispredicted for every few pairs.
//
//go:noinline
func writeExponents(out, costs, heads, floors []float64, own, inverse, floor, ceiling float64) (felt int, isTooHigh bool) {
	out, heads, floors = out[:len(costs)], heads[:len(costs)], floors[:len(costs)]
	unfelt, signs := math.Float64bits(math.Inf(-1)), uint64(0)
	for k, price := range costs {
		exponent := (own - heads[k] - price) * inverse
		isFelt := (math.Float64bits(floor-exponent) | math.Float64bits(floors[k]-exponent)) >> 63
		out[k], felt = math.Float64frombits(unfelt^(unfelt^math.Float64bits(exponent))&-isFelt), felt+int(isFelt)
		signs |= math.Float64bits(ceiling - exponent)
	}
	return felt, signs>>63 == 1
}

// survey returns the widest reduced cost over reg in some of the rows, and the share of their pairs that are felt.
func (e *exponents) survey() (widest, share float64) {
	var felt, pairs int
	for i := 0; i < e.costs.Rows; i += min(surveyStep, e.costs.Rows/surveyStep+1) {
		row, count := e.of(i)
		widest, felt, pairs = max(widest, vec.LargestFinite(row)), felt+count, pairs+len(row)
	}
	return widest, float64(felt) / float64(max(pairs, 1))
}

// stageTable is the table exp(-reduced cost / reg), without the pairs that no mass can feel.
type stageTable struct {
	Table
	// places is nil if the table is laid out as the costs are, and otherwise has each cell's place among those.
	places    []int
	felt      int
	isTooHigh bool
	depth     float64
}

func (p *plan) newStageTable(reg, depth float64) (*stageTable, error) {
	t, shared := &p.costs, p.newExponents(reg, depth)
	s := &stageTable{Table: Table{Rows: t.Rows, Cols: t.Cols, RowTotals: p.masses[:t.Rows], ColTotals: p.masses[t.Rows:]}, depth: depth}
	surveyor := shared
	if _, share := surveyor.survey(); share < sparseShare {
		s.fillSparsely(shared)
		return s, nil
	}
	if p.prior == nil {
		if err := p.job.Limits.Reserve("this plan", 8*int64(len(p.cells))); err != nil {
			return nil, err
		}
		p.prior = linalg.Large[float64](len(p.cells))
	}
	s.depth = max(depth, denseDepth)
	shared = p.newExponents(reg, s.depth)
	s.Prior, s.RowStart, s.Columns = p.prior, t.RowStart, t.Columns
	felt, isTooHigh := make([]int, p.bands()), make([]bool, p.bands())
	p.eachBand(func(band, from, to int) {
		e := shared
		for i := from; i < to; i++ {
			first, _, _ := t.row(i)
			row, count := e.of(i)
			kernel.Exp(s.Prior[first:][:len(row)], row)
			felt[band] += count
		}
		isTooHigh[band] = e.isTooHigh
	})
	s.isTooHigh = slices.Contains(isTooHigh, true)
	for _, count := range felt {
		s.felt += count
	}
	return s, nil
}

func (s *stageTable) fillSparsely(shared exponents) {
	t, bands := &shared.costs, shared.bands()
	values, places, isTooHigh := make([][]float64, bands), make([][]int, bands), make([]bool, bands)
	s.RowStart = make([]int, t.Rows+1)
	shared.eachBand(func(band, from, to int) {
		e := shared
		for i := from; i < to; i++ {
			first, _, _ := t.row(i)
			row, _ := e.of(i)
			for k, exponent := range row {
				if exponent >= -math.MaxFloat64 {
					values[band], places[band] = append(values[band], exponent), append(places[band], first+k)
					s.RowStart[i+1]++
				}
			}
		}
		isTooHigh[band] = e.isTooHigh
	})
	s.isTooHigh = slices.Contains(isTooHigh, true)
	s.Prior, s.places = slices.Concat(values...), append([]int{}, slices.Concat(places...)...)
	s.Columns, s.felt = make([]int, len(s.places)), len(s.places)
	kernel.Exp(s.Prior, s.Prior)
	for i := range t.Rows {
		first, _, columns := t.row(i)
		s.RowStart[i+1] += s.RowStart[i]
		for k := s.RowStart[i]; k < s.RowStart[i+1]; k++ {
			s.Columns[k] = columnOf(columns, s.places[k]-first)
		}
	}
}

// balance is Solve, with Newton's method in place of the general ones.
func (s *stageTable) balance(cells []float64, options *model.Options) (*model.Result, error) {
	job, err := begin(len(s.Prior), cells, options)
	if err != nil {
		return nil, err
	}
	f, err := newTableForm(&s.Table, job)
	if err != nil {
		return nil, err
	}
	r := &solver{form: f, job: job, cells: cells, plainTable: &s.Table}
	return r.report(r.solve())
}

// solveStage balances one stage's table, and takes its answer into the potentials and the plan.
// It reports whether the table had every pair.
func (p *plan) solveStage(reg, depth float64) (result *model.Result, isWhole bool, err error) {
	stage, err := p.newStageTable(reg, depth)
	if err == nil && stage.isTooHigh {
		p.tighten(reg)
		stage, err = p.newStageTable(reg, depth)
	}
	if err != nil {
		return nil, false, err
	}
	options, balanced, isWhole := innerOptions(p.job), p.cells, stage.felt == len(p.cells)
	if reg != p.reg {
		options.Tol = max(options.Tol, stageTol)
	}
	if stage.places != nil {
		balanced = make([]float64, len(stage.places))
	}
	result, err = stage.balance(balanced, options)
	if err != nil {
		return nil, false, err
	}
	if stage.places != nil {
		p.clearCells()
		for k, place := range stage.places {
			p.cells[place] = balanced[k]
		}
	}
	if result.Status != model.Infeasible {
		// The first potential is zero in the result, and is far from the others if its line has no mass.
		floats.AddConst(-result.Potentials[floats.MaxIdx(p.masses)], result.Potentials)
		floats.AddScaled(p.potentials, reg, result.Potentials)
	}
	// No pair that was left out has risen by more than this, and one that is still far below firstDepth may stay zero.
	rise := floats.Max(result.Potentials[:stage.Rows]) - floats.Min(result.Potentials[stage.Rows:])
	if result.Status != model.Infeasible && reg == p.reg && !isWhole && !(rise < stage.depth-2*firstDepth) {
		p.fillLeftOut(reg)
	}
	return result, isWhole, nil
}

// fillLeftOut gives the cells that are zero the values of their potentials, so that the check sees any that matter.
func (p *plan) fillLeftOut(reg float64) {
	shared := p.newExponents(reg, 0)
	vec.Fill(shared.floors, -mostDepth) // the kernel is slow where exp is subnormal
	p.eachBand(func(_, from, to int) {
		e := shared
		for i := from; i < to; i++ {
			first, _, _ := p.costs.row(i)
			row, _ := e.of(i)
			kernel.Exp(row, row)
			fillZeros(p.cells[first:], row)
		}
	})
}

// fillZeros takes a value for each cell that is zero. It selects by bits, and keeps an overflow finite.
//
//go:noinline
func fillZeros(cells, values []float64) {
	cells = cells[:len(values)]
	largest := math.Float64bits(math.Exp(mostDepth))
	for k, value := range values {
		bits := math.Float64bits(cells[k])
		cells[k] = math.Float64frombits(bits | min(math.Float64bits(value), largest)&-((bits-1)>>63))
	}
}
