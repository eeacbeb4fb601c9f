package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// span is some rows or columns, from 0, with both ends.
type span struct{ first, last int }

func contains(spans []span, k int) bool {
	return spans == nil || slices.ContainsFunc(spans, func(s span) bool { return k >= s.first && k <= s.last })
}

// reference is a cell such as B5 or $B$5, a column or a row.
var reference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\$?([A-Z]{0,4})\$?([1-9][0-9]{0,8})?$`) })

// parseRanges reads a list such as "A5:F20,H5:H20" or "A:F,H,5:20" as the rows and the columns that it touches.
func parseRanges(ranges string) (rows, columns []span, err error) {
	for part := range strings.SplitSeq(strings.ToUpper(ranges), ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(part), ":")
		if !isRange {
			to = from
		}
		a, b := reference().FindStringSubmatch(from), reference().FindStringSubmatch(to)
		if a == nil || b == nil || a[1]+a[2] == "" || (a[1] == "") != (b[1] == "") || (a[2] == "") != (b[2] == "") {
			return nil, nil, fmt.Errorf("option cells is %q, but must be a range such as B5:H20, or several with commas, such as A:F,H,5:20", ranges)
		}
		if a[1] != "" {
			one, other := columnNumber(a[1]), columnNumber(b[1])
			columns = append(columns, span{min(one, other), max(one, other)})
		}
		if a[2] != "" {
			one, _ := strconv.Atoi(a[2])
			other, _ := strconv.Atoi(b[2])
			rows = append(rows, span{min(one, other) - 1, max(one, other) - 1})
		}
	}
	return rows, columns, nil
}

// columnNumber reads A as 0 and AA as 26. A CSV file may be wider than any workbook.
func columnNumber(name string) (number int) {
	for _, letter := range name {
		number = 26*number + int(letter-'A') + 1
	}
	return number - 1
}

func columnName(number int) (name string) {
	for ; number >= 0; number = number/26 - 1 {
		name = string(rune('A'+number%26)) + name
	}
	return name
}

// choose keeps only the cells where the rows and the columns of some ranges cross.
func (s *Sheet) choose(ranges string) error {
	rows, columns, err := parseRanges(ranges)
	if err != nil {
		return err
	}
	s.Rows = slices.DeleteFunc(s.Rows, func(row Row) bool { return !contains(rows, row.number-1) })
	s.Rows = keepColumns(s.Rows, func(column int) bool { return contains(columns, column) })
	s.Rows, s.chosen = slices.DeleteFunc(s.Rows, func(row Row) bool { return len(row.Cells) == 0 }), true
	if len(s.Rows) == 0 {
		return s.Errorf(0, "the cells %s are empty", ranges)
	}
	s.evenWidths()
	return nil
}

// evenWidths records that every row is whole, as it is where no separator could be out of place.
func (s *Sheet) evenWidths() {
	width := widest(s.Rows)
	for k := range s.Rows {
		s.Rows[k].width = width
	}
}

func widest(rows []Row) (width int) {
	for _, row := range rows {
		width = max(width, len(row.Cells))
	}
	return width
}

// keepColumns returns a copy of the rows with only some columns.
func keepColumns(rows []Row, keep func(column int) bool) []Row {
	rows = slices.Clone(rows)
	for k, row := range rows {
		var cells []string
		for column, cell := range row.Cells {
			if keep(column) {
				cells = append(cells, cell)
			}
		}
		rows[k].Cells = withoutBlankEnd(cells)
	}
	return rows
}

func withoutBlankEnd(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
