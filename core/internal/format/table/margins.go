package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
)

// Matrix is a dense table of numbers with its labels, and perhaps its totals.
type Matrix struct {
	// RowNames and ColNames join each line's labels.
	RowNames, ColNames []string
	Cells              []float64 // row by row
	// RowTotals and ColTotals are nil without margins, and NaN where a margin is blank.
	RowTotals, ColTotals []float64

	// Labels has the columns of labels, and Header the rows of the header, as they are to be written:
	// there is at least one of each, and they include the margins. Names joins the header's rows.
	Labels, Header [][]string
	Names          []string
}

// mostCellsPerByte refuses a file of ragged rows whose blank cells alone would fill memory.
const mostCellsPerByte = 64

// bytesPerCell holds the prior, the answer and its report.
const bytesPerCell = 24

// ParseMatrix reads a table with optional labels. With margins its last column and row are
// the totals. A blank cell is zero.
func ParseMatrix(sheet *Sheet, margins bool) (*Matrix, error) {
	m, l, err := parseCells(sheet, margins, 0)
	if err == nil {
		err = m.refuseSubtotals(sheet, l)
	}
	if err == nil && margins {
		err = m.readMargins(sheet, l)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// ParseWeights reads a table without margins that has the matrix's labels. A blank cell is 1.
func (m *Matrix) ParseWeights(sheet *Sheet) ([]float64, error) {
	weights, l, err := parseCells(sheet, false, 1)
	switch {
	case err != nil:
		return nil, err
	case len(weights.RowNames) != len(m.RowNames) || len(weights.ColNames) != len(m.ColNames):
		return nil, sheet.Errorf(0, "there are %d rows and %d columns of weights, but the table has %d and %d besides its totals",
			len(weights.RowNames), len(weights.ColNames), len(m.RowNames), len(m.ColNames))
	case l.header != nil && !slices.Equal(weights.ColNames, m.ColNames) || l.labels > 0 && !slices.Equal(weights.RowNames, m.RowNames):
		return nil, sheet.Errorf(0, "the weights need the table's labels, in the same order")
	}
	return weights.Cells, nil
}

// HasAccounts reports whether the rows and the columns have the same names, or the same codes.
func (m *Matrix) HasAccounts() bool {
	across := [][]string{m.ColNames}
	for _, row := range m.Header {
		across = append(across, row[len(m.Labels):])
	}
	return slices.ContainsFunc(append([][]string{m.RowNames}, m.Labels...), func(down []string) bool {
		return !hasRepeats(down) && slices.ContainsFunc(across, func(names []string) bool { return slices.Equal(down, names) })
	}) || slices.Equal(m.RowNames, m.ColNames)
}

func parseCells(sheet *Sheet, margins bool, blank float64) (*Matrix, *layout, error) {
	if width := widest(sheet.Rows); len(sheet.Rows)*width > mostCellsPerByte*sheet.size {
		return nil, nil, sheet.Errorf(sheet.Rows[0].Line, "the rows are of very different lengths, up to %d cells", width)
	}
	l := findLayout(sheet.Rows, margins)
	if len(l.header)+len(l.body) < 2 {
		return nil, nil, sheet.Errorf(1, "found no table of at least two rows and two columns")
	}
	if err := text.Afford(sheet.Name, bytesPerCell*int64(len(l.body))*int64(l.width)); err != nil {
		return nil, nil, err
	}
	rows, end := l.body, l.width
	if margins {
		rows, end = rows[:len(rows)-1], end-1
	}
	if len(rows) == 0 || end <= l.labels {
		return nil, nil, sheet.Errorf(sheet.Rows[0].Line, "the table has no cells besides its labels and totals")
	}
	m, names := &Matrix{}, l.columnNames(margins)
	for j := l.labels; j < end; j++ {
		if l.header != nil && names[j] == "" {
			return nil, nil, sheet.Errorf(l.header[0].Line, "column %d has no name; is a row below longer than this header?", j+1)
		}
		m.ColNames = append(m.ColNames, cmp.Or(names[j], strconv.Itoa(j-l.labels+1)))
	}
	carried := make([]string, l.labels)
	for i, row := range rows {
		m.RowNames = append(m.RowNames, cmp.Or(l.rowName(row, carried), strconv.Itoa(i+1)))
	}
	m.keepLabels(&l, names, margins)
	if err := m.refuseNamedTotals(sheet, &l); err != nil {
		return nil, nil, err
	}
	return m, &l, m.readCells(sheet, rows, l.labels, blank)
}

// keepLabels records the labels as the file has them, and supplies those that it lacks.
func (m *Matrix) keepLabels(l *layout, names []string, margins bool) {
	m.Labels = make([][]string, max(1, l.labels))
	for column := range m.Labels {
		for i, row := range l.body {
			label := row.Cell(column)
			if l.labels <= 1 && i < len(m.RowNames) {
				label = m.RowNames[i]
			}
			m.Labels[column] = append(m.Labels[column], label)
		}
	}
	m.Names = slices.Concat(names[:l.labels], make([]string, len(m.Labels)-l.labels), m.ColNames)
	if margins {
		m.Names = append(m.Names, cmp.Or(names[l.width-1], "total"))
		if l.totalRowName() == "" {
			m.Labels[len(m.Labels)-1][len(m.RowNames)] = "total"
		}
	}
	m.Header = [][]string{m.Names}
	if len(l.header) > 1 {
		m.Header = nil
		for _, row := range l.header {
			cells := make([]string, len(m.Names))
			copy(cells[len(m.Labels)-l.labels:], row.Cells)
			m.Header = append(m.Header, cells)
		}
	}
}

func (l *layout) totalRowName() string {
	return l.rowName(l.body[len(l.body)-1], make([]string, l.labels))
}

func numberOr(sheet *Sheet, row Row, column int, what string, blank float64) (float64, error) {
	if cell := row.Cell(column); cell == "" || IsPlaceholder(cell) {
		return blank, nil
	}
	return sheet.Finite(row, column, what)
}

func (m *Matrix) readCells(sheet *Sheet, rows []Row, first int, blank float64) error {
	m.Cells = make([]float64, 0, len(rows)*len(m.ColNames))
	what := make([]string, len(m.ColNames))
	for j, name := range m.ColNames {
		what[j] = "the cell in column " + name
	}
	for _, row := range rows {
		for j := range m.ColNames {
			value, err := numberOr(sheet, row, first+j, what[j], blank)
			if err != nil {
				return err
			}
			m.Cells = append(m.Cells, value)
		}
	}
	return nil
}

func (m *Matrix) readMargins(sheet *Sheet, l *layout) (err error) {
	last, bottom := l.width-1, l.body[len(m.RowNames)]
	m.RowTotals, m.ColTotals = make([]float64, len(m.RowNames)), make([]float64, len(m.ColNames))
	for i := range m.RowTotals {
		m.RowTotals[i], err = numberOr(sheet, l.body[i], last, "the row's total", math.NaN())
		if err != nil {
			return err
		}
	}
	for j, name := range m.ColNames {
		m.ColTotals[j], err = numberOr(sheet, bottom, l.labels+j, "the total of column "+name, math.NaN())
		if err != nil {
			return err
		}
	}
	// Unless they are called totals, the margins must look like totals: the sums agree with
	// each other and with the corner, to the digits that a printed table has.
	agree := func(a, b float64) bool { return !(math.Abs(a-b) > 1e-3*math.Abs(a)) }
	down, across := vec.Sum(m.RowTotals), vec.Sum(m.ColTotals)
	corner, err := numberOr(sheet, bottom, last, "the grand total", math.NaN())
	named := hasTotalWord(cmp.Or(l.totalRowName(), "total")) && hasTotalWord(m.Names[len(m.Names)-1])
	if err == nil && !named && !(agree(corner, down) && agree(corner, across) && agree(down, across)) {
		return sheet.Errorf(bottom.Line, "the last row and column do not look like totals: name them \"total\", or choose the table "+
			"with --cells, or for a square table of accounts without totals set the option totals to none")
	}
	return err
}
