package table

import (
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// titleRows is how far down a header is looked for.
const titleRows = 100

// Records is a sheet whose header has been found.
type Records struct {
	*Sheet
	header Row
	rows   []Row
	// at gives the position of each column that the header has, under its first name.
	at map[string]int
	// ignored lists the header's other columns.
	ignored []string
}

// FindHeader takes the first row that has the required columns, and so passes over a title.
// Each entry of known lists one column's names, from the most to the least specific.
func FindHeader(sheet *Sheet, known [][]string, required ...string) (*Records, error) {
	for k, row := range sheet.Rows[:min(titleRows, len(sheet.Rows))] {
		r := &Records{Sheet: sheet, header: row, at: map[string]int{}}
		names := make([]string, len(row.Cells))
		for column, cell := range row.Cells {
			names[column] = PlainName(cell)
		}
		for _, aliases := range known {
			for _, alias := range slices.Backward(aliases) {
				if column := slices.Index(names, alias); column >= 0 {
					r.at[aliases[0]] = column
				}
			}
		}
		if slices.ContainsFunc(required, func(name string) bool { return r.Column(name) < 0 }) {
			continue
		}
		if err := r.checkOtherColumns(row, names, known); err != nil {
			return nil, err
		}
		return r, r.takeRows(row, sheet.Rows[k+1:])
	}
	return nil, sheet.Errorf(sheet.Rows[0].Line, "no row is a header with the %s; the first row has %s",
		text.List("column", required), text.List("cell", sheet.Rows[0].Cells))
}

// PlainName reads "# Upper bound (m3/s)" as "upper_bound".
func PlainName(cell string) string {
	if unit := strings.IndexAny(cell, "(["); unit > 0 {
		cell = cell[:unit]
	}
	words := strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return strings.ContainsRune(" \u00a0\n_-#", r) })
	return strings.Join(words, "_")
}

// checkOtherColumns refuses to ignore a column that was probably meant to be read.
func (r *Records) checkOtherColumns(header Row, names []string, known [][]string) error {
	used := map[int]bool{}
	for _, column := range r.at {
		used[column] = true
	}
	for column, name := range names {
		if used[column] || name == "" {
			continue
		}
		for _, aliases := range known {
			taken := r.Column(aliases[0])
			if taken >= 0 && names[taken] == name {
				return r.Errorf(header.Line, "there are two columns named %s", text.Quote(name))
			}
			for _, alias := range aliases {
				if taken < 0 && oneSlipApart(name, alias) {
					return r.Errorf(header.Line, "column %s looks like %q; spell it so, or rename it to have it ignored",
						text.Quote(header.Cells[column]), alias)
				}
			}
		}
		r.ignored = append(r.ignored, header.Cells[column])
	}
	return nil
}

// oneSlipApart reports whether one letter added, dropped, changed or swapped makes a long name.
func oneSlipApart(typed, name string) bool {
	const shortest = 5 // shorter names are one letter from too many words
	if len(name) < shortest {
		return false
	}
	for typed != "" && name != "" && typed[0] == name[0] {
		typed, name = typed[1:], name[1:]
	}
	for typed != "" && name != "" && typed[len(typed)-1] == name[len(name)-1] {
		typed, name = typed[:len(typed)-1], name[:len(name)-1]
	}
	return max(len(typed), len(name)) <= 1 || len(typed) == 2 && len(name) == 2 && typed[0] == name[1] && typed[1] == name[0]
}

// takeRows keeps the rows under a header, unless their cells do not line up with it.
func (r *Records) takeRows(header Row, rows []Row) error {
	r.rows = make([]Row, 0, len(rows))
	even := true
	for _, row := range rows {
		if slices.Equal(row.Cells, header.Cells) || strings.HasPrefix(row.Cells[0], "# ") && row.width != header.width {
			continue
		}
		uneven := len(r.rows) > 0 && row.width != r.rows[0].width
		if len(row.Cells) > len(header.Cells) || uneven && max(row.width, r.rows[0].width) > header.width {
			if uneven && len(row.Cells) <= len(header.Cells) && r.rows[0].width > row.width {
				row = r.rows[0]
			}
			if r.isWorkbook() {
				return r.Errorf(row.Line, "column %s has no name in the header; give it one, or leave it out with --cells", columnName(len(row.Cells)-1))
			}
			return r.Errorf(row.Line, "the row has %d cells, but the header names %d; a cell with %q in it needs quotation marks",
				row.width, len(header.Cells), r.separator)
		}
		isLast := row.Line == rows[len(rows)-1].Line
		if isLast && even && uneven && row.width < len(header.Cells) && !strings.HasSuffix(r.Text, "\n") {
			return r.Errorf(row.Line, "the file ends in the middle of a row, after %d of its %d cells", row.width, len(header.Cells))
		}
		r.rows, even = append(r.rows, row), even && !uneven
	}
	return nil
}

// Header returns the row that names the columns.
func (r *Records) Header() Row { return r.header }

// Body returns the rows under the header.
func (r *Records) Body() []Row { return r.rows }

// Ignored returns the names of the columns that are not among the known ones.
func (r *Records) Ignored() []string { return r.ignored }

// Column returns a column's position, or -1 if the header does not have it.
func (r *Records) Column(name string) int {
	if column, ok := r.at[name]; ok {
		return column
	}
	return -1
}

// numbers reads a whole column. An empty cell is blank, and infinity is the one that it may hold, or 0.
func (r *Records) numbers(name string, blank, infinity float64) (values []float64, err error) {
	values, column := make([]float64, len(r.rows)), r.Column(name)
	for k, row := range r.rows {
		values[k] = blank
		if row.Cell(column) == "" {
			continue
		}
		if values[k], err = r.Number(row, column, name); err != nil {
			return nil, err
		}
		if values[k]-values[k] != 0 && values[k] != infinity {
			return nil, r.Errorf(row.Line, "%s cannot be %v", name, values[k])
		}
	}
	return values, nil
}
