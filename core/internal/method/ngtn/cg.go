package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

// cg is the conjugate gradient method on H + J' diag(stiffness) J, over the free variables.
type cg struct {
	stiffness []float64 // by row
	inverse   []float64 // of the preconditioner; zero for a variable that is held

	direction, residual, conjugate []float64
	product                        []float64 // the matrix times conjugate
	image, fromRows                []float64 // diag(stiffness) J conjugate, and J' times that
	rowDiagonal                    []float64 // of J' diag(stiffness) J
}

func newCG(n, m int) cg {
	vector := func() []float64 { return make([]float64, n) }
	return cg{
		stiffness: make([]float64, m), inverse: vector(), direction: vector(), residual: vector(), conjugate: vector(),
		product: vector(), image: make([]float64, m), fromRows: vector(), rowDiagonal: vector(),
	}
}

// prepare gives the penalty as stiffness to the equalities, and to the rows that have multipliers.
// No entry of the preconditioner is below the floor.
func (c *cg) prepare(g *program, p *point, multipliers []float64, penalty, floor float64) {
	for i, y := range multipliers {
		c.stiffness[i] = 0
		if y != 0 || g.lower[g.n+i] == g.upper[g.n+i] {
			c.stiffness[i] = penalty
		}
	}
	g.curvatures(p, c.inverse)
	g.columnSquares(p, c.stiffness, c.rowDiagonal)
	for j, stiffness := range c.rowDiagonal {
		c.inverse[j] = 1 / (c.inverse[j] + stiffness + floor)
	}
}

// iterate runs from direction = 0 and the given residual. It stops when the residual has
// fallen by the factor forcing, or with the conjugate direction whose curvature is not positive
// or that would carry a variable beyond the radius; it reports the latter two.
func (c *cg) iterate(g *program, p *point, forcing, radius float64, most int) (cutShort bool) {
	inverse, residual, conjugate := c.inverse, c.residual, c.conjugate
	clear(c.direction)
	clear(conjugate)
	var square, target float64
	for step := 0; step < most && g.countKrylovStep(); step++ {
		last := square
		square = 0
		for j, r := range residual {
			square += inverse[j] * r * r
		}
		if step == 0 {
			last, target = 1, forcing*forcing*square
		}
		if !(square > target) {
			break
		}
		beta := square / last
		for j, r := range residual {
			conjugate[j] = inverse[j]*r + beta*conjugate[j]
		}
		c.multiply(g, p)
		curvature := kernel.Dot(conjugate, c.product)
		if !(curvature > 0) {
			return true
		}
		if square/curvature > c.reach(radius) {
			return true
		}
		kernel.Axpy(square/curvature, conjugate, c.direction)
		kernel.Axpy(-square/curvature, c.product, residual)
	}
	return false
}

func (c *cg) multiply(g *program, p *point) {
	g.multiplyHessian(p, c.conjugate, c.product)
	g.multiply(p, c.conjugate, c.image)
	times(c.image, c.stiffness, c.image)
	g.multiplyTransposed(p, c.image, c.fromRows)
	kernel.Axpy(1, c.fromRows, c.product)
}

// reach returns how far the direction can go along the conjugate one before an entry passes radius.
func (c *cg) reach(radius float64) float64 {
	reach := math.MaxFloat64
	for j, slope := range c.conjugate {
		if room := radius - math.Copysign(1, slope)*c.direction[j]; room < reach*math.Abs(slope) {
			reach = room / math.Abs(slope)
		}
	}
	return reach
}
