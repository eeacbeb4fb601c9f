package table

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// pattern compiles an expression when it is first used, so that loading the library does not.
func pattern(expression string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
	return func(cell string) bool { return compiled().MatchString(cell) }
}

var (
	// hasTotalWord may head a margin, as "Total output" does and "Consumption" does not.
	hasTotalWord = pattern(`(?i)total|(^|\PL)(sum|summe|target)s?($|\PL)|^margins?$`)
	// IsTotalName reports whether a label can mean nothing but a total.
	IsTotalName = pattern(`(?i)^((grand|sub|row|col|column)[ _-]?)?(total|sum)s?:?$`)
	isYear      = pattern(`^(19|20)\d\d$`)
	isCodeName  = pattern(`(?i)(code|^(nace|isic|naics|cpa|sic))$`)
	opensNote   = pattern(`(?i)^((data )?sources?|(foot)?notes?|quelle|last updated?)\b|^(\*|\[|\(?\w\)|\d+[./] )|\pL: `)
	citesSource = pattern(`(?i)^((data )?sources?|(foot)?notes?|quelle|last updated?) ?:`)
	// isMissing is what stands where a number should, and is neither a label nor safely read as blank.
	isMissing = pattern(`(?i)^(n[/.]?a\.?|nan|null|none|\(\w{1,2}\)|#.*|=.*)$`)
)

// IsPlaceholder reports whether a cell is how published tables print an empty one: dots, a dash or a colon.
func IsPlaceholder(cell string) bool {
	return cell == ":" || cell != "" && strings.Trim(cell, ".-\u2026\u2013\u2014\u2212\u00b7 ") == ""
}

func isText(cell string) bool { return cell != "" && !IsNumber(cell) && !IsPlaceholder(cell) }

func isLabel(cell string) bool { return isText(cell) && !isMissing(cell) }

// from returns the cells of a row from one column on.
func (r Row) from(column int) []string { return r.Cells[min(column, len(r.Cells)):] }

func (r Row) hasNumberFrom(column int) bool { return slices.ContainsFunc(r.from(column), IsNumber) }

func (r Row) filled() []string {
	return slices.DeleteFunc(slices.Clone(r.Cells), func(cell string) bool { return cell == "" })
}

// layout is where the parts of a published table are.
type layout struct {
	// header has no rows, one or several. body includes the row of totals.
	header, body []Row
	// Each row has so many labels, and then numbers up to width.
	labels, width int
}

func findLayout(rows []Row, margins bool) layout {
	rows = withoutFootnotes(withoutEmptyColumns(rows, 0))
	top := countTitles(rows)
	rows = withoutEmptyColumns(rows, top)
	if margins {
		rows = withoutRemarks(rows, top)
	}
	l := layout{body: rows[top:]}
	if len(l.body) < 2 {
		return l
	}
	if first := l.body[0]; !IsNumber(first.Cell(0)) && !IsPlaceholder(first.Cell(0)) || slices.ContainsFunc(first.Cells, isText) {
		l.header, l.body = l.body[:1], l.body[1:]
	}
	l.labels = l.countLabels(margins)
	for l.header != nil && len(l.body) > 1 && l.continuesHeader(l.body[0]) {
		l.header, l.body = rows[top:top+len(l.header)+1], l.body[1:]
	}
	for len(l.header) > 1 && l.beginsWithTitle() {
		l.header, top = l.header[1:], top+1
	}
	l.labels, l.width = l.countLabels(margins), widest(rows[top:])
	// The row that tells columns of one name apart is as short as a title, if its labels span them.
	if len(l.header) == 1 && top > 0 && len(rows[top-1].from(l.labels)) > 1 && hasRepeats(l.header[0].from(l.labels)) {
		l.header = rows[top-1 : top+1]
	}
	return l
}

func hasRepeats(names []string) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names)
}

