// Package linear is the arithmetic of certificates: it verifies a Farkas vector or a ray against linear
// constraints, and purifies an approximate one. docs/certificates.md states the conditions.
package linear

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

const (
	// Rounding is the share of its terms within which a sum of computed numbers counts as zero: 64 rounding units.
	Rounding = 0x1p-47
	// dataRounding is the relative error that the caller's numbers may carry, as tenths and thirds do: 8 rounding units.
	dataRounding = 0x1p-50
	// underflow is the least product whose rounding error is still a normal number.
	underflow = 0x1p-960
)

// Constraints are RowLower <= Matrix x <= RowUpper and Lower <= x <= Upper.
type Constraints struct {
	Matrix             model.Matrix
	RowLower, RowUpper []float64
	Lower, Upper       []float64
	// Tolerance is the relative error in the matrix's entries: Rounding, unless they are approximate.
	Tolerance float64
}

// Of returns a problem's linear rows and then its balances. It takes no account of a Rows callback.
func Of(p *model.Problem) *Constraints {
	c := &Constraints{Lower: p.Lower, Upper: p.Upper, Tolerance: Rounding}
	a := &c.Matrix
	if p.Linear != nil {
		a.Rows, a.Cols, a.Values = slices.Clone(p.Linear.Rows), slices.Clone(p.Linear.Cols), slices.Clone(p.Linear.Values)
	}
	var supply []float64
	if network := p.Network; network != nil {
		supply = network.Supply
		first, more := len(p.RowLower), 2*len(network.Tail)
		a.Rows, a.Cols, a.Values = slices.Grow(a.Rows, more), slices.Grow(a.Cols, more), slices.Grow(a.Values, more)
		for e := range graph.Entries(network) {
			a.Rows, a.Cols, a.Values = append(a.Rows, first+e.Node), append(a.Cols, e.Arc), append(a.Values, e.Value)
		}
	}
	c.RowLower, c.RowUpper = slices.Concat(p.RowLower, supply), slices.Concat(p.RowUpper, supply)
	return c
}

// Release takes away a row's limits, so that no certificate can rest on it.
func (c *Constraints) Release(row int) { c.RowLower[row], c.RowUpper[row] = math.Inf(-1), math.Inf(1) }

// Shortfall reports whether y is a Farkas vector, and by how much. With z = Matrix' y, the rows need z x to be
// at least one number, and the bounds hold it to at most another: the shortfall is their difference.
// A point x, which may be nil, shows the size of the terms whose rounding the limits may carry.
func (c *Constraints) Shortfall(y, x []float64) (shortfall float64, proven bool) {
	var gap sum
	for i, weight := range y {
		if weight != 0 {
			gap.add(weight, towards(-weight, c.RowLower[i], c.RowUpper[i]))
		}
	}
	// Each column that is taken to cancel may have moved its error into another, so the errors add up.
	uncertainty, size := dataRounding, gap.terms
	for j, z := range multiply(transposed(c.Matrix), y, len(c.Lower)) {
		if x != nil {
			size += z.terms * math.Abs(x[j])
		}
		switch value := z.value(); {
		case value == 0:
		case z.cancels(c.Tolerance):
			uncertainty += 2 * math.Abs(value) / z.terms
		default:
			bound := towards(value, c.Lower[j], c.Upper[j])
			gap.add(-value, bound)
			size += z.terms * math.Abs(bound)
		}
	}
	return gap.value(), gap.value() > uncertainty*size
}

// BoundsUsed lists the variables whose bounds have more than a negligible part in a Farkas vector.
func (c *Constraints) BoundsUsed(y []float64) (variables []int) {
	for j, z := range multiply(transposed(c.Matrix), y, len(c.Lower)) {
		if !z.cancels(nearlyZero) {
			variables = append(variables, j)
		}
	}
	return variables
}

// IsRay reports whether a feasible point can move in direction d for ever.
func (c *Constraints) IsRay(d []float64) bool {
	for j, move := range d {
		if math.IsNaN(move-move) || move != 0 && !math.IsInf(towards(move, c.Lower[j], c.Upper[j]), 0) {
			return false
		}
	}
	for i, change := range multiply(c.Matrix, d, len(c.RowLower)) {
		value := change.value()
		if math.IsNaN(value) || !change.cancels(c.Tolerance) && !math.IsInf(towards(value, c.RowLower[i], c.RowUpper[i]), 0) {
			return false
		}
	}
	return slices.ContainsFunc(d, func(move float64) bool { return move != 0 })
}

// Descends reports whether a linear cost falls in direction d by more than the rounding of its terms.
func Descends(slopes, d []float64) bool {
	var change sum
	for j, move := range d {
		change.add(slopes[j], move)
	}
	return change.value() < -Rounding*change.terms
}

// Holds reports whether x meets each row to a share tol of its terms. A variable counts for no more than the
// data could require of it, since far enough out any violation is small beside the terms.
func (c *Constraints) Holds(x []float64, tol float64) bool {
	length, size := c.Length(), make([]float64, len(c.RowLower))
	for k, entry := range c.Matrix.Values {
		size[c.Matrix.Rows[k]] += math.Abs(entry) * length
	}
	for i, row := range multiply(c.Matrix, x, len(size)) {
		if !(max(c.RowLower[i]-row.value(), row.value()-c.RowUpper[i]) <= tol*size[i]) {
			return false
		}
	}
	return true
}

// Length is the farthest from zero that any one bound or row forces x, or 1 if none does.
func (c *Constraints) Length() float64 {
	length := 0.0
	for j, lower := range c.Lower {
		length = max(length, lower, -c.Upper[j])
	}
	for i, norm := range largestByRow(c.Matrix, len(c.RowLower)) {
		if norm > 0 {
			length = max(length, c.RowLower[i]/norm, -c.RowUpper[i]/norm)
		}
	}
	if length == 0 {
		return 1
	}
	return length
}

// towards returns the end of an interval that a move heads for.
func towards(move, lower, upper float64) float64 {
	if move > 0 {
		return upper
	}
	return lower
}

func transposed(a model.Matrix) model.Matrix {
	a.Rows, a.Cols = a.Cols, a.Rows
	return a
}

func largestByRow(a model.Matrix, rows int) []float64 {
	largest := make([]float64, rows)
	for k, entry := range a.Values {
		largest[a.Rows[k]] = max(largest[a.Rows[k]], math.Abs(entry))
	}
	return largest
}

func multiply(a model.Matrix, v []float64, rows int) []sum {
	product := make([]sum, rows)
	for k, entry := range a.Values {
		product[a.Rows[k]].add(entry, v[a.Cols[k]])
	}
	return product
}

// sum adds products as if in twice the precision, by the method of Ogita, Rump and Oishi.
// It is NaN once a product has overflowed or underflowed.
type sum struct {
	high, low float64
	terms     float64 // the sum of the products' magnitudes
}

func (s *sum) add(a, b float64) {
	if a == 0 || b == 0 {
		return
	}
	product := float64(a * b)
	if math.Abs(product) < underflow {
		product = math.NaN()
	}
	total := s.high + product
	taken := total - s.high
	s.low += math.FMA(a, b, -product) + ((s.high - (total - taken)) + (product - taken))
	s.high, s.terms = total, s.terms+math.Abs(product)
}

func (s sum) value() float64 { return s.high + s.low }

func (s sum) cancels(tolerance float64) bool { return math.Abs(s.value()) <= tolerance*s.terms }
