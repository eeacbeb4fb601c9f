package presolve

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval/program"
)

// cancelled is the part of an entry that is only rounding after a subtraction.
const cancelled = 1e-13

type entry struct {
	index int32
	value float64
}

// line is a row or a column. Until it is next read it keeps the entries that have cancelled, or that lie in removed lines.
// Once it has been removed its entries never change, so the record may share them.
type line struct {
	entries []entry
	count   int32 // the entries that are left
	removed bool
	// changed says that the line has not been examined since it, or a limit that bears on it, last changed.
	changed bool
}

// matrix is A by rows and by columns, as the reductions change it.
type matrix struct{ rows, columns []line }

func newMatrix(a *program.Sparse, n int) matrix {
	m := matrix{make([]line, a.Rows()), make([]line, n)}
	free := make([]entry, 2*len(a.Index))
	for _, j := range a.Index {
		m.columns[j].count++
	}
	for j := range m.columns {
		column := &m.columns[j]
		column.entries, column.changed, free = free[:0:column.count], true, free[column.count:]
	}
	for i := range m.rows {
		cols, values := a.Row(i)
		m.rows[i] = line{entries: free[:len(cols):len(cols)], count: int32(len(cols)), changed: true}
		for k, j := range cols {
			free[k], m.columns[j].entries = entry{j, values[k]}, append(m.columns[j].entries, entry{int32(i), values[k]})
		}
		free = free[len(cols):]
	}
	return m
}

func (m *matrix) row(i int32) []entry    { return m.rows[i].read(m.columns) }
func (m *matrix) column(j int32) []entry { return m.columns[j].read(m.rows) }

// read drops the entries that are gone, and returns the rest.
func (l *line) read(crossing []line) []entry {
	if len(l.entries) > int(l.count) {
		kept := l.entries[:0]
		for _, e := range l.entries {
			if e.value != 0 && !crossing[e.index].removed {
				kept = append(kept, e)
			}
		}
		l.entries = kept
	}
	return l.entries
}

func (m *matrix) removeRow(i int32) []entry    { return m.rows[i].remove(m.columns) }
func (m *matrix) removeColumn(j int32) []entry { return m.columns[j].remove(m.rows) }

// remove returns the entries that the line had.
func (l *line) remove(crossing []line) []entry {
	entries := l.read(crossing)
	for _, e := range entries {
		crossing[e.index].count--
		crossing[e.index].changed = true
	}
	l.removed = true
	return entries
}

// add changes one entry. Columns are seldom long, so the row is searched only for an entry that the column has.
func (m *matrix) add(i, j int32, change float64) {
	row, column := &m.rows[i], &m.columns[j]
	k := column.find(i)
	if k < 0 {
		row.entries, column.entries = append(row.entries, entry{j, change}), append(column.entries, entry{i, change})
		row.count, column.count = row.count+1, column.count+1
		return
	}
	value := column.entries[k].value + change
	if math.Abs(value) <= cancelled*math.Abs(change) {
		value, row.count, column.count = 0, row.count-1, column.count-1
	}
	row.entries[row.find(j)].value, column.entries[k].value = value, value
}

func (l *line) find(index int32) int {
	return slices.IndexFunc(l.entries, func(e entry) bool { return e.index == index && e.value != 0 })
}

func largest(entries []entry) (size float64) {
	for _, e := range entries {
		size = max(size, math.Abs(e.value))
	}
	return size
}
