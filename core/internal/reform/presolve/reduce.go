// Package presolve prepares a linear or quadratic program: Reduce removes the rows and variables that need no solving,
// and Equilibrate scales what is left. Each carries points, multipliers and certificates back.
package presolve

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/vec"
)

const (
	// rounding is the relative error allowed in a computed limit.
	rounding = 32 * 0x1p-53
	// mostPasses bounds the chains in which one reduction allows the next.
	mostPasses = 20
)

// reducer applies the reductions of Andersen and Andersen (1995). A row that contradicts the bounds stays, for the solver to find.
type reducer struct {
	// Vectors has the costs and limits that the reductions so far have left.
	program.Vectors
	matrix
	q *program.Sparse
	// activities holds for each row that has not changed.
	activities []activity
	// taken is the size of the terms that have been moved into each row's limits.
	taken  []float64
	record *Reduction
}

// Reduce returns a program without the rows that are redundant, that force all their variables or that bound a single one,
// and without the variables that are fixed, dominated or determined by an equation. It takes over p's vectors.
func Reduce(p *program.Program) (*program.Program, *Reduction) {
	r := newReducer(p)
	for range mostPasses {
		before := len(r.record.steps)
		r.reduceRows()
		r.reduceColumns()
		if len(r.record.steps) == before {
			break
		}
	}
	for j := range int32(len(r.columns)) { // the last pass may have left some
		if !r.columns[j].removed && r.isFixed(j) {
			r.fix(j, r.Lower[j])
		}
	}
	return r.remainder(), r.record
}

// ReduceRows is Reduce for any objective. Every variable stays, though its bounds may narrow.
func ReduceRows(p *program.Program) (*program.Program, *Reduction) {
	r := newReducer(p)
	for range mostPasses {
		r.reduceRows()
	}
	return r.remainder(), r.record
}

func newReducer(p *program.Program) *reducer {
	n, m := len(p.Cost), len(p.RowLower)
	return &reducer{
		Vectors: p.Vectors, matrix: newMatrix(&p.A, n), q: &p.Q, activities: make([]activity, m), taken: make([]float64, m),
		record: &Reduction{q: p.Q, shifts: make([]float64, m), whole: program.NewPoint(n, m)},
	}
}

func (r *reducer) remainder() *program.Program {
	record := r.record
	place := slices.Repeat([]int32{-1}, len(r.columns))
	record.variables, record.rows = make([]int, 0, len(place)), make([]int, 0, len(r.rows))
	entries := 0
	for j := range r.columns {
		if !r.columns[j].removed {
			place[j], record.variables = int32(len(record.variables)), append(record.variables, j)
			entries += int(r.columns[j].count)
		}
	}
	a, q := newRows(len(r.rows), entries), newRows(len(record.variables), len(r.q.Index))
	for i := range r.rows {
		if r.rows[i].removed || r.isMetEmpty(int32(i)) {
			continue
		}
		for _, e := range r.row(int32(i)) {
			a.Index, a.Values = append(a.Index, place[e.index]), append(a.Values, e.value)
		}
		record.rows, a.Start = append(record.rows, i), append(a.Start, int32(len(a.Index)))
	}
	for _, j := range record.variables {
		others, values := r.q.Row(j)
		for k, other := range others {
			if place[other] >= 0 {
				q.Index, q.Values = append(q.Index, place[other]), append(q.Values, values[k])
			}
		}
		q.Start = append(q.Start, int32(len(q.Index)))
	}
	variables, rows := record.variables, record.rows
	return &program.Program{A: a, Q: q, Vectors: program.Vectors{
		Cost: compact(r.Cost, variables), Lower: compact(r.Lower, variables), Upper: compact(r.Upper, variables),
		RowLower: compact(r.RowLower, rows), RowUpper: compact(r.RowUpper, rows),
	}}
}

func newRows(rows, entries int) program.Sparse {
	return program.Sparse{Start: make([]int32, 1, rows+1), Index: make([]int32, 0, entries), Values: make([]float64, 0, entries)}
}

// compact gathers in place. The indices ascend.
func compact(values []float64, kept []int) []float64 {
	for k, index := range kept {
		values[k] = values[index]
	}
	return values[:len(kept):len(kept)]
}

// activity is the least and the most that a row can be within the bounds.
type activity struct{ least, most extreme }

// extreme is a sum of finite terms, their size, and the number of infinite ones.
type extreme struct {
	sum, terms float64
	infinite   int32
}

func (e *extreme) add(term float64) {
	if vec.IsFinite(term) {
		e.sum, e.terms = e.sum+term, e.terms+math.Abs(term)
	} else {
		e.infinite++
	}
}

// without returns the extreme less one of its terms, and whether that is finite.
func (e extreme) without(term float64) (float64, bool) {
	if vec.IsFinite(term) {
		return e.sum - term, e.infinite == 0
	}
	return e.sum, e.infinite == 1
}

