package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// inactive is the 1/D below which a row is outside the set J of (2.7).
	inactive = 1e-8
	// rowShare is how much of the active rows' J'J joins the preconditioner of the variables,
	// which would otherwise be singular where the Hessian is.
	rowShare = 0.1
	// curvaturePenalty is the most weight of an active side in a direction's curvature, and negligibleCurvature,
	// in scaled units, is within the error of a Hessian near a solution.
	curvaturePenalty, negligibleCurvature = 1e4, 1e-7
	// The most steps of a Krylov method: rounding stretches the one for each variable that exact
	// arithmetic would need, and MINRES takes two where conjugate gradients take one.
	stepsPerUnknown = 10
	mostSteps       = 50_000
)

// system is the reduced Newton system (2.5), with the bounds folded into H:
//
//	[ H + W  -J' ] [dx]
//	[  -J    -D  ] [dy] = right.
//
// Eliminating du and dt leaves, for each variable or row with value c, the relation
// d(multiplier) = offset - weight dc. So W holds the variables' weights, and D = 1 / weight.
type system struct {
	shift           float64 // on both diagonal blocks
	weight, offset  []float64
	right, solution []float64
	outside         []float64 // the offsets of the rows outside J, and zero for the others
	transposed      []float64 // a product with J'

	preconditioner preconditioner
	minres         *minres
	recovery       recovery
}

func newSystem(n, m, sides int) system {
	vector := func() []float64 { return make([]float64, n+m) }
	return system{
		weight: vector(), offset: vector(), right: vector(), solution: vector(), outside: make([]float64, m), transposed: make([]float64, n),
		preconditioner: preconditioner{inverse: vector(), importance: vector(), active: make([]float64, m), stiffness: make([]float64, n)},
		minres:         newMinres(n + m),
		recovery:       recovery{change: vector(), dual: vector(), curved: make([]float64, n), leads: make([]bool, sides)},
	}
}

// linearised returns side k's share of the relation: du = offset - weight dg.
func (s *system) linearised(c *conditions, it *iterate, k int) (weight, offset float64) {
	phi, xi, eta := c.sides[k].fischer(it.z.u[k], it.z.t[k], c.smoothing)
	xi = min(xi, -s.shift)
	return eta / xi, (eta*it.q.t[k] - phi) / xi
}

// reduce forms the system at an iterate.
func (s *system) reduce(g *program, c *conditions, it *iterate, shift float64) {
	s.shift = shift
	clear(s.weight)
	clear(s.offset)
	for k, side := range c.sides {
		weight, offset := s.linearised(c, it, k)
		s.weight[side.index] += weight
		s.offset[side.index] += side.sign * offset
	}
	for i := range s.outside {
		if k := g.n + i; s.weight[k] < inactive {
			s.weight[k], s.right[k], s.outside[i] = 0, 0, s.offset[k]
		} else {
			s.right[k], s.outside[i] = -s.offset[k]/s.weight[k], 0
		}
	}
	g.multiplyTransposed(it.point, s.outside, s.right[:g.n])
	for j, residual := range it.q.x {
		s.right[j] += s.offset[j] - residual
	}
}

// solve runs MINRES to a tolerance, and returns the length of the residual that is left.
func (s *system) solve(g *program, p *point, tolerance float64) float64 {
	s.preconditioner.update(g, p, s.weight, s.shift)
	apply := func(v, out []float64) bool {
		s.multiply(g, p, v, out)
		return g.countKrylovStep()
	}
	most := min(2*stepsPerUnknown*(g.n+5), mostSteps)
	return s.minres.solve(apply, s.preconditioner.inverse, s.preconditioner.importance, s.right, s.solution, tolerance, most)
}

