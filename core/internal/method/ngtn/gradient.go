package ngtn

// meritGradient finds Ni's modified negative gradient. With psi the slope of the loss and Q the Jacobian
// of q, that is -Q' psi(q), with each variable's entry divided by the square of its curvature.
type meritGradient struct {
	psi               []float64 // psi of the Lagrangian's gradient, and then J times it
	byValue           []float64 // minus the merit's derivative by each of the n+m values, through their sides
	curved, curvature []float64 // H psi, and the lengths of the rows of H
}

func newMeritGradient(n, m int) meritGradient {
	return meritGradient{make([]float64, n+m), make([]float64, n+m), make([]float64, n), make([]float64, n)}
}

// find writes the direction, and returns the merit's slope along it.
func (m *meritGradient) find(g *program, c *conditions, it *iterate, d triple) (slope float64) {
	n := g.n
	for j, residual := range it.q.x {
		m.psi[j] = huberSlope(residual)
	}
	g.multiply(it.point, m.psi[:n], m.psi[n:])
	clear(m.byValue)
	for k, side := range c.sides {
		_, xi, eta := side.fischer(it.z.u[k], it.z.t[k], c.smoothing)
		byPhi, byGap := huberSlope(it.q.u[k]), huberSlope(it.q.t[k])
		d.u[k], d.t[k] = side.sign*m.psi[side.index]-xi*byPhi, -byGap-eta*byPhi
		if side.equality {
			byGap, d.t[k] = byPhi, 0
		}
		m.byValue[side.index] += side.sign * byGap
		slope -= d.u[k]*d.u[k] + d.t[k]*d.t[k]
	}
	g.multiplyHessian(it.point, m.psi[:n], m.curved)
	g.multiplyTransposed(it.point, m.byValue[n:], d.x)
	g.curvatures(it.point, m.curvature)
	for j, curvature := range m.curvature {
		downhill := d.x[j] + m.byValue[j] - m.curved[j]
		d.x[j] = downhill / (1 + curvature*curvature)
		slope -= downhill * d.x[j]
	}
	return slope
}
