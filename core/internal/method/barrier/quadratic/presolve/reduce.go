package presolve

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// rounding is the relative error allowed in a computed limit.
	rounding = 32 * 0x1p-53
	// mostPasses bounds the chains in which one reduction allows the next.
	mostPasses = 20
	// A variable becomes a row's slack only if its coefficient is at least leastPivot of the row's largest.
	leastPivot = 1e-3
)

// reducer applies the reductions of Andersen and Andersen (1995) that leave the matrix as it is. A row that
// contradicts the bounds stays, for the solver to find.
type reducer struct {
	// now has the costs and limits that the reductions so far have left.
	now      Program
	byColumn Sparse
	// The entries that are left in each row and column, or -1 for one that has been removed.
	rowCount, columnCount []int32
	// taken is the size of the terms that have been moved into each row's limits.
	taken   []float64
	changed bool
	record  *Reduction
}

// Reduce returns a program without the fixed and dominated variables, those that are only a row's slack,
// and the rows that are redundant, that force all their variables, or that bound a single one.
func Reduce(p *Program) (*Program, *Reduction) {
	n, m := len(p.Cost), len(p.RowLower)
	r := &reducer{
		now: p.withOwnVectors(), byColumn: p.A.Transposed(n), rowCount: make([]int32, m), columnCount: make([]int32, n),
		taken: make([]float64, m), changed: true,
		record: &Reduction{original: p, x: make([]float64, n), y: make([]float64, m), reduced: make([]float64, n)},
	}
	for i := range m {
		r.rowCount[i] = p.A.Start[i+1] - p.A.Start[i]
	}
	for j := range n {
		r.columnCount[j] = r.byColumn.Start[j+1] - r.byColumn.Start[j]
	}
	for pass := 0; r.changed && pass < mostPasses; pass++ {
		r.changed = false
		for i := range m {
			if r.rowCount[i] >= 0 {
				r.reduceRow(i)
			}
		}
		for j := range n {
			if r.columnCount[j] >= 0 {
				r.reduceColumn(j)
			}
		}
	}
	for j := range n { // the last pass may have left some
		if r.columnCount[j] >= 0 && r.isFixed(j) {
			r.fix(j, r.now.Lower[j])
		}
	}
	return r.remainder(), r.record
}

func (r *reducer) remainder() *Program {
	record, now := r.record, &r.now
	place := slices.Repeat([]int32{-1}, len(now.Cost))
	record.variables, record.rows = make([]int, 0, len(place)), make([]int, 0, len(r.rowCount))
	for j, count := range r.columnCount {
		if count >= 0 {
			place[j], record.variables = int32(len(record.variables)), append(record.variables, j)
		}
	}
	for i, count := range r.rowCount {
		if count > 0 {
			record.rows = append(record.rows, i)
		}
	}
	variables, rows := record.variables, record.rows
	return &Program{
		Cost: vec.Gather(now.Cost, variables), Lower: vec.Gather(now.Lower, variables), Upper: vec.Gather(now.Upper, variables),
		RowLower: vec.Gather(now.RowLower, rows), RowUpper: vec.Gather(now.RowUpper, rows),
		A: now.A.submatrix(rows, place), Q: now.Q.submatrix(variables, place),
	}
}

// activity is the least and the most that a row can be within the bounds, and the size of the finite terms of each.
type activity struct{ least, most, leastTerms, mostTerms float64 }

func (r *reducer) activityOf(i int) (a activity) {
	cols, values := r.now.A.Row(i)
	for k, j := range cols {
		if r.columnCount[j] < 0 {
			continue
		}
		low, high := values[k]*r.now.Lower[j], values[k]*r.now.Upper[j]
		if values[k] < 0 {
			low, high = high, low
		}
		a = activity{a.least + low, a.most + high, a.leastTerms + math.Abs(low), a.mostTerms + math.Abs(high)}
	}
	return a
}

func (r *reducer) reduceRow(i int) {
	lower, upper := r.now.RowLower[i], r.now.RowUpper[i]
	a := r.activityOf(i)
	meets := func(value, terms, limit float64) bool {
		return vec.IsFinite(value) && math.Abs(value-limit) <= rounding*(terms+r.taken[i])
	}
	switch {
	case r.rowCount[i] == 0 || a.least >= lower && a.most <= upper:
		r.removeRow(i)
	case meets(a.least, a.leastTerms, upper):
		r.force(i, -1)
	case meets(a.most, a.mostTerms, lower):
		r.force(i, 1)
	case r.rowCount[i] == 1:
		r.boundBy(i)
	}
}

func (r *reducer) removeRow(i int) {
	cols, _ := r.now.A.Row(i)
	for _, j := range cols {
		if r.columnCount[j] > 0 {
			r.columnCount[j]--
		}
	}
	r.rowCount[i], r.changed = -1, true
}

// force fixes every variable of a row that can only just be met, at the bound that moves the row in this direction.
func (r *reducer) force(i int, direction float64) {
	r.removeRow(i)
	cols, values := r.now.A.Row(i)
	for k, j := range cols {
		if r.columnCount[j] < 0 {
			continue
		}
		r.record.bounds = append(r.record.bounds, impliedBound{int32(i), j, values[k], direction*values[k] > 0, direction*values[k] < 0})
		if direction*values[k] > 0 {
			r.fix(int(j), r.now.Upper[j])
		} else {
			r.fix(int(j), r.now.Lower[j])
		}
	}
}

