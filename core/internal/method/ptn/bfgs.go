package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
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
	compliance, stiffness []float64

	forest     *graph.Forest
	superbasic []int32
	// Column k of Z is entries[start[k]:start[k+1]].
	entries    []cycleArc
	start      []int
	root       triangle
	step, work []float64
}

// cycleArc is an entry of a column of Z.
type cycleArc struct {
	arc  int32
	sign float64
}

func (b *bfgs) cycle(k int) []cycleArc { return b.entries[b.start[k]:b.start[k+1]] }

// quasiNewtonDirection solves R'R p = -Z'g after beginSolve, and reports whether there is such a factor.
func (s *Solver) quasiNewtonDirection() bool {
	if s.bfgs == nil || !s.adoptFace() {
		return false
	}
	s.bfgs.solve(s.face.residual, s.face.step)
	floats.Scale(-1, s.face.step)
	return true
}

// adoptFace brings the factor to the open face, and reports whether it could.
func (s *Solver) adoptFace() bool {
	b, count := s.bfgs, -len(s.basis.Order)
	for _, compliance := range s.face.compliance {
		if compliance > 0 {
			count++
		}
	}
	if b.active = count > 0 && count <= mostSuperbasics; !b.active || b.fits(s.face.compliance, s.penalty) {
		return b.active
	}
	b.compliance, b.stiffness = append(b.compliance[:0], s.face.compliance...), b.stiffness[:0]
	for i := range s.penalty.Rho {
		b.stiffness = append(b.stiffness, s.penalty.stiffness(i))
	}
	b.forest.Grow(b.compliance, s.hub)
	s.traceCycles()
	b.root.resize(count)
	b.step, b.work = slices.Grow(b.step[:0], count)[:count], slices.Grow(b.work[:0], count)[:count]
	column, image := s.face.conjugate, s.face.image
	clear(column)
	for k := range count {
		clear(image)
		for _, entry := range b.cycle(k) {
			column[entry.arc], image[entry.arc] = entry.sign, entry.sign*s.model.metric[entry.arc]
		}
		s.penalty.addProduct(column, image)
		b.gather(image, b.root.row(k), k)
		for _, entry := range b.cycle(k) {
			column[entry.arc] = 0
		}
	}
	if !b.root.factor() {
		b.forget()
	}
	return b.active
}

// fits reports whether the factor began on this face, with these penalties and much the same D.
func (b *bfgs) fits(compliance []float64, rows *Penalty) bool {
	const drift = 4
	for j, held := range b.compliance {
		if compliance[j] > drift*held || held > drift*compliance[j] {
			return false
		}
	}
	for i, held := range b.stiffness {
		if held != rows.stiffness(i) {
			return false
		}
	}
	return len(b.compliance) > 0
}

func (b *bfgs) forget() { b.active, b.compliance = false, b.compliance[:0] }

// traceCycles follows the cycle that each free arc outside the factor's basis makes with it.
func (s *Solver) traceCycles() {
	b, depth := s.bfgs, s.face.depths(s.bfgs.forest)
	b.superbasic, b.entries, b.start = b.superbasic[:0], b.entries[:0], append(b.start[:0], 0)
	for j, compliance := range b.compliance {
		if compliance == 0 || b.forest.Holds(j) {
			continue
		}
		b.entries = append(b.entries, cycleArc{int32(j), 1})
		for one, other, way := s.head[j], s.tail[j], 1.0; one != other; one = b.forest.Parent[one] {
			if depth[one] < depth[other] {
				one, other, way = other, one, -way
			}
			if arc := b.forest.Arc[one]; s.tail[arc] == one {
				b.entries = append(b.entries, cycleArc{arc, way})
			} else {
				b.entries = append(b.entries, cycleArc{arc, -way})
			}
		}
		b.superbasic, b.start = append(b.superbasic, int32(j)), append(b.start, len(b.entries))
	}
}

// gather sets out to the entries of Z'v, from the one given onwards.
func (b *bfgs) gather(v, out []float64, from int) {
	for k := range out {
		sum := 0.0
		for _, entry := range b.cycle(from + k) {
			sum += entry.sign * v[entry.arc]
		}
		out[k] = sum
	}
}

// solve sets out = Z (R'R)⁻¹ Z' v.
func (b *bfgs) solve(v, out []float64) {
	b.gather(v, b.work, 0)
	b.root.solve(b.work)
	clear(out)
	for k, flow := range b.work {
		for _, entry := range b.cycle(k) {
			out[entry.arc] += entry.sign * flow
		}
	}
}

// curvature returns |R p|² for a step on the face, and leaves R p in work.
func (b *bfgs) curvature(p []float64) float64 {
	for k, j := range b.superbasic {
		b.step[k] = p[j]
	}
	for i := range b.work {
		b.work[i] = floats.Dot(b.root.row(i), b.step[i:])
	}
	return floats.Dot(b.work, b.work)
}

// learn takes in a step p and the change y of the gradient over it. A step off the face leaves
// the factor as it is, and one that shows far less curvature than it holds discards it.
func (b *bfgs) learn(p, y []float64) {
	const farLess = 1e-3
	b.active = false
	if len(b.compliance) == 0 {
		return
	}
	for j, move := range p {
		if move != 0 && b.compliance[j] == 0 {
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
	b.gather(y, v, 0)
	floats.Scale(1/math.Sqrt(seen), v)
	for i, weight := range u {
		floats.AddScaled(v[i:], -weight, b.root.row(i))
	}
	b.root.addRankOne(u, v)
}
