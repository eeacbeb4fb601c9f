package balance

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
)

// strip is some rows that lie in the same blocks. In one column their cells share every factor but
// the row's, so the strip's column sums are all that the columns and the blocks need.
type strip struct {
	rows, blocks []int
	sums         []float64
}

// strips holds a table's plain cells, and takes one pass through them for each sweep.
type strips struct {
	*Table
	// cells has each row of the prior, or a copy with zeros in place of its listed cells.
	cells   [][]float64
	all     []strip
	ofBlock [][]int
	// Each worker has the exponents and the factors of the columns, for the strip that it is in.
	exponents, factors     [][]float64
	rowFactors, sums, ones []float64
}

// rowClasses numbers the rows so that two have the same number if they lie in the same blocks.
func rowClasses(rows int, blocks []Block) (class []int, count int) {
	class, count = make([]int, rows), 1
	size, moved, split := []int{rows}, []int{0}, []int{0}
	for _, block := range blocks {
		for _, i := range block.Rows {
			moved[class[i]]++
		}
		for _, i := range block.Rows {
			old := class[i]
			if moved[old] > 0 {
				split[old] = old
				if moved[old] < size[old] {
					size, moved, split = append(size, moved[old]), append(moved, 0), append(split, count)
					size[old], split[old], count = size[old]-moved[old], count, count+1
				}
				moved[old] = 0
			}
			class[i] = split[old]
		}
	}
	return class, count
}

func newStrips(t *Table, blocks []Block, class []int, classes, threads int) *strips {
	p := &strips{
		Table: t, cells: make([][]float64, t.Rows), ofBlock: make([][]int, len(blocks)),
		rowFactors: make([]float64, t.Rows), sums: make([]float64, t.Cols), ones: slices.Repeat([]float64{1}, t.Cols),
	}
	tallest := t.Rows/bandCount(len(t.Prior), t.Cols) + 1
	filling, stripOf := slices.Repeat([]int{-1}, classes), make([]int, t.Rows)
	for i, c := range class {
		if filling[c] < 0 || len(p.all[filling[c]].rows) == tallest {
			filling[c], p.all = len(p.all), append(p.all, strip{sums: make([]float64, t.Cols)})
		}
		stripOf[i], p.all[filling[c]].rows = filling[c], append(p.all[filling[c]].rows, i)
		_, p.cells[i], _ = t.row(i)
	}
	for b, block := range blocks {
		for _, i := range block.Rows {
			if own := &p.all[stripOf[i]]; own.rows[0] == i {
				own.blocks, p.ofBlock[b] = append(own.blocks, b), append(p.ofBlock[b], stripOf[i])
			}
		}
	}
	for range min(threads, len(p.all)) {
		p.exponents, p.factors = append(p.exponents, make([]float64, t.Cols)), append(p.factors, make([]float64, t.Cols))
	}
	return p
}

// leaveOut takes some cells of a row out of the plain ones.
func (p *strips) leaveOut(i int, listed []int32) {
	first, cells, _ := p.row(i)
	p.cells[i] = slices.Clone(cells)
	for _, cell := range listed {
		p.cells[i][int(cell)-first] = 0
	}
}

// eachStrip clears each strip's sums, gives a worker its columns' exponents and factors, and visits it.
func (p *strips) eachStrip(s *system, visit func(k, worker int)) {
	threads := min(len(p.factors), bandCount(len(p.Prior), 0))
	parallel.Run(threads, len(p.all), func(k, worker int) {
		exponents, factors := p.exponents[worker], p.factors[worker]
		copy(exponents, s.potentials[p.Rows:])
		for _, b := range p.all[k].blocks {
			p.addAt(exponents, p.Blocks[b].Cols, s.potentials[p.Rows+p.Cols+b])
		}
		kernel.Exp(factors, exponents)
		clear(p.all[k].sums)
		visit(k, worker)
	})
}

// columnSums adds up the strips.
func (p *strips) columnSums(sums []float64) {
	clear(sums)
	for _, part := range p.all {
		kernel.Axpy(1, part.sums, sums)
	}
}

