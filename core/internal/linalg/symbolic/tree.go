package symbolic

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// None stands for no front.
const None = none

// Tree is the assembly tree of a multifrontal factorisation. It is never changed once built.
// Its columns are numbered in the order of elimination.
type Tree struct {
	// Permutation holds the matrix's own index of each column.
	Permutation []int32
	// Source holds the triplet of the matrix that each entry, front after front, comes from.
	Source []int32
	// Fronts are in postorder.
	Fronts []Front

	rows, places []int32
	entries      []Entry
}

// Front is a dense submatrix in which consecutive columns are eliminated together.
type Front struct {
	// Size is its order, and Pivots how many of its leading columns are eliminated.
	Size, Pivots int32
	// Parent, Child and Sibling are fronts or None. Child is the last of the children, and
	// Sibling the one before this.
	Parent, Child, Sibling int32

	first                int32 // its first column
	entryStart, entryEnd int32
	rowStart, placeStart int
}

// Entry is a position in the lower triangle of a front.
type Entry struct{ Row, Col int32 }

// Rows returns the columns of the tree that make up a front, in ascending order.
func (t *Tree) Rows(f *Front) []int32 { return t.rows[f.rowStart:][:f.Size] }

// Places returns where each row of a front's contribution lies in the parent, in ascending
// order. One more place follows, just past the parent's last row, for a bordering row.
func (t *Tree) Places(f *Front) []int32 { return t.places[f.placeStart:][:f.Size-f.Pivots+1] }

// Entries returns the entries of the matrix that are assembled in a front, and where they
// start in Source.
func (t *Tree) Entries(f *Front) (entries []Entry, start int) {
	return t.entries[f.entryStart:f.entryEnd], int(f.entryStart)
}

// Bytes returns the memory that the tree holds.
func (t *Tree) Bytes() int64 { return treeBytes(len(t.Fronts), len(t.rows), len(t.entries)) }

func treeBytes(fronts, rows, entries int) int64 {
	return 52*int64(fronts) + 8*int64(rows) + 12*int64(entries)
}

func newTree(e *elimination, rows, cols []int32, limits linalg.Limits) (*Tree, error) {
	t := &Tree{}
	position, frontOf := t.numberFronts(e)
	var rowCount, placeCount int
	for i := range t.Fronts {
		f := &t.Fronts[i]
		f.rowStart, f.placeStart = rowCount, placeCount
		rowCount += int(f.Size)
		placeCount += int(f.Size-f.Pivots) + 1
	}
	needed := treeBytes(len(t.Fronts), rowCount, len(rows)) + 8*e.entries
	if err := limits.Reserve("the factorisation", needed); err != nil {
		return nil, err
	}
	t.rows, t.places = linalg.Large[int32](rowCount), linalg.Large[int32](placeCount)
	lower, err := t.bucketByRow(rows, cols, position, frontOf, limits)
	if err != nil {
		return nil, err
	}
	return t, t.fillFronts(lower, frontOf, e.leads, limits)
}

// numberFronts makes the fronts and renumbers the columns so that each front's are
// consecutive. It returns the column of each index of the matrix, and the front of each column.
func (t *Tree) numberFronts(e *elimination) (position, frontOf []int32) {
	last, pivots := e.amalgamate()
	var number []int32
	carve(len(last), &position, &frontOf, &number)
	var count, first int32
	for j, l := range last {
		if int(l) == j {
			number[j] = count
			count++
		}
	}
	t.Fronts = linalg.Large[Front](int(count))
	for j, l := range last {
		if int(l) != j {
			continue
		}
		f := Front{Size: pivots[j] + e.below[j], Parent: none, Child: none, Sibling: none, first: first}
		if p := e.parent[j]; p != none {
			f.Parent = number[last[p]]
		}
		t.Fronts[number[j]] = f
		first += pivots[j]
	}
	t.Permutation = make([]int32, len(last))
	for j, index := range e.permutation {
		front := number[last[j]]
		f := &t.Fronts[front]
		column := f.first + f.Pivots
		t.Permutation[column], position[index], frontOf[column] = index, column, front
		f.Pivots++
	}
	for i := range t.Fronts {
		if f := &t.Fronts[i]; f.Parent != none {
			parent := &t.Fronts[f.Parent]
			f.Sibling, parent.Child = parent.Child, int32(i)
		}
	}
	return position, frontOf
}

