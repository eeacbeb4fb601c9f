package table

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/text"
)

// A subtotal among the cells would be balanced as one more line, and so counted twice.
const leaveOut = "so it may be a subtotal. Totals may stand only in the last row and the last column, and nowhere if " +
	"the option totals is none; choose the rows and columns to balance with --cells, such as --cells A:F,H,5:20"

const (
	// A line is taken for the sum of others if its cells miss theirs by this share in all, which rounding explains.
	// One that is called a total may miss by more.
	unnamedSlack, namedSlack = 0.005, 0.05
	// leastValues is how many different numbers a line must have for that to be no chance, unless it is called a total.
	leastValues = 5
	// A subtotal sums at most longestRun lines, and mostCandidates runs are compared with it cell by cell.
	longestRun, mostCandidates = 500, 4
)

// refuseNamedTotals refuses a line among the cells whose label can only mean a total.
func (m *Matrix) refuseNamedTotals(sheet *Sheet, l *layout) error {
	for _, row := range l.header {
		for j := range m.ColNames {
			if name := row.Cell(l.labels + j); IsTotalName(name) {
				return sheet.Errorf(row.Line, "column %s is among the cells, %s", text.Quote(name), leaveOut)
			}
		}
	}
	for _, row := range l.body[:len(m.RowNames)] {
		for column := range l.labels {
			if name := row.Cell(column); IsTotalName(name) {
				return sheet.Errorf(row.Line, "row %s is among the cells, %s", text.Quote(name), leaveOut)
			}
		}
	}
	return nil
}

// refuseSubtotals refuses a line that is the sum of its neighbours, unless the user chose the cells.
func (m *Matrix) refuseSubtotals(sheet *Sheet, l *layout) error {
	if sheet.chosen {
		return nil
	}
	width := len(m.ColNames)
	if i, run := findSubtotal(lines{m.Cells, m.RowNames, width, width, 1}); i >= 0 {
		return sheet.Errorf(l.body[i].Line, "row %s is the sum of the rows from %s to %s, %s",
			text.Quote(m.RowNames[i]), text.Quote(m.RowNames[run.first]), text.Quote(m.RowNames[run.last]), leaveOut)
	}
	if j, run := findSubtotal(lines{m.Cells, m.ColNames, len(m.RowNames), 1, width}); j >= 0 {
		return sheet.Errorf(0, "column %s is the sum of the columns from %s to %s, %s",
			text.Quote(m.ColNames[j]), text.Quote(m.ColNames[run.first]), text.Quote(m.ColNames[run.last]), leaveOut)
	}
	return nil
}

// lines is the rows of a matrix, or its columns.
type lines struct {
	cells                      []float64
	names                      []string
	length, lineStep, cellStep int
}

func (l lines) at(line, k int) float64 { return l.cells[line*l.lineStep+k*l.cellStep] }

// findSubtotal returns a line that sums a run of two or more just before it or just after it, or -1.
func findSubtotal(l lines) (line int, run span) {
	sums, sizes := make([]float64, len(l.names)), make([]float64, len(l.names))
	for line := range l.names {
		for k := range l.length {
			sums[line], sizes[line] = sums[line]+l.at(line, k), sizes[line]+math.Abs(l.at(line, k))
		}
	}
	for line, name := range l.names {
		isNamed, slack := hasTotalWord(name), unnamedSlack*sizes[line]
		if isNamed {
			slack = namedSlack * sizes[line]
		}
		for _, step := range [...]int{-1, 1} {
			sum, parts, candidates := 0.0, 0, 0
			for end := line + step; end >= 0 && end < len(sums) && (end-line)*step <= longestRun && candidates < mostCandidates; end += step {
				if sizes[end] == 0 {
					continue
				}
				sum, parts = sum+sums[end], parts+1
				if parts < 2 || math.Abs(sum-sums[line]) >= slack {
					continue
				}
				run, candidates = span{min(line+step, end), max(line+step, end)}, candidates+1
				if l.isSum(line, run, slack) && (isNamed || l.isTelling(line, end, sizes)) {
					return line, run
				}
			}
		}
	}
	return -1, run
}

func (l lines) isSum(line int, run span, slack float64) bool {
	for k := 0; k < l.length && slack > 0; k++ {
		miss := l.at(line, k)
		for part := run.first; part <= run.last; part++ {
			miss -= l.at(part, k)
		}
		slack -= math.Abs(miss)
	}
	return slack > 0
}

// isTelling reports whether a line is varied, and far from a multiple of one of its parts. In a table
// of products, or of nearly equal neighbours, one line may be the sum of others by chance.
func (l lines) isTelling(line, part int, sizes []float64) bool {
	const leastDifference = 0.1 // in the shares of their cells
	values, difference := make([]float64, l.length), 0.0
	for k := range values {
		values[k] = l.at(line, k)
		difference += math.Abs(values[k]/sizes[line] - l.at(part, k)/sizes[part])
	}
	slices.Sort(values)
	return difference > leastDifference && sizes[part] < (1-leastDifference)*sizes[line] && sizes[part] > 2*unnamedSlack*sizes[line] &&
		len(slices.Compact(values)) >= leastValues
}
