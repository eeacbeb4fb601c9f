package ngtn

import "math"

// probes is how many products with random signs estimate the sizes of a matrix's rows. The
// estimates are then mostly within a factor of two, which a preconditioner tolerates.
const probes = 8

// pseudoRandom is a fixed pseudo-random number between -1 and 1.
func pseudoRandom(index, round int) float64 {
	bits := (uint64(index)<<8 + uint64(round) + 1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	return float64(int64((bits^bits>>29)*0x94d049bb133111eb)) * 0x1p-63
}

// estimateSquares sets out[i] to about the sum over j of weights[j] A[i][j]^2, from products
// with A. Nil weights are ones.
func (g *program) estimateSquares(p *point, product func(p *point, v, out []float64), columns int, weights, out []float64) {
	clear(out)
	v, image := g.work.signs[:columns], g.work.image[:len(out)]
	for round := 0; round < probes && g.poll(); round++ {
		for j := range v {
			v[j] = math.Copysign(1, pseudoRandom(j, round))
			if weights != nil {
				v[j] *= math.Sqrt(weights[j])
			}
		}
		product(p, v, image)
		for i, value := range image {
			out[i] += value * value / probes
		}
	}
}

// rowSquares writes the diagonal of J diag(weights) J'.
func (g *program) rowSquares(p *point, weights, out []float64) {
	if !g.task.Functions.HasJacobian() {
		g.estimateSquares(p, g.multiply, g.n, weights, out)
		return
	}
	clear(out)
	for k, entry := range p.Jacobian {
		i, j := g.jacobian.Rows[k], g.jacobian.Cols[k]
		entry *= g.units.row[i] * g.units.variable[j]
		out[i] += entry * entry * weights[j]
	}
}

// columnSquares writes the diagonal of J' diag(weights) J.
func (g *program) columnSquares(p *point, weights, out []float64) {
	if !g.task.Functions.HasJacobian() {
		g.estimateSquares(p, g.multiplyTransposed, g.m, weights, out)
		return
	}
	clear(out)
	for k, entry := range p.Jacobian {
		i, j := g.jacobian.Rows[k], g.jacobian.Cols[k]
		entry *= g.units.row[i] * g.units.variable[j]
		out[j] += entry * entry * weights[i]
	}
}

// curvatures writes the length of each row of the Hessian. Unlike its diagonal, that is
// positive wherever there is curvature, and products can estimate it.
func (g *program) curvatures(p *point, out []float64) {
	if g.evaluateHessian(p) {
		clear(out)
		for k, entry := range p.hessian {
			i, j := g.hessian.Rows[k], g.hessian.Cols[k]
			entry *= g.units.objective * g.units.variable[i] * g.units.variable[j]
			out[i] += entry * entry
			if i != j {
				out[j] += entry * entry
			}
		}
	} else {
		g.estimateSquares(p, g.multiplyHessian, g.n, nil, out)
	}
	for j, square := range out {
		out[j] = math.Sqrt(square)
	}
}
