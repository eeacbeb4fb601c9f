package balance

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// The stages of a table's sweep. The last is one redundant total: the rows' sums less the columns' are zero.
// Where totals give, that moves them all at once, which the other stages would take many sweeps to do.
const (
	rowStage = iota
	columnStage
	blockStage
	accountStage
	grandStage
)

// tableForm is a Table in one solve. A total that gives is one more listed cell, with the total for its
// prior, which its line must sum to.
type tableForm struct {
	Table
	job    *run.Run
	stages []stage
	// totals has what each stage's sums must be, which is zero where a total gives.
	totals []float64
	giving []int // the lines whose totals give
	fixed  map[int32]float64
	// listed has, for each row, the cells that cannot be plain, in order. near has those that
	// the last write found at or near a bound.
	listed, near [][]int32
	// isPositive says that no cell is negative or fixed.
	isPositive bool

	// These describe the latest system. Row i has the listed cells from listStart[i] on.
	strips    *strips
	listStart []int
	origin    []int32 // of each listed cell, in Prior
	tally     tally
}

func newTableForm(t *Table, job *run.Run) (*tableForm, error) {
	f := &tableForm{Table: *t, job: job, fixed: make(map[int32]float64, len(t.FixedCells))}
	f.listed, f.near = make([][]int32, t.Rows), make([][]int32, t.Rows)
	f.Blocks = make([]Block, len(t.Blocks))
	for b, block := range t.Blocks {
		f.Blocks[b] = Block{distinct(block.Rows), distinct(block.Cols), block.Total}
	}
	f.addTotals()
	err := f.findListed()
	f.isPositive = !slices.ContainsFunc(f.listed, func(cells []int32) bool { return len(cells) > 0 })
	return f, err
}

// distinct returns some lines in order and without repeats, and leaves the caller's list as it was.
func distinct(lines []int) []int {
	for k := 1; k < len(lines); k++ {
		if lines[k] <= lines[k-1] {
			return slices.Compact(slices.Sorted(slices.Values(lines)))
		}
	}
	return lines
}

func (f *tableForm) addTotals() {
	grand := make([]float64, f.Rows+f.Cols)
	for line := range grand {
		total := f.total(line)
		if f.gives(line) {
			total, f.giving = 0, append(f.giving, line)
		}
		f.totals, grand[line] = append(f.totals, total), -f.side(line)*total
	}
	for _, block := range f.Blocks {
		f.totals = append(f.totals, block.Total)
	}
	blocksEnd := len(f.totals)
	if f.Accounts {
		f.totals = append(f.totals, make([]float64, f.Rows)...)
	}
	accountsEnd := len(f.totals)
	if sum := vec.Sum(grand); f.giving != nil && vec.IsFinite(sum) {
		f.totals = append(f.totals, sum)
	}
	f.stages = []stage{
		rowStage: {0, f.Rows, true}, columnStage: {f.Rows, len(grand), true}, blockStage: {len(grand), blocksEnd, false},
		accountStage: {blocksEnd, accountsEnd, false}, grandStage: {accountsEnd, len(f.totals), false},
	}
}

// side is 1 for a row and -1 for a column.
func (t *Table) side(line int) float64 {
	if line < t.Rows {
		return 1
	}
	return -1
}

// mayBePlain reports whether any cell can be.
func (t *Table) mayBePlain() bool { return !t.LeastSquares && !t.Accounts && t.Weights == nil }

// findListed validates the cells, and lists those that are negative or fixed.
func (f *tableForm) findListed() error {
	for k, cell := range f.FixedCells {
		i := cell / max(f.Cols, 1)
		if f.RowStart != nil {
			i, _ = slices.BinarySearch(f.RowStart[1:], cell+1)
		}
		if first, _, columns := f.row(i); !vec.IsFinite(f.FixedValues[k]) {
			return f.badFixed(i, columnOf(columns, cell-first), f.FixedValues[k])
		}
		f.fixed[int32(cell)], f.listed[i] = f.FixedValues[k], append(f.listed[i], int32(cell))
	}
	faults := make([]error, bandCount(len(f.Prior), 0))
	parallel.Run(f.job.Limits.Threads, len(faults), func(k, _ int) {
		for i := k * f.Rows / len(faults); i < (k+1)*f.Rows/len(faults) && faults[k] == nil; i++ {
			if f.Weights != nil || !f.isUsual(i) {
				faults[k] = f.inspectRow(i)
			}
			slices.Sort(f.listed[i])
			f.listed[i] = slices.Compact(f.listed[i])
		}
	})
	return cmp.Or(faults...)
}

func (f *tableForm) inspectRow(i int) error {
	first, cells, columns := f.row(i)
	onlyPrior := !f.isBounded() && f.Weights == nil
	for k, prior := range cells {
		if onlyPrior && prior >= 0 && prior <= math.MaxFloat64 {
			continue
		}
		if err := f.validateCell(first+k, i, columnOf(columns, k)); err != nil {
			if _, isFixed := f.fixed[int32(first+k)]; !isFixed {
				return err
			}
		}
		if prior < 0 {
			f.listed[i] = append(f.listed[i], int32(first+k))
		}
	}
	return nil
}

