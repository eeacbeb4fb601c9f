package ptn

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
)

// blockedArcs are those between the trees of a maximal basis, which are at bounds and may block one another.
// With each tree shrunk to a node, the simplex's degenerate pivots, which cannot cycle, either
// shift the trees' potentials so that no arc is eligible or find cycles that can open.
type blockedArcs struct {
	arcs               []int
	contracted         simplex.Input
	opening, direction []float64
}

// resolve shifts the point's potentials, and returns the model's least step around the cycles that can open.
func (b *blockedArcs) resolve(trees *basis, m *quadratic, at *point) ([]float64, error) {
	if b.direction == nil {
		b.opening, b.direction = make([]float64, len(at.x)), make([]float64, len(at.x))
		b.contracted.Supply, b.contracted.Tol = make([]float64, len(at.potentials)), m.problem.task.Options.Tol
	}
	clear(b.direction)
	if eligible := b.contract(trees, m, at.x); !eligible {
		return b.direction, nil
	}
	out, err := simplex.Flow(&b.contracted, m.problem.task.Limits)
	if err != nil {
		return nil, err
	}
	for i := range at.potentials {
		at.potentials[i] += out.Potentials[trees.forest.Tree(int32(i))]
	}
	clear(b.opening)
	for k, j := range b.arcs {
		b.opening[j] = out.X[k]
	}
	trees.circulate(b.opening)
	if gain := -floats.Dot(b.contracted.Cost, out.X); gain > 0 {
		curvature := m.hessian.squaredNorm(b.opening) + m.problem.penalty.curvature(b.opening)
		floats.AddScaled(b.direction, gain/curvature, b.opening)
	}
	return b.direction, nil
}

// contract states the problem on the trees, where each arc may leave its bound by one, and reports whether any is eligible.
func (b *blockedArcs) contract(trees *basis, m *quadratic, x []float64) (eligible bool) {
	in := &b.contracted
	b.arcs, in.Tail, in.Head, in.Cost, in.Lower, in.Upper = b.arcs[:0], in.Tail[:0], in.Head[:0], in.Cost[:0], in.Lower[:0], in.Upper[:0]
	for j, reduced := range m.reduced {
		tail, head := trees.trees(j)
		if tail == head || !(m.box.low[j] < m.box.high[j]) {
			continue
		}
		eligible = eligible || m.box.isEligible(j, x[j], reduced)
		lower, upper := 0.0, 1.0
		if x[j] == m.box.high[j] {
			lower, upper = -1, 0
		}
		b.arcs, in.Tail, in.Head = append(b.arcs, j), append(in.Tail, tail), append(in.Head, head)
		in.Cost, in.Lower, in.Upper = append(in.Cost, reduced), append(in.Lower, lower), append(in.Upper, upper)
	}
	return eligible
}
