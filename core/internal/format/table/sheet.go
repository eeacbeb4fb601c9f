// Package table reads CSV files and workbooks as people and spreadsheets save them. It finds
// networks, tables with margins and surveys in them, and writes tables that are safe to open in a spreadsheet.
package table

import (
	"fmt"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
)

// Sheet is a file split into cells.
type Sheet struct {
	*text.File
	// Rows leaves out rows with no text and lines that hold only a # comment or a Markdown fence. A title stays.
	Rows []Row

	// separator is 0 in a workbook. size is the number of bytes that the cells came from.
	separator byte
	size      int
	// chosen says that the user picked these cells.
	chosen bool
	// decimal is the mark that settles a number such as 1.234, or 0 if none does.
	decimal  byte
	surveyed bool
}

// Row is one record. Its cells are trimmed, and the empty ones at its end are dropped.
type Row struct {
	Line  int
	Cells []string
	// width counts the empty cells at the end too.
	width int
	// number counts the rows from 1 as a spreadsheet does, in which a cell may hold several lines.
	number int
}

// Cell returns a cell's text, which is empty for a column that the row does not have.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// EndsShortOf reports whether the file stops in its last row, before that has as many cells as another.
func (s *Sheet) EndsShortOf(other Row) bool {
	return !s.isWorkbook() && !s.chosen && s.Rows[len(s.Rows)-1].width < len(other.Cells) && !strings.HasSuffix(s.Text, "\n")
}

// Source has the user's options on where a table is in its file, and how to read it. Any may be empty.
type Source struct {
	// Decimal is "point" or "comma", Sheet the name of a workbook's sheet, and Cells a range such as B5:H20.
	Decimal, Sheet, Cells string
}

// Read is Open with only the option decimal.
func Read(path, decimal string) (*Sheet, error) { return Open(path, Source{Decimal: decimal}) }

// Open reads a CSV file or an .xlsx workbook, which it tells apart by their contents.
func Open(path string, source Source) (*Sheet, error) {
	data, err := text.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return parseBytes(path, data, source)
}

func parseBytes(path string, data []byte, source Source) (sheet *Sheet, err error) {
	switch {
	case isZip(data):
		sheet, err = parseWorkbook(path, data, source)
	case source.Sheet != "":
		err = fmt.Errorf("%s: the file is text and not a workbook, so it has no sheet %s", path, text.Quote(source.Sheet))
	default:
		var file *text.File
		file, err = text.FromBytes(path, data)
		if err == nil {
			sheet, err = Parse(file, source.Decimal)
		}
	}
	if err != nil || source.Cells == "" {
		return sheet, err
	}
	return sheet, sheet.choose(source.Cells)
}

func (s *Sheet) isWorkbook() bool { return s.separator == 0 }

// Errorf is the file's, but counts a workbook in rows.
func (s *Sheet) Errorf(line int, format string, arguments ...any) error {
	if s.isWorkbook() && line > 0 {
		return fmt.Errorf("%s, row %d: %w", s.Name, line, fmt.Errorf(format, arguments...))
	}
	return s.File.Errorf(line, format, arguments...)
}

// Parse splits a file whose cells are separated by commas, semicolons, tabs, bars or blanks.
func Parse(file *text.File, decimal string) (*Sheet, error) {
	sheet := &Sheet{File: file, size: len(file.Text)}
	if err := sheet.setDecimal(decimal); err != nil {
		return nil, err
	}
	if file.Foreign > 0 {
		return nil, file.Errorf(file.Foreign, "the text is in neither Unicode nor a Western code page; save the file as UTF-8")
	}
	in := scanner{rest: file.Text, line: 1}
	if first, rest, _ := strings.Cut(file.Text, "\n"); len(first) == len("sep=;") && strings.EqualFold(first[:4], "sep=") {
		in = scanner{rest: rest, line: 2, separator: first[4]}
	} else {
		in.separator = findSeparator(file.Text)
	}
	sheet.separator = in.separator
	const shortestRow = 8 // bytes, so that blank lines reserve little
	sheet.Rows = make([]Row, 0, min(strings.Count(in.rest, "\n")+1, len(in.rest)/shortestRow))
	for number := 1; in.rest != ""; number++ {
		row, fault := in.row()
		row.number = number
		if fault != "" {
			return nil, file.Errorf(row.Line, "%s", fault)
		}
		if len(row.Cells) > 0 {
			sheet.Rows = append(sheet.Rows, row)
		}
	}
	if len(sheet.Rows) == 0 {
		return nil, file.Errorf(0, "the file is empty")
	}
	return sheet, nil
}

