package revised

import (
	"math"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/vec"
)

// sparseRow is one row of B⁻¹ times the matrix.
type sparseRow struct {
	// values is zero but at variables, which lists those outside the basis.
	values    []float64
	variables []int32
	inverse   []float64 // the row of B⁻¹
}

func newSparseRow(variables, rows int) sparseRow {
	return sparseRow{values: make([]float64, variables), inverse: make([]float64, rows)}
}

func (r *sparseRow) compute(m *Matrix, basis *lu.Basis, row int32) {
	const negligible, listed = 1e-14, 1e-100 // a sum that cancels keeps the second, so that it is listed once
	for _, j := range r.variables {
		r.values[j] = 0
	}
	clear(r.inverse)
	r.inverse[row] = 1
	basis.SolveTransposed(r.inverse)
	r.variables = r.variables[:0]
	for i, weight := range r.inverse {
		if math.Abs(weight) <= negligible {
			continue
		}
		for _, entry := range m.Rows.At(i) {
			if j := entry.Index; basis.Rows[j] < 0 {
				if r.values[j] == 0 {
					r.variables = append(r.variables, j)
				}
				r.values[j] = r.values[j] + weight*entry.Value + listed
			}
		}
	}
	kept := r.variables[:0]
	for _, j := range r.variables {
		if math.Abs(r.values[j]) > negligible {
			kept = append(kept, j)
		} else {
			r.values[j] = 0
		}
	}
	r.variables = kept
}

// edgeWeights are the squared lengths of the moves, measured on the variables of a reference
// framework: the projected steepest edge of Forrest and Goldfarb (1992).
type edgeWeights struct {
	squares []float64
	// reference is 1 for a variable of the framework, and 0 for any other.
	reference []float64
	solved    []float64
}

func newEdgeWeights(variables, rows int) edgeWeights {
	return edgeWeights{squares: make([]float64, variables), reference: make([]float64, variables), solved: make([]float64, rows)}
}

// reset takes the variables outside the basis for the framework.
func (w *edgeWeights) reset(basis *lu.Basis) {
	for j, row := range basis.Rows {
		w.squares[j], w.reference[j] = 1, 1
		if row >= 0 {
			w.reference[j] = 0
		}
	}
}

// update comes before the basis changes. It begins a new framework once the entering variable's weight has gone wrong.
func (w *edgeWeights) update(m *Matrix, basis *lu.Basis, entering, leavingRow int32, column []float64, row *sparseRow) {
	const drift, least = 0.1, 1e-12
	square := w.reference[entering]
	for i, entry := range column {
		w.solved[i] = entry * w.reference[basis.Columns[i]]
		square += entry * w.solved[i]
	}
	pivot, leaving := column[leavingRow], basis.Columns[leavingRow]
	if !(math.Abs(w.squares[entering]-square) <= drift*(1+square)) {
		w.reset(basis)
		w.reference[entering], w.reference[leaving] = 0, 1
		return
	}
	basis.SolveTransposed(w.solved)
	for _, j := range row.variables {
		ratio := row.values[j] / pivot
		updated := w.squares[j] + ratio*(ratio*square-2*lu.Dot(m.Columns.At(int(j)), w.solved))
		w.squares[j] = vec.Max(vec.Max(least, w.reference[j]+w.reference[entering]*ratio*ratio), updated)
	}
	w.squares[leaving] = vec.Max(least, square/(pivot*pivot))
}
