package ngtn

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

// side is one constraint g = sign * (value - limit) >= 0, or = 0, on a variable or a row.
type side struct {
	index    int32 // among the n+m values
	equality bool
	sign     float64
}

// gap returns the side's g, given the n+m values.
func (g *program) gap(s side, values []float64) float64 {
	if s.sign > 0 {
		return values[s.index] - g.lower[s.index]
	}
	return g.upper[s.index] - values[s.index]
}

func (g *program) sides() (sides []side) {
	for k, lower := range g.lower {
		upper := g.upper[k]
		if !math.IsInf(lower, 0) {
			sides = append(sides, side{int32(k), lower == upper, 1})
		}
		if !math.IsInf(upper, 0) && lower < upper {
			sides = append(sides, side{int32(k), false, -1})
		}
	}
	return sides
}

// triple is a vector shaped like z = (x, u, t): the variables, then a multiplier and a slack
// for each side. The residual q has the same shape: the Lagrangian's gradient, phi, and t - g.
type triple struct {
	all, x, u, t []float64
}

func newTriple(n, sides int) triple {
	all := make([]float64, n+2*sides)
	return triple{all, all[:n], all[n : n+sides], all[n+sides:]}
}

// iterate is a point z and its residual q(z), equation (2.2).
type iterate struct {
	point *point
	z, q  triple
	merit float64
}

// fischer returns the Fischer-Burmeister function (2.3), and its derivatives xi by u and eta
// by t. Smoothing moves its roots to 2 u t = smoothing^2. An equality has phi = -t.
func (s side) fischer(u, t, smoothing float64) (phi, xi, eta float64) {
	if s.equality {
		return -t, 0, -1
	}
	r := math.Sqrt(u*u + t*t + smoothing*smoothing)
	if r == 0 {
		return 0, 1/math.Sqrt2 - 1, 1/math.Sqrt2 - 1
	}
	phi = r - u - t
	if u+t > 0 {
		phi = (smoothing*smoothing - 2*u*t) / (r + u + t) // the same, without cancellation
	}
	return phi, u/r - 1, t/r - 1
}

// huberCorner is where the loss turns from quadratic to linear, so that a few large
// residuals do not outweigh the others.
const huberCorner = 1

func huber(q []float64) (loss float64) {
	for _, value := range q {
		slope := huberSlope(value)
		loss += slope * (value - slope/2)
	}
	return loss
}

func huberSlope(value float64) float64 { return min(max(value, -huberCorner), huberCorner) }

// conditions are the optimality conditions, written as the equations q(z) = 0.
type conditions struct {
	sides          []side
	onlyEqualities bool    // so q has no corners
	smoothing      float64 // of phi

	duals, values  []float64 // of the variables and the rows, at the iterate being evaluated
	beyond, curved []float64 // how far its x lies outside the box, and the Hessian times that
}

func newConditions(g *program) conditions {
	sides := g.sides()
	return conditions{
		sides: sides, onlyEqualities: !slices.ContainsFunc(sides, func(s side) bool { return !s.equality }),
		duals: make([]float64, g.n+g.m), values: make([]float64, g.n+g.m), beyond: make([]float64, g.n), curved: make([]float64, g.n),
	}
}

func (c *conditions) newIterate(g *program) *iterate {
	return &iterate{point: g.newPoint(), z: newTriple(g.n, len(c.sides)), q: newTriple(g.n, len(c.sides))}
}

// evaluate finds q at the iterate's z. The functions are evaluated only in the box;
// beyond it their first-order expansions stand in, which is exact for a quadratic program.
func (c *conditions) evaluate(g *program, it *iterate) error {
	if err := g.evaluateFully(it.point, it.z.x); err != nil {
		return err
	}
	n, p, duals, values := g.n, it.point, c.duals, c.values
	c.sumBySide(it.z.u, duals)
	g.units.unscale(1, duals[n:], p.Multipliers)
	g.weighRows(p, duals[n:])
	g.lagrangianGradient(p, duals[n:], it.q.x)
	kernel.Axpy(-1, duals[:n], it.q.x)
	copy(values, it.z.x)
	clear(values[n:])
	if !slices.Equal(p.values[:n], it.z.x) {
		for j, x := range it.z.x {
			c.beyond[j] = x - p.values[j]
		}
		g.multiply(p, c.beyond, values[n:])
		g.multiplyHessian(p, c.beyond, c.curved)
		kernel.Axpy(1, c.curved, it.q.x)
	}
	kernel.Axpy(1, p.values[n:], values[n:])
	for k, side := range c.sides {
		gap := g.gap(side, values)
		if side.equality {
			it.z.t[k] = gap
		}
		it.q.t[k] = it.z.t[k] - gap
	}
	c.updateMerit(it)
	err := g.err
	g.clearUndefined() // a shorter step may do
	return err
}

// updateMerit completes q with its phi, which alone depends on the smoothing.
func (c *conditions) updateMerit(it *iterate) {
	for k, side := range c.sides {
		it.q.u[k], _, _ = side.fischer(it.z.u[k], it.z.t[k], c.smoothing)
	}
	it.merit = huber(it.q.all)
}

// sumBySide adds up, for each variable and row, its sides' values times their signs.
func (c *conditions) sumBySide(values, out []float64) {
	clear(out)
	for k, side := range c.sides {
		out[side.index] += side.sign * values[k]
	}
}
