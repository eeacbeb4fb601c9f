package lu

import (
	"math"
	"slices"
)

const (
	// A pivot is at least threshold of the largest entry in its row, which bounds U and lets a wide matrix choose its columns.
	threshold = 0.1
	// A row with no entry above leastPivot depends on the others.
	leastPivot = 1e-10
	// cancelled is the part of an entry that is only rounding after a subtraction.
	cancelled = 1e-14
	// searched rows and columns are enough to find a pivot of little fill (Zlatev 1980).
	searched = 4
)

// elimination is the active submatrix of Gaussian elimination: its rows with their values, and the rows of each column.
type elimination struct {
	rows    [][]Entry
	columns [][]int32
	// weight scales each column in the choice of pivots, or is nil for a square matrix.
	weight []float64
	// largest is each row's largest weighted entry, or negative if that is not known.
	largest                  []float64
	rowsByCount, colsByCount buckets
	// place is one more than each column's place in the pivot row, and met marks the places that another row has too.
	place []int32
	met   []bool
	size  int // the entries that there have been
}

func newElimination(rows, columns int) elimination {
	return elimination{
		rows: make([][]Entry, rows), columns: make([][]int32, columns), largest: make([]float64, rows),
		rowsByCount: newBuckets(rows, columns), colsByCount: newBuckets(columns, rows), place: make([]int32, columns), met: make([]bool, columns),
	}
}

func (e *elimination) clear() {
	for i := range e.rows {
		e.rows[i], e.largest[i] = e.rows[i][:0], -1
	}
	for j := range e.columns {
		e.columns[j] = e.columns[j][:0]
	}
	e.size = 0
}

func (e *elimination) add(j int32, column []Entry) {
	for _, entry := range column {
		e.rows[entry.Index], e.columns[j] = append(e.rows[entry.Index], Entry{j, entry.Value}), append(e.columns[j], entry.Index)
	}
	e.size += len(column)
}

func (e *elimination) begin(weight []float64) {
	e.weight = weight
	e.rowsByCount.clear()
	e.colsByCount.clear()
	for i, row := range e.rows {
		e.rowsByCount.move(int32(i), len(row))
	}
	for j, column := range e.columns {
		e.colsByCount.move(int32(j), len(column))
	}
}

func (e *elimination) magnitude(entry Entry) float64 {
	size := math.Abs(entry.Value)
	if size <= leastPivot {
		return 0
	} else if e.weight == nil {
		return size
	}
	return size * e.weight[entry.Index]
}

func (e *elimination) largestIn(i int32) float64 {
	if e.largest[i] < 0 {
		e.largest[i] = 0
		for _, entry := range e.rows[i] {
			e.largest[i] = max(e.largest[i], e.magnitude(entry))
		}
	}
	return e.largest[i]
}

// candidate is a pivot, with the most fill that it could make.
type candidate struct {
	row, column int32
	fill        int
}

// consider makes an entry the best candidate if it is large enough, and makes less fill. One
// that is alone in its column eliminates nothing, so in a square matrix it may be small.
func (e *elimination) consider(best *candidate, i int32, entry Entry) {
	others := len(e.columns[entry.Index]) - 1
	if fill := (len(e.rows[i]) - 1) * others; fill < best.fill {
		if size := e.magnitude(entry); size > 0 && ((others == 0 && e.weight == nil) || size >= threshold*e.largestIn(i)) {
			*best = candidate{i, entry.Index, fill}
		}
	}
}

// findPivot searches the shortest columns and rows. It returns -1 if no entry is left.
func (e *elimination) findPivot() (row, column int32) {
	best, rows, columns := candidate{-1, -1, math.MaxInt}, 0, 0
	for count := 1; e.rowsByCount.size > 0 && count < max(len(e.rowsByCount.first), len(e.colsByCount.first)); count++ {
		for j := e.colsByCount.head(count); j >= 0 && columns < searched && best.fill > 0; j = e.colsByCount.next[j] {
			for _, i := range e.columns[j] {
				e.consider(&best, i, e.rows[i][find(e.rows[i], j)])
			}
			columns++
		}
		for i := e.rowsByCount.head(count); i >= 0 && best.fill > 0 && rows < searched; {
			next := e.rowsByCount.next[i]
			if e.largestIn(i) == 0 {
				e.removeRow(i)
			} else {
				rows++
			}
			for _, entry := range e.rows[i] {
				e.consider(&best, i, entry)
			}
			i = next
		}
		if best.fill <= count*count || (best.row >= 0 && (rows >= searched || (columns >= searched && e.weight == nil))) {
			break
		}
	}
	return best.row, best.column
}

func find(row []Entry, j int32) int {
	k := 0
	for row[k].Index != j {
		k++
	}
	return k
}

func (e *elimination) removeRow(i int32) {
	for _, entry := range e.rows[i] {
		e.removeFromColumn(entry.Index, i)
	}
	e.rows[i] = e.rows[i][:0]
	e.rowsByCount.move(i, 0)
}

func (e *elimination) removeFromColumn(j, i int32) {
	column := e.columns[j]
	column[slices.Index(column, i)] = column[len(column)-1]
	e.columns[j] = column[:len(column)-1]
	e.colsByCount.move(j, len(column)-1)
}

// pivot eliminates a column by a row, adds them to the factors, and returns the pivot's value.
func (e *elimination) pivot(p, q int32, lower *etas, upper *Vectors) (value float64) {
	for _, entry := range e.rows[p] {
		if entry.Index == q {
			value = entry.Value
		} else {
			upper.Add(entry.Index, entry.Value)
		}
	}
	upper.Close()
	e.removeRow(p)
	if len(e.columns[q]) == 0 {
		return value
	}
	pivotRow := upper.At(upper.Len() - 1)
	for k, entry := range pivotRow {
		e.place[entry.Index] = int32(k) + 1
	}
	for _, i := range e.columns[q] {
		row, k := e.rows[i], find(e.rows[i], q)
		multiple := row[k].Value / value
		row[k] = row[len(row)-1]
		e.rows[i] = row[:len(row)-1]
		e.subtract(i, multiple, pivotRow)
		lower.columns.Add(i, multiple)
	}
	lower.columns.Close()
	lower.pivots = append(lower.pivots, Entry{p, 1})
	for _, entry := range pivotRow {
		e.place[entry.Index] = 0
		e.colsByCount.move(entry.Index, len(e.columns[entry.Index]))
	}
	e.columns[q] = e.columns[q][:0]
	e.colsByCount.move(q, 0)
	return value
}

// subtract takes a multiple of the pivot row from row i.
func (e *elimination) subtract(i int32, multiple float64, pivotRow []Entry) {
	kept := e.rows[i][:0]
	for _, entry := range e.rows[i] {
		if k := e.place[entry.Index] - 1; k >= 0 {
			before := entry.Value
			entry.Value, e.met[k] = before-multiple*pivotRow[k].Value, true
			if math.Abs(entry.Value) <= cancelled*math.Abs(before) {
				e.removeFromColumn(entry.Index, i)
				continue
			}
		}
		kept = append(kept, entry)
	}
	for k, entry := range pivotRow {
		if !e.met[k] {
			kept, e.columns[entry.Index] = append(kept, Entry{entry.Index, -multiple * entry.Value}), append(e.columns[entry.Index], i)
			e.size++
		}
		e.met[k] = false
	}
	e.rows[i], e.largest[i] = kept, -1
	e.rowsByCount.move(i, len(kept))
}
