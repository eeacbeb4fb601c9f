// Package lu keeps a basis of a sparse matrix's columns as L U, by Markowitz's pivoting, with updates in product form.
package lu

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
)

// Entry is one number of a sparse vector.
type Entry struct {
	Index int32
	Value float64
}

// Vectors is a list of sparse vectors, such as a matrix's columns. The zero value is empty.
type Vectors struct {
	ends    []int
	entries []Entry
}

// Len counts the vectors.
func (v *Vectors) Len() int { return len(v.ends) }

// Size counts the entries.
func (v *Vectors) Size() int { return len(v.entries) }

// At returns one vector.
func (v *Vectors) At(k int) []Entry {
	if k == 0 {
		return v.entries[:v.ends[0]]
	}
	return v.entries[v.ends[k-1]:v.ends[k]]
}

// Add puts an entry in the next vector.
func (v *Vectors) Add(index int32, value float64) { v.entries = append(v.entries, Entry{index, value}) }

// Grow makes room for so many more vectors and entries.
func (v *Vectors) Grow(vectors, entries int) {
	v.ends, v.entries = slices.Grow(v.ends, vectors), slices.Grow(v.entries, entries)
}

// Close ends the vector that Add has been filling.
func (v *Vectors) Close() { v.ends = append(v.ends, len(v.entries)) }

func (v *Vectors) reset() { v.ends, v.entries = v.ends[:0], v.entries[:0] }

// Transpose makes v the transpose of other, whose indices are below count.
func (v *Vectors) Transpose(other *Vectors, count int) {
	v.ends, v.entries = append(v.ends[:0], make([]int, count)...), append(v.entries[:0], other.entries...)
	for _, entry := range other.entries {
		v.ends[entry.Index]++
	}
	start := 0
	for i, size := range v.ends { // each end is its vector's start until that is filled
		v.ends[i], start = start, start+size
	}
	for k := range other.Len() {
		for _, entry := range other.At(k) {
			v.entries[v.ends[entry.Index]] = Entry{int32(k), entry.Value}
			v.ends[entry.Index]++
		}
	}
}

// Dot returns the product of a sparse vector with a dense one.
func Dot(sparse []Entry, dense []float64) (sum float64) {
	for _, entry := range sparse {
		sum += entry.Value * dense[entry.Index]
	}
	return sum
}

// AddScaled adds a multiple of a sparse vector to a dense one.
func AddScaled(dense []float64, multiple float64, sparse []Entry) {
	if multiple == 0 {
		return
	}
	for _, entry := range sparse {
		dense[entry.Index] += multiple * entry.Value
	}
}

// Basis is a square matrix B of columns of one matrix, with its factors. Each row has one column, and the vectors of a solve are by row.
// The matrix should have entries near one. Its last columns are the logicals, one for each row with its only entry there.
type Basis struct {
	// Columns has the column of each row, and Rows the row of each column, or -1. Factor may move a column to another row.
	Columns, Rows []int32

	matrix *Vectors
	limits linalg.Limits
	active elimination

	// pivots has the row and the value of each pivot in turn, and the vectors are in the same order. lower has only those that are not empty.
	pivots                  []Entry
	upperRows, upperColumns Vectors
	lower, updates          etas
}

// etas is a product of matrices that each differ from the identity in one column.
type etas struct {
	pivots  []Entry
	columns Vectors
}

func (e *etas) reset() {
	e.pivots = e.pivots[:0]
	e.columns.reset()
}

func (e *etas) solve(b []float64) {
	for k, pivot := range e.pivots {
		if b[pivot.Index] != 0 {
			b[pivot.Index] /= pivot.Value
			AddScaled(b, -b[pivot.Index], e.columns.At(k))
		}
	}
}

func (e *etas) solveTransposed(b []float64) {
	for k := len(e.pivots) - 1; k >= 0; k-- {
		pivot := e.pivots[k]
		b[pivot.Index] = (b[pivot.Index] - Dot(e.columns.At(k), b)) / pivot.Value
	}
}

// NewBasis prepares for bases of a matrix with so many rows.
func NewBasis(columns *Vectors, rows int, limits linalg.Limits) *Basis {
	return &Basis{
		Columns: make([]int32, rows), Rows: make([]int32, columns.Len()), matrix: columns, limits: limits,
		active: newElimination(rows, columns.Len()),
	}
}

// SetLimits replaces the limits for later calls.
func (b *Basis) SetLimits(limits linalg.Limits) { b.limits = limits }

