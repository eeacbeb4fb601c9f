package law

import (
	"slices"

	"nlpnet/core/internal/vec"
)

// Permute returns the same sum with its arcs renumbered: arc k is the old arc order[k].
// order lists every arc once.
func (s *Sum) Permute(order []int32) *Sum {
	position := make([]int32, len(order))
	for k, j := range order {
		position[j] = int32(k)
	}
	permuted := &Sum{
		Linear: gather(s.Linear, order), Quadratic: gather(s.Quadratic, order),
		Lower: gather(s.Lower, order), Upper: gather(s.Upper, order), concave: s.concave,
	}
	for _, b := range s.blocks {
		b.arcs = gather(position, b.arcs)
		b.sort()
		permuted.blocks = append(permuted.blocks, b)
	}
	for _, c := range s.callbacks {
		permuted.callbacks = append(permuted.callbacks, c.on(gather(position, c.arcs)))
	}
	return permuted
}

// sort puts the block's entries in the order of their arcs, by counting, into fresh arrays.
func (b *block) sort() {
	if slices.IsSorted(b.arcs) {
		return
	}
	next := make([]int32, slices.Max(b.arcs)+2)
	for _, j := range b.arcs {
		next[j+1]++
	}
	for j := 1; j < len(next); j++ {
		next[j] += next[j-1]
	}
	order := make([]int32, len(b.arcs))
	for k, j := range b.arcs {
		order[next[j]] = int32(k)
		next[j]++
	}
	b.arcs, b.a, b.b, b.shape = gather(b.arcs, order), gather(b.a, order), gather(b.b, order), gather(b.shape, order)
}

func gather[T any](values []T, order []int32) []T {
	if values == nil {
		return nil
	}
	return vec.Gather(values, order)
}