// findSeparator picks the character that splits the longest run of rows. The comma loses
// a tie, since it also stands inside numbers.
func findSeparator(content string) byte {
	const sampledRows = 200
	best, longest := byte(' '), 0
	for _, separator := range []byte("\t;|,") {
		in, run := scanner{rest: content, separator: separator}, 0
		for rows := 0; rows < sampledRows && in.rest != ""; {
			row, fault := in.row()
			switch {
			case len(row.Cells) > 1 && fault == "":
				rows, run = rows+1, run+1
			case len(row.Cells) > 0 || fault != "":
				rows, run = rows+1, 0
			}
			if run > longest {
				best, longest = separator, run
			}
		}
	}
	return best
}

// scanner differs from encoding/csv in taking blanks around quotes and an inch sign in a
// bare cell while still refusing an unclosed quote, and in not copying the text.
type scanner struct {
	rest      string
	line      int
	separator byte
	cells     []string
}

// row reads one record, or says what is wrong with it.
func (in *scanner) row() (row Row, fault string) {
	const slab = 4096
	if cap(in.cells) < slab/16 {
		in.cells = make([]string, 0, slab)
	}
	row.Line = in.line
	cells, comment := in.cells, strings.HasPrefix(in.rest, "#") || strings.HasPrefix(in.rest, "```")
	for more := true; more && fault == ""; {
		var cell string
		cell, fault = in.cell()
		cells = append(cells, unguard(cell))
		more = in.rest != "" && in.rest[0] != '\n'
		if in.rest != "" {
			in.rest = in.rest[1:]
		}
	}
	in.line, row.width = in.line+1, len(cells)
	for len(cells) > 0 && (cells[len(cells)-1] == "" || comment && len(cells) == 1) {
		cells = cells[:len(cells)-1]
	}
	row.Cells, in.cells = cells[:len(cells):len(cells)], cells[len(cells):]
	return row, fault
}

// cell reads up to the next separator or the end of the line.
func (in *scanner) cell() (cell, fault string) {
	for in.rest != "" && (in.rest[0] == ' ' || in.rest[0] == '\t' && in.separator != '\t') {
		in.rest = in.rest[1:]
	}
	if !strings.HasPrefix(in.rest, `"`) {
		return in.bare(), ""
	}
	end := 1
	for {
		next := strings.IndexByte(in.rest[end:], '"')
		if next < 0 {
			in.rest = ""
			return "", "a quotation mark is never closed"
		}
		end += next + 1
		if !strings.HasPrefix(in.rest[end:], `"`) {
			break
		}
		end++
	}
	cell, in.rest = in.rest[1:end-1], in.rest[end:]
	in.line += strings.Count(cell, "\n")
	if after := in.bare(); after != "" {
		return "", text.Quote(after) + ` follows a closing quotation mark; inside quotes, write a quotation mark as ""`
	}
	return trim(strings.ReplaceAll(cell, `""`, `"`)), ""
}

func (in *scanner) bare() (cell string) {
	end := 0
	for end < len(in.rest) && in.rest[end] != in.separator && in.rest[end] != '\n' {
		end++
	}
	cell, in.rest = in.rest[:end], in.rest[end:]
	return trim(cell)
}

// trim also removes the zero-width spaces that come with text pasted from the web.
func trim(cell string) string {
	if cell == "" || cell[0]-'!' <= '~'-'!' && cell[len(cell)-1]-'!' <= '~'-'!' {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' })
}

// unguard undoes the two ways of keeping a cell as text in a spreadsheet: '=A and ="007".
func unguard(cell string) string {
	switch {
	case len(cell) > 1 && cell[0] == '\'' && looksLikeFormula(cell[1:]):
		return cell[1:]
	case len(cell) > 2 && cell[0] == '=' && cell[1] == '"' && cell[len(cell)-1] == '"':
		return cell[2 : len(cell)-1]
	}
	return cell
}