// withoutEmptyColumns drops the columns that have nothing from one row on: a margin of the page, or a gap.
// Between the numbers of a table without a header, such a column is one of zeros.
func withoutEmptyColumns(rows []Row, from int) []Row {
	used := make([]bool, widest(rows[from:]))
	for _, row := range rows[from:] {
		for column, cell := range row.Cells {
			used[column] = used[column] || cell != ""
		}
	}
	if first := slices.Index(used, true); first >= 0 && !slices.ContainsFunc(rows[from].Cells, isText) {
		copy(used[first:], slices.Repeat([]bool{true}, len(used)))
	}
	if !slices.Contains(used, false) {
		return rows
	}
	return keepColumns(rows, func(column int) bool { return column >= len(used) || used[column] })
}

// withoutRemarks drops the columns beyond that of the totals, if they have no numbers.
func withoutRemarks(rows []Row, top int) []Row {
	last := -1
	for _, row := range rows[top:] {
		for column := len(row.Cells) - 1; column > max(last, 0); column-- {
			if IsNumber(row.Cells[column]) {
				last = column
			}
		}
	}
	isTotal := func(row Row) bool { return hasTotalWord(row.Cell(last)) }
	if last < 0 || last == widest(rows[top:])-1 || !slices.ContainsFunc(rows[top:min(top+mostLabels, len(rows))], isTotal) ||
		slices.ContainsFunc(rows[top:], func(row Row) bool { return slices.ContainsFunc(row.from(last+1), hasTotalWord) }) {
		return rows
	}
	return keepColumns(rows, func(column int) bool { return column <= last })
}

// withoutFootnotes removes the text under a row of totals, and anywhere else the last lines that read as notes.
// A line that a column is named for is no note.
func withoutFootnotes(rows []Row) []Row {
	const mostLabelWords = 4
	end, isProse := len(rows), true
	for k, row := range slices.Backward(rows) {
		cells := row.filled()
		first := cells[0]
		if IsNumber(first) && len(cells) == 2 && isLabel(cells[1]) { // a note's number, in a cell of its own
			first = cells[1]
		}
		hasNumbers := slices.ContainsFunc(cells[1:], IsNumber)
		isNote := citesSource(first) || !hasNumbers && isText(first) && (opensNote(first) || len(strings.Fields(first)) > mostLabelWords)
		isNote = isNote && !slices.ContainsFunc(rows[:min(k, titleRows)], func(above Row) bool { return slices.Contains(above.from(1), first) })
		switch {
		case !isNote && slices.ContainsFunc(cells[:min(len(cells), mostLabels)], hasTotalWord) && (hasNumbers || IsTotalName(first)):
			return rows[:k+1]
		case !isNote && (hasNumbers || !isText(first)):
			return rows[:end]
		}
		isProse = isProse && isNote
		if isProse {
			end = k
		}
	}
	return rows
}

// countTitles counts the rows above the header that are too short to be one, though it may leave the name of the totals blank.
func countTitles(rows []Row) (count int) {
	width := 0
	if first := slices.IndexFunc(rows, func(row Row) bool { return row.hasNumberFrom(1) }); first >= 0 {
		width = widest(rows[first:])
	}
	for k, row := range rows {
		cells := row.filled()
		switch {
		case len(row.Cells) < max(2, width-1) && isText(row.Cell(0)), len(cells) == 1 && isText(cells[0]) && width > 3:
			count = k + 1
		case len(cells) == 1 && k+1 < len(rows):
			// A lone number is a year above a header, or else the first row of a table that has none.
		case k > count && (slices.ContainsFunc(cells, isText) || row.Cell(0) == "" && isYear(rows[k-1].filled()[0])):
			return k
		default:
			return count
		}
	}
	return count
}

// mostLabels allows for a region, a line's number, a code and a name.
const mostLabels = 4

