package simplex

import (
	"math"

	"nlpnet/core/internal/linalg"
)

// arc points the way in which its flow can change, so that pricing needs no other state.
// An arc with from == to and no cost is never chosen.
type arc struct {
	from, to int32
	cost     int64
}

func (a *arc) reduced(potential []int64) int64 { return a.cost - potential[a.from] + potential[a.to] }

// residualArcs is the arcs in the order of pricing. That takes every stride'th of the caller's in turn,
// so that each block samples the whole network, although files list a node's arcs together.
type residualArcs struct {
	list     []arc
	id       []int32 // the caller's number of each arc
	reversed []bool  // the arc points from head to tail
	stride   int
	// The flows and bounds are in the caller's numbering.
	x, lower, upper []float64
}

func newResidualArcs(input *Input, x []float64) residualArcs {
	r := residualArcs{
		list: linalg.Large[arc](len(x)), id: linalg.Large[int32](len(x))[:0], reversed: make([]bool, len(x)),
		stride: max(3, len(x)/max(1, len(input.Supply))), x: x, lower: input.Lower, upper: input.Upper,
	}
	for first := range r.stride {
		for j := first; j < len(x); j += r.stride {
			r.id = append(r.id, int32(j))
		}
	}
	return r
}

// inCallersOrder yields each arc's place and its number. A pass that reads the caller's arrays is far quicker so.
func (r *residualArcs) inCallersOrder(yield func(k, j int32) bool) {
	arcs, stride := int32(len(r.id)), int32(r.stride)
	rows, longer := arcs/stride, arcs%stride
	for j := int32(0); j < arcs; {
		for column, k := int32(0), j/stride; column < stride && j < arcs; column, j = column+1, j+1 {
			if !yield(k, j) {
				return
			}
			k += rows
			if column < longer {
				k++
			}
		}
	}
}

// turn reverses the way that an arc points.
func (r *residualArcs) turn(k int32) {
	a := &r.list[k]
	a.from, a.to, a.cost, r.reversed[k] = a.to, a.from, -a.cost, !r.reversed[k]
}

// rooms returns how far the flow on an arc off the tree can move along it and against it.
func (r *residualArcs) rooms(k int32) (ahead, behind float64) {
	j := r.id[k]
	ahead, behind = r.upper[j]-r.x[j], r.x[j]-r.lower[j]
	if r.reversed[k] {
		return behind, ahead
	}
	return ahead, behind
}

// rest puts an arc's flow exactly on the bound that it points away from.
func (r *residualArcs) rest(k int32) {
	if j := r.id[k]; r.reversed[k] {
		r.x[j] = r.upper[j]
	} else {
		r.x[j] = r.lower[j]
	}
}

// setCost rounds an arc's cost from tail to head, times a power of two.
func (r *residualArcs) setCost(k int32, cost float64, scale powerOfTwo) {
	a := &r.list[k]
	if r.reversed[k] {
		cost = -cost
	}
	a.cost = int64(math.RoundToEven(cost * scale[0] * scale[1]))
}

// powerOfTwo is two factors, since their product may be out of range.
type powerOfTwo [2]float64

// byRoom sorts arcs by the binary exponent of the distance to their nearer bound, largest first.
func (r *residualArcs) byRoom(arcs []int32) []int32 {
	const exponents = 1 << 11
	rank := func(k int32) int {
		return exponents - 1 - int(math.Float64bits(min(r.rooms(k)))>>52)
	}
	var next [exponents + 1]int32
	for _, k := range arcs {
		next[rank(k)+1]++
	}
	for r := range exponents {
		next[r+1] += next[r]
	}
	sorted := make([]int32, len(arcs))
	for _, k := range arcs {
		r := rank(k)
		sorted[next[r]] = k
		next[r]++
	}
	return sorted
}
