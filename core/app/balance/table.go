// Package balance adjusts a table as little as possible so that it meets given totals.
//
// The rows and columns are the nodes of a network, and each nonzero cell is an arc.
// Zero cells stay zero.
package balance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Table is a prior and what it must meet. Solve only reads it.
type Table struct {
	Rows, Cols int
	// Prior holds the cells row by row. With RowStart it holds only some of them: those of
	// row i are Prior[RowStart[i]:RowStart[i+1]], in the same range of Columns.
	Prior             []float64
	RowStart, Columns []int
	// RowTotals and ColTotals may be nil, and an entry may be NaN, where a total is not known.
	RowTotals, ColTotals []float64
	// Accounts makes each row of a square table sum to the same as its column.
	Accounts bool
	Blocks   []Block

	// LeastSquares minimises sum(weight (x - prior)^2). Otherwise the objective is
	// sum(|x| (log(x / prior) - 1)), whose minimum is that of RAS and GRAS and keeps each sign.
	LeastSquares bool
	// Weights, Lower and Upper are nil, or have one entry for all the nonzero cells or one
	// for each entry of Prior.
	Weights, Lower, Upper []float64

	// RowNames and ColNames, if given, are used in messages.
	RowNames, ColNames []string
}

// Block fixes the sum of the cells where some rows and columns cross.
type Block struct {
	Rows, Cols []int
	Total      float64
}

// row returns where a row's cells begin in Prior, and their columns, which are nil in a dense table.
func (t *Table) row(i int) (first int, cells []float64, columns []int) {
	if t.RowStart == nil {
		return i * t.Cols, t.Prior[i*t.Cols : (i+1)*t.Cols], nil
	}
	first, end := t.RowStart[i], t.RowStart[i+1]
	return first, t.Prior[first:end], t.Columns[first:end]
}

// eachCell visits the entries of Prior in order.
func (t *Table) eachCell(visit func(cell, i, j int)) {
	for i := range t.Rows {
		first, cells, columns := t.row(i)
		for k := range cells {
			j := k
			if t.RowStart != nil {
				j = columns[k]
			}
			visit(first+k, i, j)
		}
	}
}

// entry reads an optional list that may have one entry for all.
func entry(values []float64, k int, otherwise float64) float64 {
	if len(values) == 0 {
		return otherwise
	}
	return values[min(k, len(values)-1)]
}

// total returns a line's total, or NaN. The lines are the rows and then the columns.
func (t *Table) total(line int) float64 {
	if line < t.Rows {
		return entry(t.RowTotals, line, math.NaN())
	}
	return entry(t.ColTotals, line-t.Rows, math.NaN())
}

func (t *Table) name(line int) string {
	names := t.RowNames
	if line >= t.Rows {
		names, line = t.ColNames, line-t.Rows
	}
	if names == nil {
		return strconv.Itoa(line)
	}
	return names[line]
}

func (t *Table) cellName(i, j int) string {
	return fmt.Sprintf("the cell in row %s and column %s", text.Quote(t.name(i)), text.Quote(t.name(t.Rows+j)))
}

