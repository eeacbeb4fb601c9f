package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// New units are due once a variable has grown by mostGrowth, or the objective's size has
	// changed by mostDrift.
	mostGrowth = 32
	mostDrift  = 1e3
	// leastUnit keeps a very narrow box from hiding its variable's slope.
	leastUnit = 1e-6
	// mostTypical keeps variables that run off to infinity from hiding the others.
	mostTypical = 1e6
)

// scales are the units that the method works in. They matter, because the Fischer-Burmeister
// function compares a slack with its multiplier, and the merit adds up residuals of every kind.
type scales struct {
	objectiveScale float64
	unit           []float64 // of each variable; a power of two, so that its bounds stay exact
	rowScale       []float64
}

func newScales(n, m int) scales {
	return scales{1, slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, m)}
}

// rescale measures each variable by its own size at p, or the typical one if that is larger,
// or its box if that is smaller. It gives each row a gradient of unit length, and the objective
// a typical curvature or slope of one. scratch has n+m entries.
func (g *program) rescale(p *point, scratch []float64) {
	problem, sizes, lengths := g.task.Problem, scratch[:g.n], scratch[g.n:]
	for j, x := range p.X {
		sizes[j] = min(max(1, math.Abs(x)), problem.Upper[j]-problem.Lower[j])
	}
	typical := min(max(median(sizes), leastUnit), mostTypical)
	for j, x := range p.X {
		size := min(max(math.Abs(x), typical), max(problem.Upper[j]-problem.Lower[j], leastUnit))
		g.unit[j], sizes[j] = math.Ldexp(1, math.Ilogb(size)), 1
		g.lower[j], g.upper[j] = problem.Lower[j]/g.unit[j], problem.Upper[j]/g.unit[j]
	}
	for i := range g.rowScale {
		g.rowScale[i] = 1
	}
	g.rowSquares(p, sizes, lengths)
	for i, square := range lengths {
		// A gradient that is small only here must not blow its row up.
		violation := max(problem.RowLower[i]-p.Rows[i], p.Rows[i]-problem.RowUpper[i], 0)
		if size := max(math.Sqrt(square), min(1, violation)); isUsable(size) {
			g.rowScale[i] = 1 / size
		}
		g.lower[g.n+i], g.upper[g.n+i] = g.rowScale[i]*problem.RowLower[i], g.rowScale[i]*problem.RowUpper[i]
	}
	g.objectiveScale = 1
	clear(p.rowWeights)
	p.Hessian = nil
	if size := g.objectiveSize(p, sizes); isUsable(size) {
		g.objectiveScale = 1 / size
	}
	g.forgiveUndefined()
	g.scaleValues(p)
}

func isUsable(size float64) bool { return size > 1/math.MaxFloat32 && size < math.MaxFloat64 }

// objectiveSize is the typical curvature or slope at p, in the present units. It is a median,
// because near a pole one curvature can outweigh all the others.
func (g *program) objectiveSize(p *point, scratch []float64) float64 {
	g.curvatures(p, scratch)
	for j, slope := range p.Gradient {
		scratch[j] = max(scratch[j], math.Abs(g.objectiveScale*g.unit[j]*slope))
	}
	return median(scratch)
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

// hasDrifted reports whether the units no longer suit the point. An objective that has become
// flat counts only at a feasible point; elsewhere a larger scale would outweigh the rows.
func (g *program) hasDrifted(p *point, feasible bool, scratch []float64) bool {
	for j, x := range p.values[:g.n] {
		if math.Abs(x) > mostGrowth && g.upper[j]-g.lower[j] >= mostGrowth {
			return true
		}
	}
	slope := g.objectiveScale * rootMeanSquare(times(scratch, g.unit, p.Gradient))
	if slope <= mostDrift && (slope >= 1/mostDrift || slope == 0 || !feasible) {
		return false // without the cost of the curvatures
	}
	size := g.objectiveSize(p, scratch[:g.n])
	return (slope > mostDrift && size > mostDrift) || (feasible && size > 0 && size < 1/mostDrift)
}

func rootMeanSquare(v []float64) float64 {
	return math.Sqrt(kernel.Dot(v, v) / float64(max(1, len(v))))
}
