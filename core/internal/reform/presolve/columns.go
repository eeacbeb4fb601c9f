package presolve

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A variable is taken from an equation only if its coefficient is at least leastPivot of the largest in its row or its column.
	leastPivot = 1e-2
	// Its cost passes to the equation's other variables, but not if that is mostBurial times their own, as a penalty may be.
	mostBurial = 1e4
	// A substitution searches lines for entries, so it passes over those longer than longLine.
	longLine = 2000
	// shortRow is the length up to which a changed row is examined again within a pass.
	shortRow = 32
	// A bound beyond farBound may stand for "none", so a variable that costs nothing is not put there.
	farBound = 1e6
)

func (r *reducer) reduceColumns() {
	for j := range int32(len(r.columns)) {
		column := &r.columns[j]
		if column.removed || !column.changed {
			continue
		}
		column.changed = false
		switch {
		case r.isFixed(j):
			r.fix(j, r.Lower[j])
		case r.q.Start[j] < r.q.Start[j+1]:
		case r.fixDominated(j) || r.substitute(j):
		case column.count == 1:
			r.makeSlack(j)
		}
	}
}

func (r *reducer) isFixed(j int32) bool {
	width := r.Upper[j] - r.Lower[j]
	return vec.IsFinite(width) && width <= rounding*math.Abs(r.Lower[j])
}

// fixDominated fixes a variable that neither its cost nor any row keeps from a bound, and reports whether it did.
func (r *reducer) fixDominated(j int32) bool {
	cost, lower, upper := r.Cost[j], r.Lower[j], r.Upper[j]
	mayFall, mayRise := cost >= 0, cost <= 0
	for _, e := range r.column(j) {
		below, above := vec.IsFinite(r.RowLower[e.index]), vec.IsFinite(r.RowUpper[e.index])
		if e.value < 0 {
			below, above = above, below
		}
		mayFall, mayRise = mayFall && !below, mayRise && !above
		if !mayFall && !mayRise {
			return false
		}
	}
	switch {
	case mayFall && mayRise && min(-lower, upper) > farBound:
		r.fix(j, 0)
	case mayFall && mayRise && math.Abs(lower) <= math.Abs(upper):
		r.fix(j, lower)
	case mayFall && mayRise:
		r.fix(j, upper)
	case mayFall && vec.IsFinite(lower) && (cost > 0 || lower >= -farBound):
		r.fix(j, lower)
	case mayRise && vec.IsFinite(upper) && (cost < 0 || upper <= farBound):
		r.fix(j, upper)
	}
	return r.columns[j].removed
}

// fix removes a variable at a value.
func (r *reducer) fix(j int32, value float64) {
	entries := r.removeColumn(j)
	r.record.steps = append(r.record.steps, step{kind: fixed, variable: j, limit: value, cost: r.Cost[j], entries: entries})
	if value == 0 {
		return
	}
	for _, e := range entries {
		r.shift(e.index, e.value*value, math.Abs(e.value*value))
	}
	others, values := r.q.Row(int(j))
	for k, other := range others {
		r.Cost[other] += values[k] * value
	}
}

// substitute removes a variable together with a row that determines it, where that adds no entries, and reports whether it did.
// Its bounds must follow from its rows, or else pass to the row's one other variable.
func (r *reducer) substitute(j int32) bool {
	pivot, limit, found := r.findPivot(j)
	if !found {
		return false
	}
	i, isFree := pivot.index, r.isImpliedFree(j)
	if !isFree && (r.rows[i].count != 2 || r.RowLower[i] != r.RowUpper[i]) || !r.isSafePivot(j, pivot) {
		return false
	}
	row := r.row(i)
	if !isFree {
		low, high := r.span(j, pivot.value)
		other := row[slices.IndexFunc(row, func(e entry) bool { return e.index != j })]
		if !r.tighten(i, other, limit-high, limit-low) {
			return false
		}
	}
	r.removeRow(i)
	column := r.removeColumn(j)
	r.record.steps = append(r.record.steps, step{
		kind: substituted, row: i, variable: j, coefficient: pivot.value, limit: limit, cost: r.Cost[j], lower: r.Lower[j], upper: r.Upper[j],
		entries: row, column: column,
	})
	r.passCost(j, pivot.value, row)
	for _, below := range column {
		ratio := below.value / pivot.value
		r.shift(below.index, ratio*limit, math.Abs(ratio)*(math.Abs(limit)+r.taken[i]))
		for _, e := range row {
			if e.index != j {
				r.add(below.index, e.index, -ratio*e.value)
			}
		}
	}
	return true
}

