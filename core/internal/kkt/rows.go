package kkt

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// rowTerms has the sizes of the terms of the rows, and of their part in each reduced cost. It is empty without rows.
type rowTerms struct {
	// force is J'y by variable, and forceTerms the sum of the magnitudes of its terms.
	force, forceTerms []float64
	// terms is the sum of |J[i,j] x[j]| by row, and reach the same with each variable's length for x[j].
	terms, reach []float64
	// zero is the rounding that each row's limits may carry, if they were computed from a point as large as x.
	zero []float64
	// size is what each variable's reduced cost was divided by, and share the largest part that each row has in any of those.
	size, share []float64
	// runs has where each run of the Jacobian's entries in one row begins, and then their end.
	runs []int32
}

func newRowTerms(p *model.Problem) rowTerms {
	n, m := len(p.Lower), len(p.RowLower)
	if m == 0 {
		return rowTerms{}
	}
	var r rowTerms
	carve(n, &r.force, &r.forceTerms, &r.size)
	carve(m, &r.terms, &r.reach, &r.zero, &r.share)
	return r
}

// carve cuts vectors of one length from one allocation.
func carve(length int, vectors ...*[]float64) {
	free := make([]float64, length*len(vectors))
	for _, vector := range vectors {
		*vector, free = free[:length:length], free[length:]
	}
}

// update finds the terms at a point, and with them the lengths of its variables.
func (r *rowTerms) update(f *eval.Functions, p *Point, s *scale) error {
	s.setFloor(p.X)
	switch {
	case len(p.Rows) == 0:
		return nil
	case !f.HasJacobian():
		return r.updateByProducts(f, p, s)
	}
	pattern := f.JacobianPattern()
	if r.runs == nil {
		r.runs = runsOf(pattern.Rows)
	}
	r.sumTerms(pattern, p)
	for i, value := range p.Rows { // share is free until the variables have been measured
		r.share[i] = math.Inf(1)
		if limit := nearerLimit(s.problem, i, value); math.Abs(limit) > r.zero[i] {
			r.share[i] = max(math.Abs(limit), math.Abs(value), cancelling*r.terms[i])
		}
	}
	vec.Fill(s.noticed, math.Inf(1))
	for k, from := range r.runs[:len(r.runs)-1] {
		share := r.share[pattern.Rows[from]]
		if math.IsInf(share, 1) {
			continue
		}
		cols, entries := r.run(k, pattern, p)
		for l, j := range cols {
			s.noticed[j] = vec.Min(s.noticed[j], share/math.Abs(entries[l]))
		}
	}
	for j, x := range p.X {
		r.size[j] = s.length(j, x)
	}
	clear(r.reach)
	for k, from := range r.runs[:len(r.runs)-1] {
		cols, entries := r.run(k, pattern, p)
		reach := r.reach[pattern.Rows[from]]
		for l, j := range cols {
			reach += math.Abs(entries[l]) * r.size[j]
		}
		r.reach[pattern.Rows[from]] = reach
	}
	return nil
}

func runsOf(rows []int32) (runs []int32) {
	for k, i := range rows {
		if k == 0 || i != rows[k-1] {
			runs = append(runs, int32(k))
		}
	}
	return append(runs, int32(len(rows)))
}

func (r *rowTerms) run(k int, pattern eval.Pattern, p *Point) (cols []int32, entries []float64) {
	cols = pattern.Cols[r.runs[k]:r.runs[k+1]]
	return cols, p.Jacobian[r.runs[k]:][:len(cols)]
}

// sumTerms sets force, forceTerms, terms and zero.
func (r *rowTerms) sumTerms(pattern eval.Pattern, p *Point) {
	x, noise := p.X, rounding*vec.LargestFinite(p.X)
	force, forceTerms := r.force[:len(x)], r.forceTerms[:len(x)]
	for _, sums := range [...][]float64{force, forceTerms, r.terms, r.zero} {
		clear(sums)
	}
	for k, from := range r.runs[:len(r.runs)-1] {
		i := pattern.Rows[from]
		cols, entries := r.run(k, pattern, p)
		y, terms, zero := p.Multipliers[i], r.terms[i], r.zero[i]
		for l, j := range cols {
			entry := entries[l]
			terms, zero = terms+math.Abs(entry*x[j]), zero+math.Abs(entry)*noise
			force[j] += entry * y
			forceTerms[j] += math.Abs(entry * y)
		}
		r.terms[i], r.zero[i] = terms, zero
	}
}

