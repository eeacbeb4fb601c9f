package simplex

import (
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// bandOctaves is the width of a band of costs. The rounding of a band's largest costs is about 1e-10 of its least.
	bandOctaves = 16
	bandCount   = 1 << 11 / bandOctaves
	// costNoise is the relative error of a reduced cost: that of its terms, and of taking their difference.
	costNoise = 8 * unitRoundoff
	// clearCost is the relative size from which a reduced cost has digits enough without the bands.
	clearCost = 0x1p-20
)

// reducedCosts finds the real reduced costs of a tree, however far apart the costs are. One potential cannot
// hold 1e32 + 3, so the costs are divided into bands by their size, and each band has potentials of its own.
// Then huge costs that cancel round a cycle cancel exactly, and leave the small ones whole.
type reducedCosts struct {
	input  *Input
	totals []vec.Total // scratch, by the caller's nodes
	// whole has the potentials of all the costs, and bands those of each band on the tree, from the largest down.
	whole []float64
	bands []band
}

type band struct {
	index     int
	potential []float64
}

func bandOf(cost float64) int { return int(math.Float64bits(math.Abs(cost))>>52) / bandOctaves }

func newReducedCosts(in *Input) *reducedCosts {
	return &reducedCosts{input: in, totals: make([]vec.Total, len(in.Supply)), whole: make([]float64, len(in.Supply))}
}

// update finds the potentials of a tree. arcID has the caller's number of each of its arcs.
func (r *reducedCosts) update(t *tree, arcID []int32) {
	branches := t.branches(r.input, arcID)
	var used [bandCount]bool
	for _, b := range branches {
		used[bandOf(b.rise)] = used[bandOf(b.rise)] || b.rise != 0
	}
	clear(r.whole)
	r.bands = r.bands[:0]
	for index := bandCount - 1; index >= 0; index-- {
		if !used[index] {
			continue
		}
		potential := make([]float64, len(r.whole))
		for _, b := range branches {
			total := r.totals[b.parent]
			if bandOf(b.rise) == index {
				total.Add(b.rise)
			}
			r.totals[b.child], potential[b.child] = total, total.Value()
			r.whole[b.child] += potential[b.child]
		}
		clear(r.totals)
		r.bands = append(r.bands, band{index, potential})
	}
}

// of returns an arc's reduced cost, or zero where that is within rounding.
func (r *reducedCosts) of(j int32) float64 {
	cost, tail, head := r.input.Cost[j], r.input.Tail[j], r.input.Head[j]
	from, to := r.whole[tail], r.whole[head]
	if reduced := cost - (from - to); math.Abs(reduced) > clearCost*(math.Abs(from)+math.Abs(to)) {
		return reduced
	}
	var sum, size float64
	own := bandOf(cost)
	for _, b := range r.bands {
		if b.index <= own {
			sum, size, cost = sum+cost, size+math.Abs(cost), 0
		}
		from, to := b.potential[tail], b.potential[head]
		sum, size = sum-(from-to), size+math.Abs(from)+math.Abs(to)
		if math.Abs(sum) <= costNoise*size {
			sum, size = 0, 0
		}
	}
	return sum + cost
}

// worst returns the size of the largest reduced cost that has the wrong sign for its flow, on the arcs that are not fixed.
func (r *reducedCosts) worst(x []float64, fixed []bool) (worst float64) {
	in := r.input
	for j, flow := range x {
		from, to := r.whole[in.Tail[j]], r.whole[in.Head[j]]
		isClearlyRight := flow == in.Lower[j] && in.Cost[j]-(from-to) > clearCost*(math.Abs(from)+math.Abs(to))
		if isClearlyRight || (fixed != nil && fixed[j]) {
			continue
		}
		if reduced := r.of(int32(j)); reduced < 0 && flow < in.Upper[j] || reduced > 0 && flow > in.Lower[j] {
			worst = vec.Max(worst, math.Abs(reduced))
		}
	}
	return worst
}
