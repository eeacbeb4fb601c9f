package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// resolvedGap is the relative size below which v - limit has too few digits. A smaller
	// gap is carried along by itself, and v follows it.
	resolvedGap = 1e-7
	// dualSpread bounds the ratio of gap*z to mu, both ways.
	dualSpread = 1e10
)

// point is a primal-dual iterate: y belongs to the rows, and gap and z to the bounds.
type point struct {
	v, y, gap, z []float64
	c            []float64 // the rows' residuals
	absorbed     []float64 // what the residual variables last took up
	x, rawRows   []float64 // in the caller's numbering and units

	rawObjective, objective, proximity, barrier float64
	violation                                   float64 // the sum of |c|
}

func newPoint(f *form) *point {
	p := f.program
	return &point{
		v: floats(f.size()), y: floats(f.m), gap: floats(len(f.bounds)), z: floats(len(f.bounds)),
		c: floats(f.m), absorbed: floats(len(f.soft)), x: slices.Clone(p.reduction.lower), rawRows: floats(len(p.task.Problem.RowLower)),
	}
}

// set copies what the two points share; they may belong to a form and an extension of it.
func (p *point) set(from *point) {
	copy(p.v, from.v)
	copy(p.y, from.y)
	copy(p.gap, from.gap)
	copy(p.z, from.z)
	copy(p.c, from.c)
	copy(p.x, from.x)
	copy(p.rawRows, from.rawRows)
	p.rawObjective, p.objective, p.proximity, p.barrier, p.violation = from.rawObjective, from.objective, from.proximity, from.barrier, from.violation
}

// merit is the objective of the barrier problem.
func (p *point) merit(mu float64) float64 {
	return p.objective + math.Sqrt(mu)*p.proximity + mu*p.barrier
}

// step is a Newton direction, with the longest steps along it that keep gap and z positive.
type step struct {
	v, y, gap, z         []float64
	primalRoom, dualRoom float64
}

func newStep(f *form) *step {
	return &step{v: floats(f.size()), y: floats(f.m), gap: floats(len(f.bounds)), z: floats(len(f.bounds))}
}

func (d *step) set(from *step) {
	copy(d.v, from.v)
	copy(d.y, from.y)
	copy(d.gap, from.gap)
	copy(d.z, from.z)
	d.primalRoom, d.dualRoom = from.primalRoom, from.dualRoom
}

// lengths applies the fraction-to-the-boundary rule.
func (d *step) lengths(fraction float64) (primal, dual float64) {
	return min(1, fraction*d.primalRoom), min(1, fraction*d.dualRoom)
}

// longest returns the longest primal step that mu allows.
func (d *step) longest(mu float64) float64 { return min(1, fractionToBoundary(mu)*d.primalRoom) }

// movePrimal sets p's variables and gaps to those of from + length*d.
func (p *point) movePrimal(bounds []bound, from *point, d *step, length float64) {
	for j, v := range from.v {
		p.v[j] = v + length*d.v[j]
	}
	for k, b := range bounds {
		gap := b.sign * (p.v[b.variable] - b.limit)
		if gap <= resolvedGap*math.Abs(b.limit) {
			gap = from.gap[k] + length*d.gap[k]
			p.v[b.variable] = b.limit + b.sign*gap
		}
		p.gap[k] = gap
	}
}

// moveDual sets p's multipliers, once its gaps are set.
func (p *point) moveDual(from *point, d *step, rowLength, boundLength, mu float64) {
	for i, y := range from.y {
		p.y[i] = y + rowLength*d.y[i]
	}
	least, most := mu/dualSpread, mu*dualSpread
	for k, z := range from.z {
		z += boundLength * d.z[k]
		if product := z * p.gap[k]; product < least || product > most {
			z = vec.Clamp(product, least, most) / p.gap[k]
		}
		p.z[k] = z
	}
}