// findPivot returns the shortest equation in which a variable may be a pivot, and its limit. A variable that stands
// in one row alone makes an equation of it, at the limit that its cost points to.
func (r *reducer) findPivot(j int32) (pivot entry, limit float64, found bool) {
	column, shortest := r.column(j), int32(longLine)
	for _, e := range column {
		i, count := e.index, r.rows[e.index].count
		if count > longLine && len(column) > 1 {
			return pivot, 0, false
		}
		side := r.RowLower[i]
		if len(column) == 1 && (r.Cost[j]*e.value < 0 || r.Cost[j] == 0 && math.IsInf(side, 0)) {
			side = r.RowUpper[i]
		}
		others, fill := len(column)-1, int(count)-1
		if (others == 0 || side == r.RowUpper[i]) && vec.IsFinite(side) && count > 1 && count < shortest && others*fill <= others+fill+1 {
			pivot, limit, found, shortest = e, side, true, count
		}
	}
	return pivot, limit, found
}

// isImpliedFree reports whether the rows, with the bounds of their other variables, keep a variable within its own.
func (r *reducer) isImpliedFree(j int32) bool {
	needsLower, needsUpper := vec.IsFinite(r.Lower[j]), vec.IsFinite(r.Upper[j])
	for _, e := range r.column(j) {
		i := e.index
		if !needsLower && !needsUpper {
			break
		}
		if r.rows[i].changed && r.rows[i].count > shortRow {
			r.columns[j].changed = true
			continue
		}
		a := r.activities[i]
		if r.rows[i].changed {
			a = r.activityOf(i)
		}
		low, high := r.span(j, e.value)
		most, isCapped := a.most.without(high)
		least, isFloored := a.least.without(low)
		holdsLow, holdsHigh := isCapped && r.RowLower[i]-most >= low, isFloored && r.RowUpper[i]-least <= high
		if e.value < 0 {
			holdsLow, holdsHigh = holdsHigh, holdsLow
		}
		needsLower, needsUpper = needsLower && !holdsLow, needsUpper && !holdsHigh
	}
	return !needsLower && !needsUpper
}

// isSafePivot reports whether taking a variable from a row magnifies no entry, buries no cost and searches no long column.
func (r *reducer) isSafePivot(j int32, pivot entry) bool {
	row, size := r.row(pivot.index), math.Abs(pivot.value)
	if size < leastPivot*largest(row) && (size < leastPivot*largest(r.column(j)) || size < leastPivot*leastPivot*largest(row)) {
		return false
	}
	multiplier := math.Abs(r.Cost[j]) / size
	return !slices.ContainsFunc(row, func(e entry) bool {
		cost := math.Abs(r.Cost[e.index])
		return cost > 0 && multiplier*math.Abs(e.value) > mostBurial*cost || r.columns[e.index].count > longLine
	})
}

// passCost moves a variable's cost to the others of its equation.
func (r *reducer) passCost(j int32, coefficient float64, row []entry) (multiplier float64) {
	multiplier = r.Cost[j] / coefficient
	for _, e := range row {
		r.Cost[e.index] = zeroIfRounding(r.Cost[e.index]-multiplier*e.value, math.Abs(r.Cost[e.index]))
		r.columns[e.index].changed = true
	}
	return multiplier
}

// makeSlack removes a variable that stands in one equation alone. Its bounds become the row's limits, and its cost the row's multiplier.
func (r *reducer) makeSlack(j int32) {
	pivot := r.column(j)[0]
	i, limit := pivot.index, r.RowLower[pivot.index]
	low, high := r.span(j, pivot.value)
	if limit != r.RowUpper[i] || limit-low == limit-high || !r.isSafePivot(j, pivot) { // its range may be lost in the rounding of the limit
		return
	}
	row := slices.Clone(r.row(i))
	r.record.steps = append(r.record.steps, step{
		kind: slack, row: i, variable: j, coefficient: pivot.value, limit: limit, cost: r.Cost[j], lower: r.Lower[j], upper: r.Upper[j], entries: row,
	})
	r.record.shifts[i] += r.passCost(j, pivot.value, row)
	r.RowLower[i], r.RowUpper[i] = limit-high, limit-low
	r.removeColumn(j)
}
