package presolve

import (
	"slices"

	"nlpnet/core/internal/vec"
)

// Reduction is the record of what Reduce has removed. It serves one goroutine at a time.
type Reduction struct {
	original        *Program
	variables, rows []int // those that remain
	// x has the values of the fixed variables, and y the multipliers that the slacks' costs became.
	x, y    []float64
	bounds  []impliedBound
	slacks  []slack
	reduced []float64
}

// impliedBound says that a row gave a variable its lower bound, its upper bound, both or neither.
type impliedBound struct {
	row, variable int32
	coefficient   float64
	lower, upper  bool
}

// slack is a variable that takes whatever its equation leaves.
type slack struct {
	row, variable             int
	coefficient, lower, upper float64
}

// Forward returns a point of the original as one of the reduced program.
func (r *Reduction) Forward(x, y []float64) (reducedX, reducedY []float64) {
	reducedY = vec.Gather(y, r.rows)
	for k, i := range r.rows {
		reducedY[k] -= r.y[i]
	}
	return vec.Gather(x, r.variables), reducedY
}

// Back sets x and y to the point of the original that a point of the reduced program stands for.
// Later reductions are undone first, because they rest on what earlier ones left.
func (r *Reduction) Back(reducedX, reducedY, x, y []float64) {
	p := r.original
	copy(x, r.x)
	for k, j := range r.variables {
		x[j] = reducedX[k]
	}
	for _, s := range slices.Backward(r.slacks) {
		left := p.RowLower[s.row]
		cols, values := p.A.Row(s.row)
		for k, j := range cols {
			left -= values[k] * x[j]
		}
		x[s.variable] = vec.Clamp(left/s.coefficient, s.lower, s.upper)
	}
	copy(y, r.y)
	for k, i := range r.rows {
		y[i] += reducedY[k]
	}
	if len(r.bounds) == 0 {
		return
	}
	// A reduced cost that presses on an implied bound passes to the row that implied it.
	p.ReducedCosts(x, y, r.reduced)
	for _, b := range slices.Backward(r.bounds) {
		if cost := r.reduced[b.variable]; cost > 0 && b.lower || cost < 0 && b.upper {
			y[b.row] += cost / b.coefficient
			p.subtractRow(int(b.row), cost/b.coefficient, r.reduced)
		}
	}
}