// boundBy turns a row with one variable into bounds on it.
func (r *reducer) boundBy(i int) {
	now := &r.now
	cols, values := now.A.Row(i)
	k := slices.IndexFunc(cols, func(j int32) bool { return r.columnCount[j] >= 0 })
	j, coefficient := cols[k], values[k]
	lower, upper := now.RowLower[i]/coefficient, now.RowUpper[i]/coefficient
	if coefficient < 0 {
		lower, upper = upper, lower
	}
	if !(max(lower, now.Lower[j]) <= min(upper, now.Upper[j])) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return
	}
	r.record.bounds = append(r.record.bounds, impliedBound{int32(i), j, coefficient, lower > now.Lower[j], upper < now.Upper[j]})
	now.Lower[j], now.Upper[j] = max(lower, now.Lower[j]), min(upper, now.Upper[j])
	r.removeRow(i)
}

func (r *reducer) isFixed(j int) bool {
	width := r.now.Upper[j] - r.now.Lower[j]
	return vec.IsFinite(width) && width <= rounding*math.Abs(r.now.Lower[j])
}

func (r *reducer) reduceColumn(j int) {
	now := &r.now
	if r.isFixed(j) {
		r.fix(j, now.Lower[j])
		return
	}
	if now.Q.Start[j] < now.Q.Start[j+1] {
		return
	}
	mayFall, mayRise := r.freeDirections(j)
	switch cost := now.Cost[j]; {
	case cost == 0 && mayFall && mayRise:
		r.fix(j, vec.Clamp(0, now.Lower[j], now.Upper[j]))
	case mayFall && (cost > 0 && vec.IsFinite(now.Lower[j]) || cost == 0 && now.Lower[j] == 0):
		r.fix(j, now.Lower[j])
	case mayRise && (cost < 0 && vec.IsFinite(now.Upper[j]) || cost == 0 && now.Upper[j] == 0):
		r.fix(j, now.Upper[j])
	case r.columnCount[j] == 1:
		r.makeSlack(j)
	}
}

// freeDirections reports which ways a variable can move without coming nearer to any row's limit.
func (r *reducer) freeDirections(j int) (mayFall, mayRise bool) {
	mayFall, mayRise = true, true
	rows, values := r.byColumn.Row(j)
	for k := 0; k < len(rows) && (mayFall || mayRise); k++ {
		if i := rows[k]; r.rowCount[i] >= 0 {
			below, above := vec.IsFinite(r.now.RowLower[i]), vec.IsFinite(r.now.RowUpper[i])
			if values[k] < 0 {
				below, above = above, below
			}
			mayFall, mayRise = mayFall && !below, mayRise && !above
		}
	}
	return mayFall, mayRise
}

// fix removes a variable at a value.
func (r *reducer) fix(j int, value float64) {
	now := &r.now
	rows, values := r.byColumn.Row(j)
	for k, i := range rows {
		if r.rowCount[i] > 0 {
			term := values[k] * value
			now.RowLower[i], now.RowUpper[i] = now.RowLower[i]-term, now.RowUpper[i]-term
			r.rowCount[i], r.taken[i] = r.rowCount[i]-1, r.taken[i]+math.Abs(term)
		}
	}
	others, values := now.Q.Row(j)
	for k, other := range others {
		now.Cost[other] += values[k] * value
	}
	r.record.x[j], r.columnCount[j], r.changed = value, -1, true
}

// makeSlack removes a variable that stands in one equation alone. Its bounds become the row's limits, and its cost the
// row's multiplier. That is left undone where it would bury the costs of the row's other variables, as a penalty does.
func (r *reducer) makeSlack(j int) {
	now := &r.now
	rows, values := r.byColumn.Row(j)
	k := slices.IndexFunc(rows, func(i int32) bool { return r.rowCount[i] >= 0 })
	i, coefficient := int(rows[k]), values[k]
	limit, multiplier := now.RowLower[i], now.Cost[j]/coefficient
	if limit != now.RowUpper[i] {
		return
	}
	cols, entries := now.A.Row(i)
	for at, other := range cols {
		cost := math.Abs(now.Cost[other])
		if leastPivot*math.Abs(entries[at]) > math.Abs(coefficient) || cost > 0 && leastPivot*math.Abs(multiplier*entries[at]) > cost {
			return
		}
	}
	low, high := limit-coefficient*now.Upper[j], limit-coefficient*now.Lower[j]
	if min(low, high) == max(low, high) { // its range is lost in the rounding of the limit
		return
	}
	now.subtractRow(i, multiplier, now.Cost)
	now.RowLower[i], now.RowUpper[i] = min(low, high), max(low, high)
	r.record.y[i] = multiplier
	r.record.slacks = append(r.record.slacks, slack{i, j, coefficient, now.Lower[j], now.Upper[j]})
	r.rowCount[i], r.columnCount[j], r.changed = r.rowCount[i]-1, -1, true
}
