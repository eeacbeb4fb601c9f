package ngtn

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

// multiply sets out = J v.
func (g *program) multiply(p *point, v, out []float64) {
	v = times(g.work.unscaled, g.units.variable, v)
	if g.task.Functions.HasJacobian() {
		accumulate(out, g.jacobian.Rows, g.jacobian.Cols, p.Jacobian, v)
	} else if g.err == nil {
		g.err = g.task.Functions.JacobianProduct(p.X, v, out)
	}
	times(out, g.units.row, out)
}

// multiplyTransposed sets out = J' v.
func (g *program) multiplyTransposed(p *point, v, out []float64) {
	v = times(g.work.unscaled, g.units.row, v)
	if g.task.Functions.HasJacobian() {
		accumulate(out, g.jacobian.Cols, g.jacobian.Rows, p.Jacobian, v)
	} else if g.err == nil {
		g.err = g.task.Functions.JacobianTransposeProduct(p.X, v, out)
	}
	times(out, g.units.variable, out)
}

// times writes and returns the products of the factors with as many entries of v.
func times(out, factors, v []float64) []float64 {
	out, v = out[:len(factors)], v[:len(factors)]
	for k, factor := range factors {
		out[k] = factor * v[k]
	}
	return out
}

func accumulate(out []float64, to, from []int32, entries, v []float64) {
	clear(out)
	to, from = to[:len(entries)], from[:len(entries)]
	for k, entry := range entries {
		out[to[k]] += entry * v[from[k]]
	}
}

// evaluateHessian finds the point's Hessian unless it has it, and reports whether that comes as entries.
func (g *program) evaluateHessian(p *point) bool {
	if p.hessian == nil && g.task.Functions.HasHessian() && g.poll() && !g.fail(g.task.Functions.Hessian(p.X, 1, p.rowWeights, p.entries)) {
		p.hessian = p.entries
		g.softenPoles(p)
	}
	return p.hessian != nil
}

// A cost law such as x log x has a pole of curvature at zero, which would hold a variable there
// for good. Within atPole of zero, the scaled curvature counts as at most poleCurvature.
const atPole, poleCurvature = 1e-20, 1e6

func (g *program) softenPoles(p *point) {
	if len(g.task.Problem.Terms) == 0 {
		return
	}
	for k, j := range g.hessian.Rows {
		if j == g.hessian.Cols[k] && math.Abs(p.X[j]) < atPole*g.units.variable[j] {
			p.hessian[k] = min(p.hessian[k], poleCurvature/(g.units.objective*g.units.variable[j]*g.units.variable[j]))
		}
	}
}

// multiplyHessian sets out = H v for the Hessian H of the Lagrangian.
func (g *program) multiplyHessian(p *point, v, out []float64) {
	v = times(g.work.unscaled, g.units.variable, v)
	if g.evaluateHessian(p) {
		clear(out)
		rows, cols := g.hessian.Rows[:len(p.hessian)], g.hessian.Cols[:len(p.hessian)]
		for k, entry := range p.hessian {
			i, j := rows[k], cols[k]
			out[i] += entry * v[j]
			if i != j {
				out[j] += entry * v[i]
			}
		}
	} else if g.err == nil {
		g.err = g.task.Functions.HessianProduct(p.X, 1, p.rowWeights, v, out)
	}
	for j, unit := range g.units.variable {
		out[j] *= g.units.objective * unit
	}
}

func rootMeanSquare(v []float64) float64 {
	return math.Sqrt(kernel.Dot(v, v) / float64(max(1, len(v))))
}