func (t *Table) isBounded() bool { return t.Lower != nil || t.Upper != nil }

func (f *tableForm) completeStages() ([]float64, []stage) {
	if f.giving != nil {
		return f.totals, nil
	}
	return f.totals, f.stages[:blockStage]
}

// margin allows for a slow rate, which leaves the cells further from their limit than the totals are.
func (f *tableForm) margin() float64 { return 1e-2 }

func (f *tableForm) state(plain bool) (*system, error) {
	for i, near := range f.near {
		if len(near) > 0 {
			f.listed[i], f.near[i] = append(f.listed[i], near...), nil
			slices.Sort(f.listed[i])
		}
	}
	if plain && f.suitsWhole() {
		return f.stateWhole()
	}
	class, classes := rowClasses(f.Rows, f.Blocks)
	// The strips' sums must not outweigh the cells of a sparse table.
	plain = plain && f.mayBePlain() && (classes-1)*f.Cols <= 2*len(f.Prior)
	l, err := f.listCells(plain)
	if err != nil {
		return nil, err
	}
	l.index(len(f.totals), f.eachMember)
	s := newSystem(l, f.stages, f.totals, f.job.Limits.Threads)
	if !plain {
		f.strips = newStrips(&f.Table, nil, make([]int, f.Rows), 1, s.threads)
		return s, nil
	}
	f.strips = newStrips(&f.Table, f.Blocks, class, classes, s.threads)
	for i, listed := range f.listed {
		if listed != nil {
			f.strips.leaveOut(i, listed)
		}
	}
	s.plain = f.strips
	return s, nil
}

// listCells lists the cells that cannot be plain, or all of them, and then the totals that give.
func (f *tableForm) listCells(plain bool) (*list, error) {
	count := len(f.giving)
	for _, listed := range f.listed {
		count += len(listed)
	}
	if !plain {
		count = len(f.giving) + len(f.fixed) + countNonzero(f.Prior)
	}
	if err := f.job.Limits.Reserve("this table", int64(count)*(bytesPerListedCell+3*bytesPerMember)); err != nil {
		return nil, err
	}
	l := newList(f.LeastSquares, count)
	f.origin, f.listStart = make([]int32, 0, count), make([]int, f.Rows+1)
	for i, listed := range f.listed {
		if plain {
			for _, cell := range listed {
				f.addCell(l, cell, true)
			}
		} else {
			first, cells, _ := f.row(i)
			for cell := int32(first); cell < int32(first+len(cells)); cell++ {
				isListed := len(listed) > 0 && listed[0] == cell
				f.addCell(l, cell, isListed)
				if isListed {
					listed = listed[1:]
				}
			}
		}
		f.listStart[i+1] = len(f.origin)
	}
	for _, line := range f.giving {
		l.add(f.total(line), f.totalWeight(line), math.Inf(-1), math.Inf(1))
	}
	return l, nil
}

func (f *tableForm) addCell(l *list, cell int32, mayBeFixed bool) {
	k := int(cell)
	prior, weight, lower, upper := f.Prior[k], vec.Entry(f.Weights, k, 1), vec.Entry(f.Lower, k, math.Inf(-1)), vec.Entry(f.Upper, k, math.Inf(1))
	if mayBeFixed {
		if value, isFixed := f.fixed[cell]; isFixed {
			prior, lower, upper = value, value, value
			if !(weight > 0 && vec.IsFinite(weight)) {
				weight = 1 // a weight such as 1 / prior says nothing of a cell that was zero
			}
		}
	}
	if prior != 0 {
		l.add(prior, weight, lower, upper)
		f.origin = append(f.origin, cell)
	}
}

func countNonzero(values []float64) (count int) {
	for _, value := range values {
		if value != 0 {
			count++
		}
	}
	return count
}

// eachListed visits the listed cells of a row, with their columns.
func (f *tableForm) eachListed(i int, visit func(place, j int)) {
	first, _, columns := f.row(i)
	for place := f.listStart[i]; place < f.listStart[i+1]; place++ {
		visit(place, columnOf(columns, int(f.origin[place])-first))
	}
}

func (f *tableForm) eachMember(join func(total int, m member)) {
	accounts, grand := f.stages[accountStage].from, f.stages[grandStage]
	for i := range f.Rows {
		f.eachListed(i, func(place, j int) {
			join(i, added(place))
			join(f.Rows+j, added(place))
			if f.Accounts && i != j {
				join(accounts+i, added(place))
				join(accounts+j, subtracted(place))
			}
		})
	}
	lastBlock := make([]int, f.Cols) // from 1, to have each column
	for b, block := range f.Blocks {
		for _, j := range block.Cols {
			lastBlock[j] = b + 1
		}
		for _, i := range block.Rows {
			f.eachListed(i, func(place, j int) {
				if lastBlock[j] == b+1 {
					join(f.Rows+f.Cols+b, added(place))
				}
			})
		}
	}
	for k, line := range f.giving {
		place := len(f.origin) + k
		join(line, subtracted(place))
		switch {
		case grand.from == grand.to:
		case line < f.Rows:
			join(grand.from, added(place))
		default:
			join(grand.from, subtracted(place))
		}
	}
}
