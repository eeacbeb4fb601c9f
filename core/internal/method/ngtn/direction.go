package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// mostForcing is the loosest relative tolerance of (2.6). Below it the tolerance is |q|,
	// which keeps the convergence quadratic.
	mostForcing = 0.1
	// leastForcing is about all that the recurrences of MINRES can deliver.
	leastForcing = 1e-10
	// Both diagonal blocks get a shift of shiftShare |q|, between these limits and less after good steps. It makes D
	// positive on active bounds, and the system solvable when rows are dependent.
	shiftShare = 1e-3
	leastShift = 1e-12
	mostShift  = 1e-4
	// inactive is the 1/D below which a row is outside the set J of (2.7).
	inactive = 1e-8
	// rowShare is how much of the active rows' J'J joins the preconditioner of the variables,
	// which would otherwise be singular where the Hessian is.
	rowShare = 0.1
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
	shift, leftOver float64 // leftOver is the residual of the truncated solution
	weight, offset  []float64
	inverse         []float64 // of the preconditioner; zero for a row outside J
	importance      []float64 // how much of each equation's residual reaches q
	right, solution []float64
	minres          *minres
}

func newSystem(size int) system {
	vector := func() []float64 { return make([]float64, size) }
	return system{weight: vector(), offset: vector(), inverse: vector(), importance: vector(), right: vector(), solution: vector(), minres: newMinres(size)}
}

// linearised returns side k's share of the relation: du = offset - weight dg.
func (s *newton) linearised(k int) (weight, offset float64) {
	it := s.current
	phi, xi, eta := s.sides[k].fischer(it.z.u[k], it.z.t[k], s.smoothing)
	xi = min(xi, -s.shift)
	return eta / xi, (eta*it.q.t[k] - phi) / xi
}

// newtonDirection solves (2.5) to the tolerance (2.6). It reports false if the direction has
// negative curvature, since it then leads towards a maximum or a saddle.
func (s *newton) newtonDirection() bool {
	q := s.current.q.all
	size := vec.NormInf(q)
	s.shift = max(min(shiftShare*size, mostShift)*s.damping, leastShift)
	s.reduce()
	s.precondition()
	forcing := min(mostForcing, size)
	tolerance, most := max(min(max(forcing, s.enough), mostForcing)*s.tighten, leastForcing)*norm(q), min(2*stepsPerUnknown*(s.n+5), mostSteps)
	s.leftOver = s.minres.solve(s.apply, s.inverse, s.importance, s.right, s.solution, tolerance, most)
	s.convex = s.err == nil && s.expand()
	return s.convex
}

func (s *newton) reduce() {
	clear(s.weight)
	clear(s.offset)
	for k, side := range s.sides {
		weight, offset := s.linearised(k)
		s.weight[side.index] += weight
		s.offset[side.index] += side.sign * offset
	}
	n, outside := s.n, s.values[s.n:]
	for i := range outside {
		if k := n + i; s.weight[k] < inactive {
			s.weight[k], s.right[k], outside[i] = 0, 0, s.offset[k]
		} else {
			s.right[k], outside[i] = -s.offset[k]/s.weight[k], 0
		}
	}
	s.multiplyTransposed(s.current.point, outside, s.right[:n])
	for j, residual := range s.current.q.x {
		s.right[j] += s.offset[j] - residual
	}
}

// precondition takes the diagonals of H + W and of its Schur complement.
func (s *newton) precondition() {
	n, p, active := s.n, s.current.point, s.values[s.n:]
	for i := range active {
		active[i] = min(s.weight[n+i], rowShare)
	}
	s.columnSquares(p, active, s.byVariable)
	s.curvatures(p, s.inverse[:n])
	for j := range n {
		s.inverse[j] = 1 / (s.inverse[j] + s.byVariable[j] + s.weight[j] + s.shift)
		s.importance[j] = 1 / max(1, s.weight[j])
	}
	s.rowSquares(p, s.inverse[:n], s.inverse[n:])
	for k := n; k < len(s.inverse); k++ {
		s.inverse[k] = s.weight[k] / (1 + s.weight[k]*s.inverse[k])
		s.importance[k] = min(1, s.weight[k])
	}
}