// span returns the least and the most of a multiple of a variable.
func (r *reducer) span(j int32, coefficient float64) (low, high float64) {
	if coefficient < 0 {
		return coefficient * r.Upper[j], coefficient * r.Lower[j]
	}
	return coefficient * r.Lower[j], coefficient * r.Upper[j]
}

func (r *reducer) reduceRows() {
	for i := range r.rows {
		if row := &r.rows[i]; row.changed && !row.removed {
			r.reduceRow(int32(i))
		}
	}
}

func (r *reducer) activityOf(i int32) (a activity) {
	for _, e := range r.row(i) {
		low, high := r.span(e.index, e.value)
		a.least.add(low)
		a.most.add(high)
	}
	return a
}

func (r *reducer) reduceRow(i int32) {
	a := r.activityOf(i)
	r.activities[i], r.rows[i].changed = a, false
	lower, upper := r.RowLower[i], r.RowUpper[i]
	meets := func(e extreme, limit float64) bool {
		return e.infinite == 0 && math.Abs(e.sum-limit) <= rounding*(e.terms+r.taken[i])
	}
	aboveLower := math.IsInf(lower, -1) || a.least.infinite == 0 && a.least.sum >= lower
	belowUpper := math.IsInf(upper, 1) || a.most.infinite == 0 && a.most.sum <= upper
	switch {
	case r.isMetEmpty(i) || aboveLower && belowUpper:
		r.removeRow(i)
	case meets(a.least, upper):
		r.force(i, -1)
	case meets(a.most, lower):
		r.force(i, 1)
	case r.rows[i].count == 1:
		if r.tighten(i, r.row(i)[0], lower, upper) {
			r.removeRow(i)
		}
	case lower < upper && aboveLower && vec.IsFinite(lower):
		r.dropLimit(i, &r.RowLower[i], math.Inf(-1))
	case lower < upper && belowUpper && vec.IsFinite(upper):
		r.dropLimit(i, &r.RowUpper[i], math.Inf(1))
	}
}

// dropLimit takes away a limit that a row cannot reach, which may leave its variables dominated.
func (r *reducer) dropLimit(i int32, limit *float64, none float64) {
	*limit = none
	for _, e := range r.row(i) {
		r.columns[e.index].changed = true
	}
}

// isMetEmpty reports whether a row has no entries left, and limits that allow zero but for the errors of what it has lost.
func (r *reducer) isMetEmpty(i int32) bool {
	const limitError = 1e-9
	return r.rows[i].count == 0 && max(r.RowLower[i], -r.RowUpper[i]) <= limitError*r.taken[i]
}

// force fixes every variable of a row that can only just be met, at the bound that moves the row in this direction.
func (r *reducer) force(i int32, direction float64) {
	entries := r.removeRow(i)
	r.record.steps = append(r.record.steps, step{kind: forced, row: i, coefficient: direction, entries: entries})
	for _, e := range entries {
		if direction*e.value > 0 {
			r.Lower[e.index] = r.Upper[e.index]
		} else {
			r.Upper[e.index] = r.Lower[e.index]
		}
		r.markRowsOf(e.index)
	}
}

// tighten bounds a variable by the limits that a row, which is about to be removed, sets on its term. It fails if they contradict its own.
func (r *reducer) tighten(i int32, term entry, low, high float64) bool {
	j, lower, upper := term.index, low/term.value, high/term.value
	if term.value < 0 {
		lower, upper = upper, lower
	}
	if !(max(lower, r.Lower[j]) <= min(upper, r.Upper[j])) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return false
	}
	implied := step{kind: tightened, row: i, variable: j, coefficient: term.value, entries: r.row(i), lower: math.Inf(-1), upper: math.Inf(1)}
	if lower > r.Lower[j] {
		r.Lower[j], implied.lower = lower, lower
	}
	if upper < r.Upper[j] {
		r.Upper[j], implied.upper = upper, upper
	}
	if vec.IsFinite(implied.lower) || vec.IsFinite(implied.upper) {
		r.record.steps = append(r.record.steps, implied)
		r.markRowsOf(j)
	}
	return true
}

func (r *reducer) markRowsOf(j int32) {
	for _, e := range r.column(j) {
		r.rows[e.index].changed = true
	}
}

// shift moves a constant term of a row, whose own terms had this size, into its limits.
func (r *reducer) shift(i int32, term, size float64) {
	r.taken[i] += size
	r.RowLower[i], r.RowUpper[i] = zeroIfRounding(r.RowLower[i]-term, r.taken[i]), zeroIfRounding(r.RowUpper[i]-term, r.taken[i])
}

func zeroIfRounding(sum, terms float64) float64 {
	if math.Abs(sum) <= rounding*terms {
		return 0
	}
	return sum
}