// lowerRows lists the triplets of the reordered lower triangle, row by row.
type lowerRows struct {
	start   []int32
	entries []rowEntry
}

type rowEntry struct{ source, column int32 }

// bucketByRow also sets aside each front's share of the entries.
func (t *Tree) bucketByRow(rows, cols, position, frontOf []int32, limits linalg.Limits) (lowerRows, error) {
	start := make([]int32, len(position)+2)
	for k, row := range rows {
		if err := limits.InterruptedAt(k); err != nil {
			return lowerRows{}, err
		}
		i, j := position[row], position[cols[k]]
		start[max(i, j)+2]++
		t.Fronts[frontOf[min(i, j)]].entryEnd++
	}
	vec.Accumulate(start)
	entries := linalg.Large[rowEntry](len(rows))
	for k, row := range rows {
		if err := limits.InterruptedAt(k); err != nil {
			return lowerRows{}, err
		}
		i, j := position[row], position[cols[k]]
		next := &start[max(i, j)+1]
		entries[*next] = rowEntry{int32(k), min(i, j)}
		*next++
	}
	var total int32
	for i := range t.Fronts {
		f := &t.Fronts[i]
		f.entryStart, f.entryEnd, total = total, total, total+f.entryEnd
	}
	t.entries, t.Source = linalg.Large[Entry](len(rows)), linalg.Large[int32](len(rows))
	return lowerRows{start, entries}, nil
}

// fillFronts adds each row in turn to the fronts on the paths from its entries up to its own
// front. So every list comes out sorted, and a row's place in a parent is known on arrival.
// The rows of a pair go together, as they were counted.
func (t *Tree) fillFronts(lower lowerRows, frontOf []int32, leads []bool, limits linalg.Limits) error {
	const rowsPerPoll = 1 << 12
	type progress struct{ row, place int32 } // the last row added to a front, and where
	latest := make([]progress, len(t.Fronts))
	for i := range t.Fronts {
		f := &t.Fronts[i]
		latest[i] = progress{none, none}
		if f.Parent != none {
			t.places[f.placeStart+int(f.Size-f.Pivots)] = t.Fronts[f.Parent].Size
		}
	}
	var last, extra int32 // the rows in hand are last, and extra before it
	add := func(front int32) {
		place := latest[front].place + 1 + extra
		at := t.Fronts[front].rowStart + int(place)
		latest[front], t.rows[at-int(extra)], t.rows[at] = progress{last, place}, last-extra, last
	}
	last = none
	for i, own := range frontOf {
		row := int32(i)
		if row%rowsPerPoll == rowsPerPoll-1 {
			if err := limits.Interrupted(); err != nil {
				return err
			}
		}
		if row > last {
			last, extra = row, 0
			if leads != nil && leads[t.Permutation[row]] {
				last, extra = row+1, 1
			}
			add(own)
		}
		for _, entry := range lower.entries[lower.start[row]:lower.start[row+1]] {
			home := frontOf[entry.column]
			fresh := latest[home].row != last
			if fresh {
				add(home)
			}
			for front := home; fresh; {
				f := &t.Fronts[front]
				fresh = latest[f.Parent].row != last
				if fresh {
					add(f.Parent)
				}
				at, place := f.placeStart+int(latest[front].place-f.Pivots), latest[f.Parent].place
				t.places[at-int(extra)], t.places[at] = place-extra, place
				front = f.Parent
			}
			f := &t.Fronts[home]
			t.entries[f.entryEnd] = Entry{latest[home].place - (last - row), entry.column - f.first}
			t.Source[f.entryEnd] = entry.source
			f.entryEnd++
		}
	}
	return nil
}