// updateByProducts estimates the same sizes from products with scattered vectors.
func (r *rowTerms) updateByProducts(f *eval.Functions, p *Point, s *scale) error {
	if err := f.JacobianTransposeProduct(p.X, p.Multipliers, r.force); err != nil {
		return err
	}
	for i, y := range p.Multipliers {
		r.share[i] = y * scatter(i)
	}
	if err := f.JacobianTransposeProduct(p.X, r.share, r.forceTerms); err != nil {
		return err
	}
	for j, x := range p.X {
		r.size[j] = scatter(j) * s.length(j, x)
	}
	if err := f.JacobianProduct(p.X, r.size, r.reach); err != nil {
		return err
	}
	for j, x := range p.X {
		r.size[j] = scatter(j) * x
	}
	err := f.JacobianProduct(p.X, r.size, r.terms)
	for _, values := range [...][]float64{r.forceTerms, r.reach, r.terms} {
		for k, value := range values {
			values[k] = math.Abs(value)
		}
	}
	return err
}

// nearerLimit returns the limit of row i that is nearer to a value, which is infinite if it has none.
func nearerLimit(p *model.Problem, i int, value float64) float64 {
	if value-p.RowLower[i] <= p.RowUpper[i]-value {
		return p.RowLower[i]
	}
	return p.RowUpper[i]
}

// findShares needs the sizes of the reduced costs.
func (r *rowTerms) findShares(f *eval.Functions, p *Point, s *scale) {
	if !f.HasJacobian() {
		work := s.typical
		if s.problem.Network != nil {
			work *= s.floor
		}
		for i, y := range p.Multipliers {
			r.share[i] = min(1, math.Abs(y)*r.reach[i]/work)
		}
		return
	}
	clear(r.share)
	pattern := f.JacobianPattern()
	for k, from := range r.runs[:len(r.runs)-1] {
		i := pattern.Rows[from]
		if s.problem.RowLower[i] == s.problem.RowUpper[i] { // an equation has no room, so nothing reads its share
			continue
		}
		cols, entries := r.run(k, pattern, p)
		for l, j := range cols {
			vec.Raise(&r.share[i], vec.Min(math.Abs(entries[l]*p.Multipliers[i])/r.size[j], 1))
		}
	}
}

// measureRows judges each row's violation, and its multiplier by the room to the limit that the sign points to.
func (c *Checker) measureRows(p *Point, found *errorSums) {
	c.rows.findShares(c.functions, p, c.scale)
	for i, value := range p.Rows {
		lower, upper, y := c.problem.RowLower[i], c.problem.RowUpper[i], p.Multipliers[i]
		noise := rounding*c.rows.terms[i] + c.noise.row(i)
		c.RowExcess[i] = 0
		if !(value >= lower && value <= upper) {
			limit := nearerLimit(c.problem, i, value)
			c.RowExcess[i] = max(0, math.Abs(value-limit)-noise) / c.rowSize(i, limit)
			vec.Raise(&found.Feasibility, c.RowExcess[i])
		}
		limit, room := lower, value-lower
		if y < 0 {
			limit, room = upper, upper-value
		}
		if math.IsInf(limit, 0) {
			vec.Raise(&found.Complementarity, c.rows.share[i])
			continue
		}
		if room > noise && lower < upper {
			vec.Raise(&found.Complementarity, c.rows.share[i]*min(1, (room-noise)/c.rowSize(i, limit)))
		}
		// Beyond the row's reach a multiplier is an error in the reduced costs, which its share has measured.
		found.gap += math.Abs(y) * max(0, math.Abs(min(room, c.rows.reach[i]))-noise)
	}
}

// rowSize is the size of row i against a limit. However tiny, a limit that is more than rounding is the row's own size.
// Against zero the row's reach counts, up to 1, since a big M in it would hide the rest.
func (c *Checker) rowSize(i int, limit float64) float64 {
	size := math.Abs(limit)
	if size <= c.rows.zero[i] {
		size = c.rows.reach[i]
		if c.sampler != nil {
			size = max(size, c.sampler.rowChange[i])
		}
		if size == 0 || size > 1 {
			size = 1
		}
	}
	return max(size, cancelling*c.rows.terms[i])
}
