package ptn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/graph"
)

// mostSuperbasics bounds the dense factor, as in Mijangos's section 2.5. Larger faces take
// truncated Newton steps.
const mostSuperbasics = 500

// bfgs is a factored approximation R'R of the reduced Hessian, over the superbasic arcs of a basis of its own.
type bfgs struct {
	// active says that the factor describes the present face.
	active bool
	// unexplained is the mean curvature of the last step beyond the known diagonal.
	unexplained float64

	forest     *graph.Forest
	superbasic []int32
	place      []int32 // by arc: its index in superbasic, or basic, or fixed
	cycles     [][]cycleArc
	stiffness  []float64 // by row: the penalty that the factor holds
	factor     mat.Cholesky
	root       mat.TriDense // R
	step, work []float64
}

// The places of arcs that are not superbasic.
const basic, fixed = -1, -2

// cycleArc is an entry of a column of Z.
type cycleArc struct {
	arc  int32
	sign float64
}

// quasiNewtonDirection solves R'R p = -Z'g after beginSolve, and reports whether there is such a factor.
func (s *Solver) quasiNewtonDirection() (bool, error) {
	if s.bfgs == nil || !s.adoptFace() {
		return false, nil
	}
	s.bfgs.solve(s.face.residual, s.face.step)
	floats.Scale(-1, s.face.step)
	return true, s.monitor.Poll()
}

// adoptFace brings the factor to the open face. If T writes the new cycles in the old superbasic
// arcs, the new matrix is T'R'RT, plus D on the arcs that the old face held fixed.
func (s *Solver) adoptFace() bool {
	b, free := s.bfgs, s.face.compliance
	if b.place == nil {
		b.place = slices.Repeat([]int32{fixed}, len(free))
	}
	same, count := true, -len(s.basis.Order)
	for j, compliance := range free {
		same = same && (compliance > 0) == (b.place[j] != fixed)
		if compliance > 0 {
			count++
		}
	}
	if b.restiffen(s.penalty, same) {
		same, b.superbasic = false, b.superbasic[:0]
		for j := range b.place {
			b.place[j] = fixed
		}
	}
	if b.active = count > 0 && count <= mostSuperbasics; !b.active || same {
		return b.active
	}
	old := len(b.superbasic)
	s.chooseSuperbasics()
	stacked, fresh := mat.NewDense(max(old, 1), count, nil), map[int32][]cycleArc{}
	var order []int32
	for k, cycle := range b.cycles {
		for _, entry := range cycle {
			if column := int(b.place[entry.arc]); column >= 0 {
				for i := range column + 1 {
					stacked.Set(i, k, stacked.At(i, k)+entry.sign*b.root.At(i, column))
				}
			} else if column == fixed {
				if fresh[entry.arc] == nil {
					order = append(order, entry.arc)
				}
				fresh[entry.arc] = append(fresh[entry.arc], cycleArc{int32(k), entry.sign})
			}
		}
	}
	var reduced mat.SymDense
	reduced.SymOuterK(1, stacked.T())
	raw := reduced.RawSymmetric()
	for _, j := range order {
		for k, one := range fresh[j] {
			for _, other := range fresh[j][k:] {
				raw.Data[int(one.arc)*raw.Stride+int(other.arc)] += one.sign * other.sign * s.model.metric[j]
			}
		}
	}
	b.step, b.work = make([]float64, count), make([]float64, count)
	for i, stiffness := range b.stiffness {
		if stiffness > 0 {
			clear(s.face.image)
			s.penalty.AddRow(i, 1, s.face.image)
			b.gather(s.face.image, b.work)
			reduced.SymRankOne(&reduced, stiffness, mat.NewVecDense(count, b.work))
		}
	}
	b.setPlaces(free)
	b.factor.Reset()
	if !b.factor.Factorize(&reduced) {
		b.forget()
		return false
	}
	b.root.Reset()
	b.factor.UTo(&b.root)
	return true
}

// restiffen notes the rows' penalties, and reports whether the factor must begin again to hold them.
func (b *bfgs) restiffen(rows *Penalty, sameFace bool) (again bool) {
	for i, held := range b.stiffness {
		b.stiffness[i] = rows.stiffness(i)
		again = again || b.stiffness[i] != held || (held > 0 && !sameFace)
	}
	return again
}

