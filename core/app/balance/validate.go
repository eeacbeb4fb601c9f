package balance

import (
	"cmp"
	"fmt"
	"math"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// validate checks all but the cells' values, which a fast solve need not visit one by one.
func (t *Table) validate() error {
	if t.Rows < 0 || t.Cols < 0 || max(t.Rows, t.Cols, len(t.Prior)) > model.MaxSize/2 {
		return fmt.Errorf("a table of %d rows, %d columns and %d cells is outside the limits of 0 and %d", t.Rows, t.Cols, len(t.Prior), model.MaxSize/2)
	}
	if t.Accounts && t.Rows != t.Cols {
		return fmt.Errorf("a table of accounts must be square, but has %d rows and %d columns; give totals to balance any other", t.Rows, t.Cols)
	}
	if len(t.FixedCells) != len(t.FixedValues) {
		return fmt.Errorf("there are %d fixed cells, but %d values for them", len(t.FixedCells), len(t.FixedValues))
	}
	cells := len(t.Prior)
	err := cmp.Or(
		t.validateLayout(),
		checkLength("row_totals", t.RowTotals, t.Rows, t.Rows), checkLength("col_totals", t.ColTotals, t.Cols, t.Cols),
		checkLength("the rows' total_weights", t.RowWeights, 1, t.Rows), checkLength("the columns' total_weights", t.ColWeights, 1, t.Cols),
		checkIndices("fixed", t.FixedCells, cells),
		checkLength("row names", t.RowNames, t.Rows, t.Rows), checkLength("column names", t.ColNames, t.Cols, t.Cols),
		checkLength("weights", t.Weights, 1, cells), checkLength("lower", t.Lower, 1, cells), checkLength("upper", t.Upper, 1, cells),
	)
	for k, block := range t.Blocks {
		if fault := cmp.Or(checkIndices("rows", block.Rows, t.Rows), checkIndices("columns", block.Cols, t.Cols)); fault != nil {
			err = cmp.Or(err, fmt.Errorf("blocks[%d] %w", k, fault))
		}
		if !vec.IsFinite(block.Total) {
			err = cmp.Or(err, fmt.Errorf("blocks[%d] has the total %v, but it must be finite", k, block.Total))
		}
	}
	for line := 0; err == nil && line < t.Rows+t.Cols; line++ {
		if total := t.total(line); math.IsInf(total, 0) {
			err = fmt.Errorf("the total of %s is %v, but must be finite, or NaN if it is not known", t.lines([]int{line}), total)
		} else if weight := t.totalWeight(line); !(weight >= 0) {
			err = fmt.Errorf("total_weights: %s has %v, but must have 0 or more, or inf to be exact", t.lines([]int{line}), weight)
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
	prior, weight := t.Prior[cell], vec.Entry(t.Weights, cell, 1)
	lower, upper := vec.Entry(t.Lower, cell, math.Inf(-1)), vec.Entry(t.Upper, cell, math.Inf(1))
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

// isUsual reports, faster than validateCell, that a row's cells are finite and not negative, and its bounds valid.
func (t *Table) isUsual(i int) bool {
	first, cells, _ := t.row(i)
	if t.isBounded() {
		for k, prior := range cells {
			lower, upper := vec.Entry(t.Lower, first+k, 0), vec.Entry(t.Upper, first+k, math.MaxFloat64)
			if !(lower <= upper && upper >= 0 && lower < math.MaxFloat64) || prior == 0 && lower > 0 && len(t.Lower) > 1 {
				return false
			}
		}
	}
	return isFiniteAndUnsigned(cells)
}

// isFiniteAndUnsigned adds one to each exponent, which carries into the sign bit from an infinity or NaN.
func isFiniteAndUnsigned(values []float64) bool {
	const exponentUnit = 1 << 52
	var signs, carries uint64
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d := math.Float64bits(values[0]), math.Float64bits(values[1]), math.Float64bits(values[2]), math.Float64bits(values[3])
		signs |= a | b | c | d
		carries |= (a + exponentUnit) | (b + exponentUnit) | (c + exponentUnit) | (d + exponentUnit)
	}
	for _, value := range values {
		signs, carries = signs|math.Float64bits(value), carries|(math.Float64bits(value)+exponentUnit)
	}
	return (signs|carries)>>63 == 0
}

func (t *Table) badFixed(i, j int, value float64) error {
	return fmt.Errorf("fixed: %s is %v, but must be finite", t.cellName(i, j), value)
}
