package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"nlpnet/core/internal/format/text"
)

// Matrix is a dense table of numbers with its labels, and perhaps its totals.
type Matrix struct {
	// Corner heads the column of row labels. TotalRow and TotalColumn label the margins.
	Corner, TotalRow, TotalColumn string
	RowNames, ColNames            []string
	Cells                         []float64 // row by row
	// RowTotals and ColTotals are nil without margins, and NaN where a margin is blank.
	RowTotals, ColTotals []float64
}

// mostCellsPerByte refuses a file of ragged rows whose blank cells alone would fill memory.
const mostCellsPerByte = 64

// bytesPerCell holds the prior, the answer and its report.
const bytesPerCell = 24

const whereTotalsGo = "totals may stand only in the last row and the last column, and nowhere if the option totals is none"

var (
	// totalLabel may head a margin, as "Total output" does and "Consumption" does not. totalName can mean nothing else.
	totalLabel = regexp.MustCompile(`(?i)total|(^|\PL)(sum|summe|target)s?($|\PL)|^(margins?)?$`)
	totalName  = regexp.MustCompile(`(?i)^((grand|sub|row|col|column)[ _-]?)?(total|sum)s?:?$`)
)

// ParseMatrix reads a table with optional labels. With margins its last column and row are
// the totals. A blank cell is zero.
func ParseMatrix(sheet *Sheet, margins bool) (*Matrix, error) {
	rows, width := sheet.Rows, 0
	for _, row := range rows {
		width = max(width, len(row.Cells))
	}
	for len(rows) > 0 && isTitle(rows[0], width) {
		rows = rows[1:]
	}
	rows = dropFootnotes(rows)
	if len(rows) < 2 {
		return nil, sheet.Errorf(1, "found no table of at least two rows and two columns")
	}
	if len(rows)*width > mostCellsPerByte*len(sheet.Text) {
		return nil, sheet.Errorf(rows[0].Line, "the rows are of very different lengths, up to %d cells", width)
	}
	if err := text.Afford(sheet.Name, bytesPerCell*int64(len(rows))*int64(width)); err != nil {
		return nil, err
	}
	var header Row
	if !IsNumber(rows[0].Cell(0)) || slices.ContainsFunc(rows[0].Cells, isText) {
		header, rows = rows[0], rows[1:]
	}
	m, first := &Matrix{}, 0
	if hasLabels(header, rows, width, margins) {
		m.Corner, first = header.Cell(0), 1
	}
	last, bottom := width, Row{}
	if margins {
		last, bottom, rows = width-1, rows[len(rows)-1], rows[:len(rows)-1]
	}
	if len(rows) == 0 || last <= first {
		return nil, sheet.Errorf(sheet.Rows[0].Line, "the table has no cells besides its labels and totals")
	}
	for j := first; j < last; j++ {
		if header.Cells != nil && header.Cell(j) == "" {
			return nil, sheet.Errorf(header.Line, "column %d has no name; is a row below longer than this header?", j+1)
		}
		m.ColNames = append(m.ColNames, labelOr(header.Cell(j), j-first))
	}
	if j := slices.IndexFunc(m.ColNames, totalName.MatchString); j >= 0 {
		return nil, sheet.Errorf(header.Line, "column %s is among the cells; %s", text.Quote(m.ColNames[j]), whereTotalsGo)
	}
	if err := m.readCells(sheet, rows, first); err != nil || !margins {
		return m, err
	}
	if m.TotalColumn = header.Cell(last); first == 1 {
		m.TotalRow = bottom.Cell(0)
	}
	return m, m.readMargins(sheet, rows, bottom, first)
}

func isText(cell string) bool { return cell != "" && !IsNumber(cell) }

// isTitle allows a header to leave the name of the totals blank.
func isTitle(row Row, width int) bool {
	return len(row.Cells) < max(2, width-1) && isText(row.Cell(0))
}

// dropFootnotes removes the lines of text under a row of totals.
func dropFootnotes(rows []Row) []Row {
	for k, row := range slices.Backward(rows) {
		if len(row.Cells) > 1 || !isText(row.Cell(0)) || totalName.MatchString(row.Cell(0)) {
			if totalLabel.MatchString(row.Cell(0)) {
				return rows[:k+1]
			}
			break
		}
	}
	return rows
}

// hasLabels reports whether the first column holds labels, which may be numeric codes.
func hasLabels(header Row, rows []Row, width int, margins bool) bool {
	if header.Cells == nil {
		return isText(rows[0].Cell(0))
	}
	if header.Cell(0) == "" || isText(rows[0].Cell(0)) {
		return true
	}
	if margins {
		return !IsNumber(rows[len(rows)-1].Cell(0))
	}
	return width == len(rows)+1
}

func labelOr(label string, index int) string {
	if label == "" {
		return strconv.Itoa(index + 1)
	}
	return label
}

func numberOr(sheet *Sheet, row Row, column int, what string, blank float64) (float64, error) {
	if row.Cell(column) == "" {
		return blank, nil
	}
	return sheet.Finite(row, column, what)
}

func (m *Matrix) readCells(sheet *Sheet, rows []Row, first int) error {
	m.Cells = make([]float64, 0, len(rows)*len(m.ColNames))
	what := make([]string, len(m.ColNames))
	for j, name := range m.ColNames {
		what[j] = "the cell in column " + name
	}
	for i, row := range rows {
		label := ""
		if first == 1 {
			label = row.Cell(0)
		}
		if totalName.MatchString(label) {
			return sheet.Errorf(row.Line, "row %s is among the cells; %s", text.Quote(label), whereTotalsGo)
		}
		m.RowNames = append(m.RowNames, labelOr(label, i))
		for j := range m.ColNames {
			value, err := numberOr(sheet, row, first+j, what[j], 0)
			if err != nil {
				return err
			}
			m.Cells = append(m.Cells, value)
		}
	}
	return nil
}

func (m *Matrix) readMargins(sheet *Sheet, rows []Row, bottom Row, first int) (err error) {
	last := first + len(m.ColNames)
	m.RowTotals, m.ColTotals = make([]float64, len(rows)), make([]float64, len(m.ColNames))
	var down, across float64
	for i, row := range rows {
		if m.RowTotals[i], err = numberOr(sheet, row, last, "the row's total", math.NaN()); err != nil {
			return err
		}
		down += m.RowTotals[i]
	}
	for j, name := range m.ColNames {
		if m.ColTotals[j], err = numberOr(sheet, bottom, first+j, "the total of column "+name, math.NaN()); err != nil {
			return err
		}
		across += m.ColTotals[j]
	}
	// Unless they are called totals, the margins must look like totals: the sums agree with
	// each other and with the corner, to the digits that a printed table has.
	agree := func(a, b float64) bool { return !(math.Abs(a-b) > 1e-3*math.Abs(a)) }
	corner, err := numberOr(sheet, bottom, last, "the grand total", math.NaN())
	named := totalLabel.MatchString(m.TotalRow) && totalLabel.MatchString(m.TotalColumn)
	if err == nil && !named && !(agree(corner, down) && agree(corner, across) && agree(down, across)) {
		return sheet.Errorf(bottom.Line, "the last row and column do not look like totals: "+
			"name them \"total\", or for a square table of accounts without totals set the option totals to none")
	}
	return err
}
