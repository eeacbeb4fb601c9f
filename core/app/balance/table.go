// Package balance adjusts a table as little as possible so that it meets given totals.
//
// A Table has totals for its rows, its columns and some blocks, and an Array for any of its margins.
// Zero cells stay zero. Both become a system of cells and totals, which is swept as RAS does. Where that
// is slow the system goes to the general methods; a table's rows and columns are then the nodes of a
// network, and its cells are the arcs.
package balance

import (
	"fmt"
	"math"
	"strconv"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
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
	// RowWeights and ColWeights let totals give. They are nil, or have one entry for all or one for each.
	// A sum t with the total T adds weight (t log(t / T) - t + T), or weight (t - T)^2 under least
	// squares. An infinite weight makes the total exact, and zero frees it.
	RowWeights, ColWeights []float64
	// Accounts makes each row of a square table sum to the same as its column.
	Accounts bool
	Blocks   []Block

	// LeastSquares minimises sum(weight (x - prior)^2). Otherwise the objective is
	// sum(weight |x| (log(x / prior) - 1)), which keeps each sign, and without weights is that of RAS and GRAS.
	LeastSquares bool
	// Weights, Lower and Upper are nil, or have one entry for all the nonzero cells or one
	// for each entry of Prior.
	Weights, Lower, Upper []float64
	// FixedCells are entries of Prior that are held at FixedValues, which replace their priors and their bounds.
	FixedCells  []int
	FixedValues []float64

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

// longestRow is at least the number of columns. A sparse row that repeats some may be longer.
func (t *Table) longestRow() int {
	longest := t.Cols
	for i := 0; t.RowStart != nil && i < t.Rows; i++ {
		longest = max(longest, t.RowStart[i+1]-t.RowStart[i])
	}
	return longest
}

func columnOf(columns []int, k int) int {
	if columns == nil {
		return k
	}
	return columns[k]
}

// total returns a line's total, or NaN if it is free. The lines are the rows and then the columns.
func (t *Table) total(line int) float64 {
	switch {
	case t.totalWeight(line) == 0:
		return math.NaN()
	case line < t.Rows:
		return vec.Entry(t.RowTotals, line, math.NaN())
	}
	return vec.Entry(t.ColTotals, line-t.Rows, math.NaN())
}

func (t *Table) totalWeight(line int) float64 {
	if line < t.Rows {
		return vec.Entry(t.RowWeights, line, math.Inf(1))
	}
	return vec.Entry(t.ColWeights, line-t.Rows, math.Inf(1))
}

// gives reports whether a line's total may be missed. Under entropy no sum but zero is any finite distance from zero.
func (t *Table) gives(line int) bool {
	total := t.total(line)
	return vec.IsFinite(t.totalWeight(line)) && vec.IsFinite(total) && (t.LeastSquares || total != 0)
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
