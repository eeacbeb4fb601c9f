package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// mostSuperbasics bounds the dense factor, as in Mijangos's section 2.5. Larger faces take
// truncated Newton steps.
const mostSuperbasics = 500

// bfgs is a factored approximation R'R of the reduced Hessian, penalties included, over the
// superbasic arcs of a basis of its own. It begins as Z'(D + J'ρJ)Z, and again whenever that changes much.
type bfgs struct {
	// active says that the factor describes the present face.
	active bool
	// What the factor began from: D⁻¹ by arc, with zero off the face, and ρ by row. Empty if there is no factor.
	invMetric, rho []float64

	tree       *tree
	z          *cycleBasis
	root       triangle
	step, work []float64 // by superbasic arc
	// move is a change of the flows, and change that of the gradient.
	move, change []float64
}

func newBFGS(b *tree) *bfgs {
	arcs := len(b.key)
	return &bfgs{tree: b, z: newCycleBasis(b.net), move: make([]float64, arcs), change: make([]float64, arcs)}
}

// adopt brings the factor to an open face, and sets active if it could.
func (b *bfgs) adopt(f *face, metric []float64) {
	rows, count := f.problem.penalty, -len(b.tree.forest.Order)
	for j := range metric {
		if f.isFree(j) {
			count++
		}
	}
	b.active = count > 0 && count <= mostSuperbasics
	if !b.active || b.fits(f.invMetric, rows) {
		return
	}
	b.invMetric, b.rho = append(b.invMetric[:0], f.invMetric...), b.rho[:0]
	for i := range rows.Rho {
		b.rho = append(b.rho, rows.activeRho(i))
	}
	b.z.trace(b.invMetric, b.tree.hub)
	b.root.resize(count)
	b.step, b.work = slices.Grow(b.step[:0], count)[:count], slices.Grow(b.work[:0], count)[:count]
	clear(b.move)
	for k := range count { // the change of the model's gradient over a move around each cycle
		clear(b.change)
		for _, entry := range b.z.cycle(k) {
			b.move[entry.arc], b.change[entry.arc] = entry.sign, entry.sign*metric[entry.arc]
		}
		rows.addProduct(b.move, b.change)
		b.z.gather(b.change, b.root.row(k), k)
		for _, entry := range b.z.cycle(k) {
			b.move[entry.arc] = 0
		}
	}
	if definite := b.root.factor(); !definite {
		b.forget()
	}
}

// fits reports whether the factor began on this face, with these penalties and much the same D.
func (b *bfgs) fits(invMetric []float64, rows *Penalty) bool {
	const drift = 4
	for j, held := range b.invMetric {
		if invMetric[j] > drift*held || held > drift*invMetric[j] {
			return false
		}
	}
	for i, held := range b.rho {
		if held != rows.activeRho(i) {
			return false
		}
	}
	return len(b.invMetric) > 0
}

func (b *bfgs) forget() { b.active, b.invMetric = false, b.invMetric[:0] }

// solve sets out = Z (R'R)⁻¹ Z' v.
func (b *bfgs) solve(v, out []float64) {
	b.z.gather(v, b.work, 0)
	b.root.solve(b.work)
	clear(out)
	for k, flow := range b.work {
		for _, entry := range b.z.cycle(k) {
			out[entry.arc] += entry.sign * flow
		}
	}
}

// curvature returns |R p|² for a step on the face, and leaves R p in work.
func (b *bfgs) curvature(p []float64) float64 {
	for k, j := range b.z.superbasic {
		b.step[k] = p[j]
	}
	for i := range b.work {
		b.work[i] = floats.Dot(b.root.row(i), b.step[i:])
	}
	return floats.Dot(b.work, b.work)
}

// update takes in the step p between two points, and the change y of the gradient. A step off the face leaves
// the factor as it is, and one that shows far less curvature than it holds discards it.
func (b *bfgs) update(from, to *point) {
	const farLess = 1e-3
	b.active = false
	if len(b.invMetric) == 0 {
		return
	}
	p, y := floats.SubTo(b.move, to.x, from.x), floats.SubTo(b.change, to.gradient, from.gradient)
	for j, move := range p {
		if move != 0 && b.invMetric[j] == 0 {
			return
		}
	}
	seen, assumed := floats.Dot(p, y), b.curvature(p)
	if !(seen > farLess*assumed && assumed > 0) {
		b.forget()
		return
	}
	// R + u v' with u = Rp/|Rp| and v = y/sqrt(y'p) - R'u is a factor of the BFGS update.
	u, v := b.work, b.step
	floats.Scale(1/math.Sqrt(assumed), u)
	b.z.gather(y, v, 0)
	floats.Scale(1/math.Sqrt(seen), v)
	for i, weight := range u {
		floats.AddScaled(v[i:], -weight, b.root.row(i))
	}
	b.root.addRankOne(u, v)
}