// validate checks all but the cells' values, which a fast solve need not visit one by one.
func (t *Table) validate() error {
	if t.Rows < 0 || t.Cols < 0 || max(t.Rows, t.Cols, len(t.Prior)) > model.MaxSize/2 {
		return fmt.Errorf("a table of %d rows, %d columns and %d cells is outside the limits of 0 and %d", t.Rows, t.Cols, len(t.Prior), model.MaxSize/2)
	}
	if t.Accounts && t.Rows != t.Cols {
		return fmt.Errorf("a table of accounts must be square, but has %d rows and %d columns; give totals to balance any other", t.Rows, t.Cols)
	}
	if t.Weights != nil && !t.LeastSquares {
		return errors.New("weights apply only to least squares")
	}
	cells := len(t.Prior)
	err := cmp.Or(
		t.validateLayout(),
		checkLength("row_totals", t.RowTotals, t.Rows, t.Rows), checkLength("col_totals", t.ColTotals, t.Cols, t.Cols),
		checkLength("row names", t.RowNames, t.Rows, t.Rows), checkLength("column names", t.ColNames, t.Cols, t.Cols),
		checkLength("weights", t.Weights, 1, cells), checkLength("lower", t.Lower, 1, cells), checkLength("upper", t.Upper, 1, cells),
	)
	for k, block := range t.Blocks {
		err = cmp.Or(err, checkIndices(fmt.Sprintf("blocks[%d] rows", k), block.Rows, t.Rows), checkIndices(fmt.Sprintf("blocks[%d] columns", k), block.Cols, t.Cols))
		if math.IsNaN(block.Total - block.Total) {
			err = cmp.Or(err, fmt.Errorf("blocks[%d] has the total %v, but it must be finite", k, block.Total))
		}
	}
	for line := 0; err == nil && line < t.Rows+t.Cols; line++ {
		if total := t.total(line); math.IsInf(total, 0) {
			err = fmt.Errorf("the total of %s is %v, but must be finite, or NaN if it is not known", t.lines([]int{line}), total)
		}
	}
	return err
}

func (t *Table) validateLayout() error {
	if t.RowStart == nil {
		if len(t.Prior) != t.Rows*t.Cols {
			return fmt.Errorf("prior has %d cells, but %d rows of %d columns", len(t.Prior), t.Rows, t.Cols)
		}
		return nil
	}
	if len(t.RowStart) != t.Rows+1 || t.RowStart[0] != 0 || t.RowStart[t.Rows] != len(t.Prior) || len(t.Columns) != len(t.Prior) {
		return fmt.Errorf("row_start must have %d entries from 0 to %d, and columns %d entries", t.Rows+1, len(t.Prior), len(t.Prior))
	}
	for i := range t.Rows {
		if t.RowStart[i] > t.RowStart[i+1] {
			return fmt.Errorf("row_start[%d] is above row_start[%d]", i, i+1)
		}
	}
	return checkIndices("columns", t.Columns, t.Cols)
}

func checkLength[T any](name string, values []T, either, or int) error {
	if values != nil && len(values) != either && len(values) != or {
		return fmt.Errorf("%s has %d entries, but needs %d", name, len(values), or)
	}
	return nil
}

func checkIndices(name string, indices []int, count int) error {
	for k, index := range indices {
		if index < 0 || index >= count {
			return fmt.Errorf("%s[%d] is %d, but there are %d, counted from 0", name, k, index, count)
		}
	}
	return nil
}

func (t *Table) validateCell(cell, i, j int) error {
	prior, weight := t.Prior[cell], entry(t.Weights, cell, 1)
	lower, upper := entry(t.Lower, cell, math.Inf(-1)), entry(t.Upper, cell, math.Inf(1))
	switch {
	case !vec.IsFinite(prior):
		return fmt.Errorf("prior: %s is %v, but must be finite", t.cellName(i, j), prior)
	case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return fmt.Errorf("%s has lower %v and upper %v", t.cellName(i, j), lower, upper)
	case prior == 0:
		if (len(t.Lower) > 1 && lower > 0) || (len(t.Upper) > 1 && upper < 0) {
			return fmt.Errorf("%s is zero and stays zero, but has lower %v and upper %v", t.cellName(i, j), lower, upper)
		}
	case !(weight > 0) || math.IsInf(weight, 1):
		return fmt.Errorf("weights: %s has %v, but must be finite and above 0", t.cellName(i, j), weight)
	case !t.LeastSquares && ((prior > 0 && upper < 0) || (prior < 0 && lower > 0)):
		return fmt.Errorf("%s is %v and keeps its sign under entropy, but has lower %v and upper %v", t.cellName(i, j), prior, lower, upper)
	}
	return nil
}