// multiply sets out to the matrix of the system times v.
func (s *system) multiply(g *program, p *point, v, out []float64) {
	n, weight, shift := g.n, s.weight, s.shift
	g.multiplyHessian(p, v[:n], out[:n])
	g.multiplyTransposed(p, v[n:], s.transposed)
	g.multiply(p, v[:n], out[n:])
	for j, fromRows := range s.transposed {
		out[j] += (weight[j]+shift)*v[j] - fromRows
	}
	for k := n; k < len(v); k++ {
		out[k] = -out[k]
		if weight[k] > 0 {
			out[k] -= v[k] / weight[k]
		}
	}
}

// preconditioner is made of the diagonals of H + W and of its Schur complement.
type preconditioner struct {
	inverse    []float64 // zero for a row outside J
	importance []float64 // how much of each equation's residual reaches q

	active, stiffness []float64 // the rows' weights, capped, and the diagonal of J' diag(active) J
}

func (c *preconditioner) update(g *program, p *point, weight []float64, shift float64) {
	n := g.n
	for i := range c.active {
		c.active[i] = min(weight[n+i], rowShare)
	}
	g.columnSquares(p, c.active, c.stiffness)
	g.curvatures(p, c.inverse[:n])
	for j := range n {
		c.inverse[j] = 1 / (c.inverse[j] + c.stiffness[j] + weight[j] + shift)
		c.importance[j] = 1 / max(1, weight[j])
	}
	g.rowSquares(p, c.inverse[:n], c.inverse[n:])
	for k := n; k < len(c.inverse); k++ {
		c.inverse[k] = weight[k] / (1 + weight[k]*c.inverse[k])
		c.importance[k] = min(1, weight[k])
	}
}

// recovery has the vectors that lead from the system's solution to a whole direction.
type recovery struct {
	change, dual []float64 // of the n+m values, and of their multipliers
	curved       []float64 // H dx
	leads        []bool    // by side: it is the active one of its variable or row
}

// expand writes the direction (dx, du, dt) of the solution, and reports whether its curvature is positive.
func (s *system) expand(g *program, c *conditions, it *iterate, d triple) (convex bool) {
	n, r := g.n, &s.recovery
	copy(d.x, s.solution)
	copy(r.change, d.x)
	g.multiply(it.point, d.x, r.change[n:])
	g.multiplyHessian(it.point, d.x, r.curved)
	for k := n; k < len(r.dual); k++ {
		r.dual[k] = s.solution[k]
		if s.weight[k] == 0 {
			r.dual[k] = s.offset[k]
		}
	}
	g.multiplyTransposed(it.point, r.dual[n:], s.transposed)
	for j, residual := range it.q.x {
		r.dual[j] = r.curved[j] + (residual - s.transposed[j])
	}
	s.shareOut(c, it, d)
	// The active sides' part of the curvature is capped, or a step that mostly restores feasibility would hide any.
	curvature := kernel.Dot(d.x, r.curved)
	for k, moved := range r.change {
		curvature += min(s.weight[k]+s.shift, curvaturePenalty) * moved * moved
	}
	return curvature >= -negligibleCurvature*kernel.Dot(d.x, d.x) && !math.IsNaN(kernel.Dot(d.all, d.all))
}

// shareOut finds each side's du and dt from the changes of the values and of their multipliers.
// An active side takes what the others leave. Its own formula would magnify the rounding of its
// gap and the truncation, whereas in its phi any error of du is scaled by xi, which is nearly zero.
func (s *system) shareOut(c *conditions, it *iterate, d triple) {
	r := &s.recovery
	for k, side := range c.sides {
		weight, offset := s.linearised(c, it, k)
		dg, total := side.sign*r.change[side.index], s.weight[side.index]
		d.t[k], d.u[k] = dg-it.q.t[k], offset
		if total > 0 {
			d.u[k] -= weight * dg
		}
		isRow := int(side.index) >= len(d.x)
		r.leads[k] = 2*weight > total && (total > 1 || (total > 0 && isRow))
		if !r.leads[k] {
			r.dual[side.index] -= side.sign * d.u[k]
		}
	}
	for k, side := range c.sides {
		if r.leads[k] {
			d.u[k] = side.sign * r.dual[side.index]
		}
	}
}