// chooseSuperbasics grows a basis of the free arcs, and traces the cycle of each arc outside it.
func (s *Solver) chooseSuperbasics() {
	b, depth := s.bfgs, s.face.depth
	b.forest.Grow(s.face.compliance, s.hub)
	clear(depth)
	for _, node := range slices.Backward(b.forest.Order) {
		depth[node] = depth[b.forest.Parent[node]] + 1
	}
	b.superbasic, b.cycles = b.superbasic[:0], b.cycles[:0]
	for j, compliance := range s.face.compliance {
		if compliance == 0 || b.forest.Holds(j) {
			continue
		}
		cycle := []cycleArc{{int32(j), 1}}
		for one, other, way := s.head[j], s.tail[j], 1.0; one != other; one = b.forest.Parent[one] {
			if depth[one] < depth[other] {
				one, other, way = other, one, -way
			}
			if arc := b.forest.Arc[one]; s.tail[arc] == one {
				cycle = append(cycle, cycleArc{arc, way})
			} else {
				cycle = append(cycle, cycleArc{arc, -way})
			}
		}
		b.superbasic, b.cycles = append(b.superbasic, int32(j)), append(b.cycles, cycle)
	}
}

func (b *bfgs) setPlaces(free []float64) {
	for j, compliance := range free {
		if b.place[j] = fixed; compliance > 0 {
			b.place[j] = basic
		}
	}
	for k, j := range b.superbasic {
		b.place[j] = int32(k)
	}
}

// forget drops a factor; the next begins again from Z'DZ.
func (b *bfgs) forget() { b.active, b.place, b.superbasic = false, nil, b.superbasic[:0] }

// gather sets out = Z'v.
func (b *bfgs) gather(v, out []float64) {
	for k, cycle := range b.cycles {
		out[k] = 0
		for _, entry := range cycle {
			out[k] += entry.sign * v[entry.arc]
		}
	}
}

// solve sets out = Z (R'R)⁻¹ Z' v.
func (b *bfgs) solve(v, out []float64) {
	b.gather(v, b.work)
	solveFactored(&b.root, b.work)
	clear(out)
	for k, cycle := range b.cycles {
		for _, entry := range cycle {
			out[entry.arc] += entry.sign * b.work[k]
		}
	}
}

// curvature returns |R p|² for a step on the face, and leaves R p in work.
func (b *bfgs) curvature(p []float64) float64 {
	raw := b.root.RawTriangular()
	for k, j := range b.superbasic {
		b.step[k] = p[j]
	}
	for i := range b.work {
		b.work[i] = floats.Dot(raw.Data[i*raw.Stride+i:i*raw.Stride+raw.N], b.step[i:])
	}
	return floats.Dot(b.work, b.work)
}

// learn takes in a step p and the change y of the gradient over it. A step off the face leaves
// the factor as it is, and one that shows far less curvature than it holds discards it.
func (b *bfgs) learn(p, y, known []float64, explained float64) {
	seen, onFace := floats.Dot(p, y), b.active
	for j, move := range p {
		explained += math.Abs(known[j]) * move * move
		onFace = onFace && (move == 0 || b.place[j] != fixed)
	}
	if square := floats.Dot(p, p); square > 0 {
		b.unexplained = max((seen-explained)/square, 0.1*b.unexplained)
	}
	if b.active = false; !onFace {
		return
	}
	assumed := b.curvature(p)
	if !(seen > 1e-3*assumed && assumed > 0) {
		b.forget()
		return
	}
	// R + u v' with u = Rp/|Rp| and v = y/sqrt(y'p) - R'u is a factor of the BFGS update.
	u, v, raw := b.work, b.step, b.root.RawTriangular()
	floats.Scale(1/math.Sqrt(assumed), u)
	b.gather(y, v)
	floats.Scale(1/math.Sqrt(seen), v)
	for i, weight := range u {
		floats.AddScaled(v[i:], -weight, raw.Data[i*raw.Stride+i:i*raw.Stride+raw.N])
	}
	addRankOne(&b.root, u, v)
}