// apply multiplies by the matrix of the system.
func (s *newton) apply(v, out []float64) bool {
	n, p := s.n, s.current.point
	s.curve(p, v[:n], out[:n])
	s.multiplyTransposed(p, v[n:], s.byVariable)
	s.multiply(p, v[:n], out[n:])
	for j, pull := range s.byVariable {
		out[j] += (s.weight[j]+s.shift)*v[j] - pull
	}
	for k := n; k < len(v); k++ {
		if out[k] = -out[k]; s.weight[k] > 0 {
			out[k] -= v[k] / s.weight[k]
		}
	}
	return s.step()
}

// expand recovers du and dt from the solution, and reports whether the direction's curvature is positive.
func (s *newton) expand() bool {
	n, d, it := s.n, s.direction, s.current
	change, dual := s.values, s.byIndex
	copy(d.x, s.solution)
	copy(change, d.x)
	s.multiply(it.point, d.x, change[n:])
	s.curve(it.point, d.x, dual[:n])
	for k := n; k < len(dual); k++ {
		if dual[k] = s.solution[k]; s.weight[k] == 0 {
			dual[k] = s.offset[k]
		}
	}
	s.multiplyTransposed(it.point, dual[n:], s.byVariable)
	// The active sides' part of the curvature is capped, or a step that mostly restores feasibility would hide any.
	curvature := kernel.Dot(d.x, dual[:n])
	for k, moved := range change {
		curvature += min(s.weight[k]+s.shift, curvaturePenalty) * moved * moved
	}
	for j, residual := range it.q.x {
		dual[j] += residual - s.byVariable[j]
	}
	s.shareOut(change, dual)
	return curvature >= -negligibleCurvature*kernel.Dot(d.x, d.x) && !math.IsNaN(kernel.Dot(d.all, d.all))
}

// shareOut finds each side's du and dt from the changes of the values and of their multipliers.
// An active side takes what the others leave. Its own formula would magnify the rounding of its
// gap and the truncation, whereas in its phi any error of du is scaled by xi, which is nearly zero.
func (s *newton) shareOut(change, dual []float64) {
	d := s.direction
	for k, side := range s.sides {
		weight, offset := s.linearised(k)
		dg, total := side.sign*change[side.index], s.weight[side.index]
		d.t[k], d.u[k] = dg-s.current.q.t[k], offset
		if total > 0 {
			d.u[k] -= weight * dg
		}
		s.leads[k] = 2*weight > total && (total > 1 || (total > 0 && int(side.index) >= s.n))
		if !s.leads[k] {
			dual[side.index] -= side.sign * d.u[k]
		}
	}
	for k, side := range s.sides {
		if s.leads[k] {
			d.u[k] = side.sign * dual[side.index]
		}
	}
}

// gradientDirection is the negative gradient of the merit function, -Q' psi(q), with each
// variable's entry divided by the square of its curvature. It returns the slope along it.
func (s *newton) gradientDirection() (slope float64) {
	n, d, it := s.n, s.direction, s.current
	psi, pull := s.values, s.byIndex
	for j, residual := range it.q.x {
		psi[j] = huberSlope(residual)
	}
	s.multiply(it.point, psi[:n], psi[n:])
	clear(pull)
	for k, side := range s.sides {
		_, xi, eta := side.fischer(it.z.u[k], it.z.t[k], s.smoothing)
		byPhi, byGap := huberSlope(it.q.u[k]), huberSlope(it.q.t[k])
		d.u[k], d.t[k] = side.sign*psi[side.index]-xi*byPhi, -byGap-eta*byPhi
		if side.equality {
			byGap, d.t[k] = byPhi, 0
		}
		pull[side.index] += side.sign * byGap
		slope -= d.u[k]*d.u[k] + d.t[k]*d.t[k]
	}
	s.curve(it.point, psi[:n], s.byVariable)
	s.multiplyTransposed(it.point, pull[n:], d.x)
	s.curvatures(it.point, psi[:n])
	for j, curvature := range psi[:n] {
		downhill := d.x[j] + pull[j] - s.byVariable[j]
		d.x[j] = downhill / (1 + curvature*curvature)
		slope -= downhill * d.x[j]
	}
	return slope
}