// Choose factors a basis of as many as it can of the columns that have a weight, and prefers the heavy ones. Logicals complete it.
func (b *Basis) Choose(weight []float64) error {
	b.active.clear()
	for j, w := range weight {
		if w > 0 {
			b.active.add(int32(j), b.matrix.At(j))
		}
	}
	if err := b.eliminate(weight); err != nil {
		return err
	}
	return b.Factor()
}

// Factor factors Columns afresh. Logicals take the place of any that depend on the others.
func (b *Basis) Factor() error {
	for complete := false; !complete; {
		b.active.clear()
		for _, j := range b.Columns {
			b.active.add(j, b.matrix.At(int(j)))
		}
		if err := b.eliminate(nil); err != nil {
			return err
		}
		complete = len(b.pivots) == len(b.Columns)
	}
	for j := range b.Rows {
		b.Rows[j] = -1
	}
	for i, j := range b.Columns {
		b.Rows[j] = int32(i)
	}
	for k := range b.upperRows.entries {
		entry := &b.upperRows.entries[k]
		entry.Index = b.Rows[entry.Index]
	}
	b.upperColumns.Transpose(&b.upperRows, len(b.Columns))
	for k := range b.upperColumns.entries {
		entry := &b.upperColumns.entries[k]
		entry.Index = b.pivots[entry.Index].Index
	}
	b.updates.reset()
	return nil
}

// eliminate pivots until no row of the active matrix has an entry, and gives the rows that are left their logicals.
func (b *Basis) eliminate(weight []float64) error {
	const pivotsPerPoll, bytesPerEntry = 64, 64
	for i := range b.Columns {
		b.Columns[i] = int32(b.matrix.Len() - len(b.Columns) + i)
	}
	b.pivots = b.pivots[:0]
	b.lower.reset()
	b.upperRows.reset()
	b.active.begin(weight)
	for {
		i, j := b.active.findPivot()
		if i < 0 {
			return nil
		}
		b.pivots, b.Columns[i] = append(b.pivots, Entry{i, b.active.pivot(i, j, &b.lower, &b.upperRows)}), j
		if len(b.pivots)%pivotsPerPoll != 0 {
			continue
		}
		if err := b.limits.Reserve("the factor of the basis", bytesPerEntry*int64(b.active.size)); err != nil {
			return err
		}
		if err := b.limits.Interrupted(); err != nil {
			return err
		}
	}
}

// Solve overwrites v with B⁻¹ v.
func (b *Basis) Solve(v []float64) {
	b.lower.solve(v)
	for k := len(b.pivots) - 1; k >= 0; k-- {
		if pivot := b.pivots[k]; v[pivot.Index] != 0 {
			v[pivot.Index] /= pivot.Value
			AddScaled(v, -v[pivot.Index], b.upperColumns.At(int(pivot.Index)))
		}
	}
	b.updates.solve(v)
}

// SolveTransposed overwrites v with the solution y of B'y = v.
func (b *Basis) SolveTransposed(v []float64) {
	b.updates.solveTransposed(v)
	for k, pivot := range b.pivots {
		if v[pivot.Index] != 0 {
			v[pivot.Index] /= pivot.Value
			AddScaled(v, -v[pivot.Index], b.upperRows.At(k))
		}
	}
	b.lower.solveTransposed(v)
}

// Replace puts column j in the place of a row's column. solved is B⁻¹ times column j.
func (b *Basis) Replace(row, j int32, solved []float64) {
	const negligible = 1e-14
	for i, value := range solved {
		if math.Abs(value) > negligible && int32(i) != row {
			b.updates.columns.Add(int32(i), value)
		}
	}
	b.updates.columns.Close()
	b.updates.pivots = append(b.updates.pivots, Entry{row, solved[row]})
	b.Rows[b.Columns[row]] = -1
	b.Columns[row], b.Rows[j] = j, row
}

// Updates counts the replacements since the last factorisation.
func (b *Basis) Updates() int { return len(b.updates.pivots) }

// IsWorthRefactoring reports whether the updates have grown long beside the factors.
func (b *Basis) IsWorthRefactoring() bool {
	const mostUpdates, mostGrowth = 100, 3
	return b.Updates() >= mostUpdates || b.updates.columns.Size() > mostGrowth*(b.lower.columns.Size()+b.upperRows.Size()+4*len(b.Columns))
}
