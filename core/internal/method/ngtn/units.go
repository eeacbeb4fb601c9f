package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// New units are due once a variable has grown by mostGrowth, or the objective's size has
	// changed by mostDrift.
	mostGrowth = 32
	mostDrift  = 1e3
	// They are also due once a variable has shrunk by mostShrinking, unless it may have to grow back to meet the rows.
	mostShrinking = 1024
	// mostDominance is the most that one term of a row outweighs the others by, unless its variable is that large.
	mostDominance = 128
	// leastUnit keeps a very narrow box from hiding its variable's slope.
	leastUnit = 1e-6
	// mostTypical keeps variables that run off to infinity from hiding the others.
	mostTypical = 1e6
)

// units are those that the method works in. They matter, because the Fischer-Burmeister
// function compares a slack with its multiplier, and the merit adds up residuals of every kind.
type units struct {
	objective float64   // the factor on the objective
	variable  []float64 // the unit of each; a power of two, so that its bounds stay exact
	row       []float64 // the factor on each
}

func newUnits(n, m int) units {
	return units{1, slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, m)}
}

// scale turns the caller's multipliers into those of the scaled rows.
func (u *units) scale(multipliers, out []float64) {
	for i, y := range multipliers {
		out[i] = y * u.objective / u.row[i]
	}
}

// unscale turns the multipliers of the scaled rows into the caller's, times a factor.
func (u *units) unscale(factor float64, y, out []float64) {
	for i, multiplier := range y {
		out[i] = factor * multiplier * u.row[i] / u.objective
	}
}

// rescale takes new units from a point.
func (g *program) rescale(p *point) {
	g.rescaleVariables(p)
	g.rescaleRows(p)
	g.rescaleObjective(p)
	g.scaleValues(p)
}

func (g *program) rescaleVariables(p *point) {
	problem := g.task.Problem
	for j, size := range g.measureVariables(p) {
		g.units.variable[j] = math.Ldexp(1, math.Ilogb(size))
		g.lower[j], g.upper[j] = problem.Lower[j]/g.units.variable[j], problem.Upper[j]/g.units.variable[j]
	}
}

// measureVariables returns the size of each: its own, or the typical one if that is larger, or its box if that is smaller.
// The typical size does not apply where it would make the variable outweigh all else in a row, as beside a big M.
func (g *program) measureVariables(p *point) []float64 {
	problem, sizes := g.task.Problem, g.work.sizes[:g.n]
	for j, x := range p.X {
		sizes[j] = min(max(1, math.Abs(x)), problem.Upper[j]-problem.Lower[j])
	}
	typical := min(max(median(sizes), leastUnit), mostTypical)
	for j, x := range p.X {
		sizes[j] = min(max(math.Abs(x), typical), max(problem.Upper[j]-problem.Lower[j], leastUnit))
	}
	terms, rows, cols := g.work.image[:g.m], g.jacobian.Rows, g.jacobian.Cols
	for i := range terms {
		terms[i] = max(vec.LargestFinite(problem.RowLower[i:i+1]), vec.LargestFinite(problem.RowUpper[i:i+1]))
	}
	entries := p.Jacobian[:g.task.Functions.ConstantEntries()]
	for k, entry := range p.Jacobian {
		terms[rows[k]] += math.Abs(entry) * sizes[cols[k]]
	}
	for k, entry := range entries {
		j, own := cols[k], math.Abs(entry)*sizes[cols[k]]
		if others := terms[rows[k]] - own; others > rounding*own && own > mostDominance*others {
			sizes[j] = min(sizes[j], max(math.Abs(p.X[j]), mostDominance*others/math.Abs(entry)))
		}
	}
	return sizes
}

// rescaleRows gives each a gradient of unit length.
func (g *program) rescaleRows(p *point) {
	problem, squares := g.task.Problem, g.work.sizes[:g.m]
	vec.Fill(g.units.row, 1)
	g.rowSquares(p, slices.Repeat([]float64{1}, g.n), squares)
	for i, square := range squares {
		// A gradient that is small only here must not blow its row up.
		violation := max(problem.RowLower[i]-p.Rows[i], p.Rows[i]-problem.RowUpper[i], 0)
		if size := max(math.Sqrt(square), min(1, violation)); isUsable(size) {
			g.units.row[i] = 1 / size
		}
		g.lower[g.n+i], g.upper[g.n+i] = g.units.row[i]*problem.RowLower[i], g.units.row[i]*problem.RowUpper[i]
	}
}

// rescaleObjective gives it a typical curvature or slope of one.
func (g *program) rescaleObjective(p *point) {
	g.units.objective = 1
	clear(p.rowWeights)
	p.hessian = nil
	if size := g.measureObjective(p); isUsable(size) {
		g.units.objective = 1 / size
	}
	g.clearUndefined()
}

func isUsable(size float64) bool { return size > 1/math.MaxFloat32 && size < math.MaxFloat64 }

// measureObjective returns the typical curvature or slope at p, in the present units. It is a median,
// because near a pole one curvature can outweigh all the others.
func (g *program) measureObjective(p *point) float64 {
	sizes := g.work.sizes[:g.n]
	g.curvatures(p, sizes)
	for j, slope := range p.Gradient {
		sizes[j] = max(sizes[j], math.Abs(g.units.objective*g.units.variable[j]*slope))
	}
	return median(sizes)
}

// median returns the power of two just below the lower median of the positive sizes, or zero.
func median(sizes []float64) float64 {
	const fractionBits = 52
	var counts [1 << 11]int32 // by exponent
	left := int32(0)
	for _, size := range sizes {
		if isUsable(size) {
			counts[math.Float64bits(size)>>fractionBits]++
			left++
		}
	}
	exponent := uint64(0)
	for left = (left + 1) / 2; left > 0; left -= counts[exponent] {
		exponent++
	}
	return math.Float64frombits(exponent << fractionBits)
}

// isFarFromRows reports whether some row is violated by more than its own unit.
func (g *program) isFarFromRows(p *point) bool {
	for k := g.n; k < len(p.values); k++ {
		if value := p.values[k]; value < g.lower[k]-1 || value > g.upper[k]+1 {
			return true
		}
	}
	return false
}

// detectDrift reports whether the units no longer suit the point. An objective that has become
// flat counts only at a feasible point; elsewhere a larger scale would outweigh the rows.
func (g *program) detectDrift(p *point, feasible bool) bool {
	for j, x := range p.values[:g.n] {
		if math.Abs(x) > mostGrowth && g.upper[j]-g.lower[j] >= mostGrowth {
			return true
		}
	}
	for j, size := range g.measureVariables(p) {
		if mostShrinking*size < g.units.variable[j] && (feasible || size < 1) {
			return true
		}
	}
	slope := g.units.objective * rootMeanSquare(times(g.work.sizes, g.units.variable, p.Gradient))
	if slope <= mostDrift && (slope >= 1/mostDrift || slope == 0 || !feasible) {
		return false // without the cost of the curvatures
	}
	size := g.measureObjective(p)
	return (slope > mostDrift && size > mostDrift) || (feasible && size > 0 && size < 1/mostDrift)
}