// countLabels returns the number of columns of labels. The first may hold numeric codes.
func (l *layout) countLabels(margins bool) int {
	first, bottom := l.body[0], l.body[len(l.body)-1]
	if l.header == nil {
		return 0
	}
	count, width := 0, max(widest(l.header), widest(l.body))
	if l.header[0].Cell(0) == "" || isText(first.Cell(0)) || margins && !IsNumber(bottom.Cell(0)) || !margins && width == len(l.body)+1 {
		count = 1
	}
	for column := 1; column < min(mostLabels, width-1); column++ {
		isCode := slices.ContainsFunc(l.header, func(row Row) bool { return isCodeName(row.Cell(column)) })
		switch hasTotal := margins && IsNumber(bottom.Cell(column)); {
		case l.holdsNames(column), isCode && count == column && !hasTotal:
			count = column + 1
		case hasTotal || !margins || !l.holdsNames(column+1):
			return count
		}
	}
	return count
}

// holdsNames reports whether, in the rows with numbers further on, a column has labels and no number.
func (l *layout) holdsNames(column int) (found bool) {
	for _, row := range l.body {
		if row.hasNumberFrom(column + 1) {
			if IsNumber(row.Cell(column)) {
				return false
			}
			found = found || isLabel(row.Cell(column))
		}
	}
	return found
}

// continuesHeader reports whether a row has names, codes or units where the numbers would be.
func (l *layout) continuesHeader(row Row) bool {
	labels, cells := row.Cells[:min(l.labels, len(row.Cells))], row.from(l.labels)
	if len(cells) == 0 {
		return len(l.header) > 1 && l.labels > 1 // pandas names the columns of labels in a row of their own
	}
	last := row.Cell(widest(l.body) - 1)
	if !slices.ContainsFunc(cells, IsNumber) {
		return slices.ContainsFunc(cells, isLabel) || l.labels > 0 && !slices.ContainsFunc(labels, isText) && !slices.ContainsFunc(labels, IsNumber)
	}
	isUnlabelled := l.labels > 0 && strings.Join(labels, "") == "" && isText(l.body[1].Cell(l.labels-1))
	return isLabel(last) && hasTotalWord(last) || slices.ContainsFunc(labels, isCodeName) || isUnlabelled && !IsNumber(last) && !isMissing(last)
}

// beginsWithTitle reports whether the header's first row stands apart, or is a line of prose that its commas split.
func (l *layout) beginsWithTitle() bool {
	first, next := l.header[0], l.header[1]
	namesAll := !slices.Contains(next.from(l.labels), "") && !hasRepeats(next.from(l.labels))
	isProse := !slices.Contains(first.Cells, "") && !hasRepeats(first.Cells) &&
		(len(first.Cells) > widest(l.body) || slices.ContainsFunc(next.Cells, hasTotalWord) && !slices.ContainsFunc(first.Cells, hasTotalWord))
	return namesAll && (next.number > first.number+1 || isProse)
}

// columnNames joins each column's parts of the header. A label in an upper row spans the blanks to its right, up to the totals.
// A row with dashes gives units, and no names.
func (l *layout) columnNames(margins bool) []string {
	names := make([]string, l.width)
	naming := slices.DeleteFunc(slices.Clone(l.header), func(row Row) bool { return slices.ContainsFunc(row.from(l.labels), IsPlaceholder) })
	if len(naming) == 0 {
		naming = l.header
	}
	for k, row := range naming {
		spans, part := k+1 < len(naming) && len(naming[k+1].Cells) > l.labels, ""
		for column := range names {
			if cell := row.Cell(column); cell != "" || !spans || column <= l.labels || margins && column == l.width-1 {
				part = cell
			}
			names[column] = joinLabels(names[column], part)
		}
	}
	return names
}

// rowName joins a row's labels. In all but the last column of them, a blank repeats the label above, which carried holds.
func (l *layout) rowName(row Row, carried []string) (name string) {
	for column := range l.labels {
		if cell := row.Cell(column); cell != "" || column == l.labels-1 {
			carried[column] = cell
		}
		name = joinLabels(name, carried[column])
	}
	return name
}

func joinLabels(first, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + " " + second
}
