package quasinewton

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
)

// Limited keeps the last few pairs. It stands for
//
//	B = Scale I + sum over k < Rank() of sign(k) column(k) column(k)'
//
// which is the BFGS recursion unrolled: each pair adds one column and takes one away.
type Limited struct {
	Scale float64

	steps, changes, columns [][]float64
	pairs, rank             int
	product                 []float64
}

// NewLimited returns the identity of order n, with room for the given number of pairs.
func NewLimited(n, memory int) *Limited {
	vectors := func(count int) [][]float64 {
		all := make([][]float64, count)
		for k := range all {
			all[k] = make([]float64, n)
		}
		return all
	}
	return &Limited{Scale: 1, steps: vectors(memory), changes: vectors(memory), columns: vectors(2 * memory), product: make([]float64, n)}
}

// Reset forgets every update.
func (l *Limited) Reset() { l.Scale, l.pairs, l.rank = 1, 0, 0 }

// Rank returns the number of columns.
func (l *Limited) Rank() int { return l.rank }

// Column returns column k, which is read-only, and its sign.
func (l *Limited) Column(k int) (column []float64, sign float64) {
	return l.columns[k], float64(1 - 2*(k%2))
}

// Multiply sets out = B v.
func (l *Limited) Multiply(v, out []float64) {
	for i := range out {
		out[i] = l.Scale * v[i]
	}
	for k := range l.rank {
		column, sign := l.Column(k)
		kernel.Axpy(sign*kernel.Dot(column, v), column, out)
	}
}

// Update makes B step = change, after damping change in place if its curvature is too low.
func (l *Limited) Update(step, change []float64) {
	if scale, ok := curvatureAlong(step, change); ok && l.pairs == 0 {
		l.Scale = scale
	}
	l.Multiply(step, l.product)
	if _, _, ok := damp(step, change, l.product); !ok {
		return
	}
	if l.pairs == len(l.steps) {
		rotate(l.steps)
		rotate(l.changes)
		l.pairs--
	}
	copy(l.steps[l.pairs], step)
	copy(l.changes[l.pairs], change)
	l.pairs++
	l.Scale, _ = curvatureAlong(step, change)
	l.unroll()
}

func (l *Limited) unroll() {
	l.rank = 0
	for k, step := range l.steps[:l.pairs] {
		added, removed := l.columns[l.rank], l.columns[l.rank+1]
		l.Multiply(step, removed)
		predicted, seen := kernel.Dot(step, removed), kernel.Dot(step, l.changes[k])
		if !(predicted > 0 && seen > 0) {
			continue // rounding has spoilt this pair
		}
		addedScale, removedScale := 1/math.Sqrt(seen), 1/math.Sqrt(predicted)
		for i, change := range l.changes[k] {
			added[i] = change * addedScale
			removed[i] *= removedScale
		}
		l.rank += 2
	}
}

// rotate moves the first vector to the end.
func rotate(vectors [][]float64) {
	first := vectors[0]
	copy(vectors, vectors[1:])
	vectors[len(vectors)-1] = first
}
