package quadratic

import (
	"slices"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
)

// A variable with up to shortColumn entries is always worth eliminating in advance.
const shortColumn = 4

// condensed factors the Newton matrix | H A'; A -E | once the variables that stand alone in H have been eliminated, which leaves
//
//	| -E - A H⁻¹ A'   A |
//	|       A'        H |
//
// on the rows and the other variables. With none of those it is the normal equations. A minimum degree order would
// take the same pivots first, but a general factorisation spends far longer on so many small fronts.
type condensed struct {
	// The patterns that it was made for.
	a, q program.Sparse
	// kept lists the variables that stay, and place has the unknown of each variable, or -1.
	kept, place []int32
	// The triplets are by rows, with the diagonal last in each.
	start, cols []int32
	values      []float64
	factor      *ldl.Factor
	// inverse is H⁻¹ for a variable that is eliminated, and otherwise zero. work is by unknown.
	inverse, work []float64
}

// fits reports whether a matrix, which may be nil, was made for a program's patterns.
func (c *condensed) fits(p *program.Program) bool {
	same := func(a, b *program.Sparse) bool {
		return slices.Equal(a.Start, b.Start) && slices.Equal(a.Index, b.Index)
	}
	return c != nil && same(&c.a, &p.A) && same(&c.q, &p.Q)
}

// newCondensed analyses the matrix. Unless eliminates is set every variable stays, so that pivoting has the whole matrix to choose from.
func newCondensed(f *form, eliminates bool, limits linalg.Limits) (_ *condensed, err error) {
	p := f.program
	c := &condensed{a: p.A, q: p.Q, place: make([]int32, f.n), inverse: make([]float64, f.n)}
	pairs := int64(0)
	for j := range f.n {
		if eliminates && isWorthEliminating(f, j) {
			count := int64(f.byColumn.Start[j+1] - f.byColumn.Start[j])
			c.place[j], pairs = -1, pairs+count*(count-1)/2
		} else {
			c.place[j], c.kept = int32(f.m+len(c.kept)), append(c.kept, int32(j))
		}
	}
	const bytesPerEntry = 16
	if err := limits.Reserve("the normal equations", bytesPerEntry*min(pairs, int64(f.m)*int64(f.m)/2)); err != nil {
		return nil, err
	}
	rows := c.findPattern(f)
	c.values, c.work = make([]float64, len(rows)), make([]float64, f.m+len(c.kept))
	c.factor, err = ldl.New(len(c.work), rows, c.cols, limits)
	return c, err
}

// isWorthEliminating reports whether a variable stands alone in Q, and has fewer neighbours than most of its rows will have.
func isWorthEliminating(f *form, j int) bool {
	const longestColumn = 200 // the products of a longer one are better left to the dense kernels
	if others, _ := f.program.Q.Row(j); len(others) > 1 || len(others) == 1 && int(others[0]) != j {
		return false
	}
	rows, _ := f.byColumn.Row(j)
	if len(rows) <= shortColumn || len(rows) > longestColumn {
		return len(rows) <= shortColumn
	}
	longer, start := 0, f.program.A.Start
	for _, i := range rows {
		if 2*int(start[i+1]-start[i]) >= len(rows) {
			longer++
		}
	}
	return 2*longer >= len(rows)
}

// findPattern sets start and cols, and returns the row of each triplet.
func (c *condensed) findPattern(f *form) (rows []int32) {
	p, order := f.program, f.m+len(c.kept)
	c.start, c.cols = make([]int32, 1, order+1), make([]int32, 0, order+len(p.A.Index)+len(p.Q.Index)/2)
	seenBy := make([]int32, f.m)
	for i := range int32(f.m) {
		variables, _ := p.A.Row(int(i))
		for _, j := range variables {
			for k := f.byColumn.Start[j]; c.place[j] < 0 && f.byColumn.Index[k] < i; k++ {
				if other := f.byColumn.Index[k]; seenBy[other] != i {
					seenBy[other], c.cols = i, append(c.cols, other)
				}
			}
		}
		c.cols = append(c.cols, i)
		c.start = append(c.start, int32(len(c.cols)))
	}
	for _, j := range c.kept {
		touched, _ := f.byColumn.Row(int(j))
		c.cols = append(c.cols, touched...)
		others, _ := p.Q.Row(int(j))
		for _, other := range others {
			if other < j {
				c.cols = append(c.cols, c.place[other])
			}
		}
		c.cols = append(c.cols, c.place[j])
		c.start = append(c.start, int32(len(c.cols)))
	}
	rows = make([]int32, len(c.cols))
	for i := range order {
		for k := c.start[i]; k < c.start[i+1]; k++ {
			rows[k] = int32(i)
		}
	}
	return rows
}

// load takes the entries of A and Q that belong to the variables that stay.
func (c *condensed) load(f *form) {
	for k, j := range c.kept {
		_, column := f.byColumn.Row(int(j))
		values := append(c.values[:c.start[f.m+k]], column...)
		others, curvatures := f.program.Q.Row(int(j))
		for at, other := range others {
			if other < j {
				values = append(values, curvatures[at])
			}
		}
	}
}

// factorise factors the matrix whose diagonal has these entries, for the variables and then for the rows.
func (c *condensed) factorise(f *form, diagonal []float64) (ldl.Inertia, error) {
	for j, place := range c.place {
		if place < 0 {
			c.inverse[j] = 1 / diagonal[j]
		} else {
			c.values[c.start[place+1]-1] = diagonal[j]
		}
	}
	sums, start, index, entries := c.work, f.byColumn.Start, f.byColumn.Index, f.byColumn.Values[:len(f.byColumn.Index)]
	clear(sums)
	for i := range int32(f.m) {
		variables, values := f.program.A.Row(int(i))
		own := diagonal[f.n+int(i)]
		for at, j := range variables {
			weight := values[at] * c.inverse[j]
			if weight == 0 {
				continue
			}
			own -= weight * values[at]
			for k := start[j]; index[k] < i; k++ {
				sums[index[k]] -= weight * entries[k]
			}
		}
		sums[i] = own
		out := c.values[c.start[i]:c.start[i+1]]
		for k, other := range c.cols[c.start[i]:][:len(out)] {
			out[k], sums[other] = sums[other], 0
		}
	}
	return c.factor.Factor(c.values)
}

// solve sets the solution for a right-hand side. Both have the variables and then the rows.
func (c *condensed) solve(f *form, rhs, solution []float64) {
	x, inverse := solution[:f.n], c.inverse[:f.n]
	copy(c.work, rhs[f.n:])
	if len(c.kept) < f.n {
		for j, value := range rhs[:f.n] {
			x[j] = inverse[j] * value
		}
		f.program.A.AddProduct(-1, x, c.work)
	}
	for k, j := range c.kept {
		c.work[f.m+k] = rhs[j]
	}
	c.factor.Solve(c.work)
	copy(solution[f.n:], c.work[:f.m])
	if len(c.kept) < f.n {
		copy(x, rhs)
		f.byColumn.AddProduct(-1, c.work, x)
		for j, factor := range inverse {
			x[j] *= factor
		}
	}
	for k, j := range c.kept {
		x[j] = c.work[f.m+k]
	}
}
