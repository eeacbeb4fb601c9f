package app

import (
	"bufio"
	"cmp"
	"io"
	"path/filepath"
	"strings"

	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// Report is the answer to a file's problem.
type Report struct {
	// Result has the fields that all formats share, and a Message in the file's own names.
	Result *model.Result
	// Values are the format's own small results, such as a relative gap or the names of the units.
	Values []Value
	// Tables hold the answer itself, the main table first.
	Tables []*Table
}

// Value is a named float64, int, string, bool, []string, []float64, [][]float64, []Value or [][]Value.
type Value struct {
	Name  string
	Value any
}

// warningValues is one entry of a report's warnings.
func warningValues(kind, message string, ids []string) []Value {
	return []Value{{"kind", kind}, {"message", message}, {"ids", ids}}
}

// Table is a list of columns of one length.
type Table struct {
	Name    string
	Columns []Column
	// Keyed says that the first column's labels are distinct, and name the rows.
	Keyed bool
	// Key, if set, puts the whole table in the report's JSON: an object with an array for each column but the first.
	Key string

	// header, if set, has the rows that are written in place of the columns' names.
	header [][]string
	// isBackground keeps a table that holds no part of the answer out of the summary.
	isBackground bool
}

// Column holds either Labels or Numbers, in which NaN means that there is no value.
type Column struct {
	Name string
	// Key, if set, is the column's name in the report's JSON: an object by row name
	// if the table is Keyed, and otherwise an array.
	Key     string
	Labels  []string
	Numbers []float64
}

// Len returns the number of rows.
func (t *Table) Len() int {
	if len(t.Columns) == 0 {
		return 0
	}
	return max(len(t.Columns[0].Labels), len(t.Columns[0].Numbers))
}

// place adds the coordinates of a table's nodes, if there are any.
func (t *Table) place(x, y []float64) {
	if x != nil {
		t.Columns = append(t.Columns, Column{Name: "x", Numbers: x}, Column{Name: "y", Numbers: y})
	}
}

// Save writes the table to a file, atomically: as a workbook if the name ends in .xlsx, and otherwise as CSV.
func (t *Table) Save(path string) error {
	if !strings.EqualFold(filepath.Ext(path), ".xlsx") {
		return t.SaveCSV(path)
	}
	header := t.headerRows()
	return text.WriteAtomic(path, func(out *bufio.Writer) error {
		return table.WriteWorkbook(out, cmp.Or(t.Name, "table"), len(header)+t.Len(), len(t.Columns), func(row, k int) any {
			switch column := &t.Columns[k]; {
			case row < len(header):
				return header[row][k]
			case column.Labels != nil:
				return column.Labels[row-len(header)]
			default:
				return column.Numbers[row-len(header)]
			}
		})
	})
}

func (t *Table) headerRows() [][]string {
	if len(t.header) > 0 && len(t.header[0]) == len(t.Columns) {
		return t.header
	}
	names := make([]string, len(t.Columns))
	for k, column := range t.Columns {
		names[k] = column.Name
	}
	return [][]string{names}
}

// SaveCSV writes the table to a file, atomically.
func (t *Table) SaveCSV(path string) error {
	return text.WriteAtomic(path, func(out *bufio.Writer) error { return t.WriteCSV(out) })
}

// WriteCSV writes the table as UTF-8, with a header and every digit of its numbers.
func (t *Table) WriteCSV(w io.Writer) error {
	out, header := bufio.NewWriter(w), t.headerRows()
	for row := -len(header); row < t.Len(); row++ {
		line := out.AvailableBuffer()
		for k, column := range t.Columns {
			if k > 0 {
				line = append(line, ',')
			}
			switch {
			case row < 0:
				line = table.AppendLabel(line, header[len(header)+row][k])
			case column.Labels != nil:
				line = table.AppendLabel(line, column.Labels[row])
			default:
				line = table.AppendNumber(line, column.Numbers[row])
			}
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}