func (p *strips) reset() {}

func (p *strips) fitStage(s *system, stage int) {
	switch stage {
	case rowStage:
		p.fitRows(s)
	case columnStage:
		p.columnSums(p.sums)
		s.fitAll(s.stages[stage], p.sums)
	case blockStage:
		p.fitBlocks(s)
	default:
		s.fitAll(s.stages[stage], nil)
	}
}

// fitRows fits each row, and adds it to its strip while it is in cache.
func (p *strips) fitRows(s *system) {
	kernel.Exp(p.rowFactors, s.potentials)
	p.eachStrip(s, func(k, worker int) {
		own, factors := &p.all[k], p.factors[worker]
		for _, i := range own.rows {
			_, _, columns := p.row(i)
			factor := p.rowFactors[i] * s.fit(i, p.rowFactors[i]*dot(p.cells[i], columns, factors), worker)
			axpy(factor, p.cells[i], columns, own.sums)
		}
		kernel.Multiply(own.sums, own.sums, factors, 1)
	})
}

func (p *strips) fitBlocks(s *system) {
	if len(p.Blocks) == 0 {
		return
	}
	for _, part := range p.all {
		kernel.Multiply(part.sums, part.sums, p.sums, 1)
	}
	for b, block := range p.Blocks {
		sum := 0.0
		for _, k := range p.ofBlock[b] {
			sum += p.sumAt(p.all[k].sums, block.Cols)
		}
		factor := s.fit(p.Rows+p.Cols+b, sum, 0)
		for _, k := range p.ofBlock[b] {
			p.scaleAt(p.all[k].sums, block.Cols, factor)
		}
	}
}

// adjacent returns the values at some columns, which are in order, if those have no gaps and so suit a kernel.
func adjacent(values []float64, columns []int) []float64 {
	if n := len(columns); n >= shortestRun && columns[n-1]-columns[0] == n-1 {
		return values[columns[0]:][:n]
	}
	return nil
}

func (p *strips) sumAt(values []float64, columns []int) (sum float64) {
	if run := adjacent(values, columns); run != nil {
		return kernel.Dot(run, p.ones)
	}
	for _, j := range columns {
		sum += values[j]
	}
	return sum
}

func (p *strips) addAt(values []float64, columns []int, change float64) {
	if run := adjacent(values, columns); run != nil {
		kernel.Axpy(change, p.ones[:len(run)], run)
		return
	}
	for _, j := range columns {
		values[j] += change
	}
}

func (p *strips) scaleAt(values []float64, columns []int, factor float64) {
	if run := adjacent(values, columns); run != nil {
		kernel.Multiply(run, run, p.ones, factor)
		return
	}
	for _, j := range columns {
		values[j] *= factor
	}
}

// writeRow forms the plain cells of a row, and returns their part of the objective.
func (p *strips) writeRow(i int, out []float64, potential float64, worker int) float64 {
	exponents, factors := p.exponents[worker], p.factors[worker]
	_, _, columns := p.row(i)
	cells, own := p.cells[i][:len(out)], math.Exp(potential)
	if columns == nil {
		kernel.Multiply(out, cells, factors, own)
	} else {
		for k, j := range columns {
			out[k] = cells[k] * (own * factors[j])
		}
	}
	return (potential-1)*dot(out, columns, p.ones) + dot(out, columns, exponents)
}

// dot multiplies a row, whose columns are nil if it is dense, by a value for each column.
func dot(cells []float64, columns []int, values []float64) (sum float64) {
	if columns == nil {
		return kernel.Dot(cells, values)
	}
	for k, j := range columns {
		sum += cells[k] * values[j]
	}
	return sum
}

// axpy adds a multiple of a row to the sums of the columns.
func axpy(factor float64, cells []float64, columns []int, sums []float64) {
	if columns == nil {
		kernel.Axpy(factor, cells, sums)
		return
	}
	for k, j := range columns {
		sums[j] += factor * cells[k]
	}
}
