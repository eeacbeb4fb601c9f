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
	*point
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
	if phi = r - u - t; u+t > 0 {
		phi = (smoothing*smoothing - 2*u*t) / (r + u + t) // the same, without cancellation
	}
	return phi, u/r - 1, t/r - 1
}

// huberCorner is where the loss turns from quadratic to linear, so that a few large
// residuals do not drown the others.
const huberCorner = 1

func huber(q []float64) (loss float64) {
	for _, value := range q {
		slope := huberSlope(value)
		loss += slope * (value - slope/2)
	}
	return loss
}

func huberSlope(value float64) float64 { return min(max(value, -huberCorner), huberCorner) }

// findResidual evaluates q at the iterate's z. The functions are evaluated only in the box;
// beyond it their first-order expansions stand in, which is exact for a quadratic program.
func (s *newton) findResidual(it *iterate) error {
	if err := s.evaluate(it.point, it.z.x); err != nil {
		return err
	}
	if err := s.differentiate(it.point); err != nil {
		return err
	}
	n, duals, values := s.n, s.byIndex, s.values
	s.sumBySide(it.z.u, duals)
	s.unscale(1, duals[n:], it.Multipliers)
	s.weighRows(it.point, duals[n:])
	s.lagrangianGradient(it.point, duals[n:], it.q.x)
	kernel.Axpy(-1, duals[:n], it.q.x)
	clear(values[n:])
	if !slices.Equal(it.values[:n], it.z.x) {
		beyond := values[:n]
		for j, x := range it.z.x {
			beyond[j] = x - it.values[j]
		}
		s.multiply(it.point, beyond, values[n:])
		s.curve(it.point, beyond, s.byVariable)
		kernel.Axpy(1, s.byVariable, it.q.x)
	}
	copy(values, it.z.x)
	kernel.Axpy(1, it.values[n:], values[n:])
	for k, side := range s.sides {
		g := s.gap(side, values)
		if side.equality {
			it.z.t[k] = g
		}
		it.q.t[k] = it.z.t[k] - g
	}
	s.findMerit(it)
	err := s.err
	s.forgiveUndefined() // a shorter step may do
	return err
}

// findMerit completes q with its phi, which alone depends on the smoothing.
func (s *newton) findMerit(it *iterate) {
	for k, side := range s.sides {
		it.q.u[k], _, _ = side.fischer(it.z.u[k], it.z.t[k], s.smoothing)
	}
	it.merit = huber(it.q.all)
}

// sumBySide adds up, for each variable and row, its sides' values times their signs.
func (s *newton) sumBySide(values, out []float64) {
	clear(out)
	for k, side := range s.sides {
		out[side.index] += side.sign * values[k]
	}
}
