package simplex

import "math"

// arc points the way in which its flow can change, so that pricing needs no other state.
// An arc with from == to and no cost is never chosen.
type arc struct {
	from, to int32
	cost     int64
}

// residualArcs is the arcs in the order of pricing.
type residualArcs struct {
	list     []arc
	id       []int32 // the caller's number of each arc
	reversed []bool  // the arc points from head to tail
	// The flows and bounds are in the caller's numbering.
	x, lower, upper []float64
}

func newResidualArcs(input *Input, x []float64) residualArcs {
	return residualArcs{
		list: make([]arc, len(x)), id: interleave(len(x), len(input.Supply)), reversed: make([]bool, len(x)),
		x: x, lower: input.Lower, upper: input.Upper,
	}
}

// interleave orders the arcs so that each block of them samples the whole network,
// although files list a node's arcs together.
func interleave(arcs, nodes int) []int32 {
	order := make([]int32, 0, arcs)
	stride := max(3, arcs/max(1, nodes))
	for first := range stride {
		for j := first; j < arcs; j += stride {
			order = append(order, int32(j))
		}
	}
	return order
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

// setCost rounds cost * 2^exponent, which is the cost from tail to head.
func (r *residualArcs) setCost(k int, cost float64, exponent int) {
	j := r.id[k]
	if r.lower[j] == r.upper[j] {
		cost = 0
	} else if r.reversed[k] {
		cost = -cost
	}
	r.list[k].cost = int64(math.RoundToEven(math.Ldexp(cost, exponent)))
}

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
