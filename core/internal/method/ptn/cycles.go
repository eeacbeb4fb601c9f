package ptn

import "nlpnet/core/internal/graph"

// cycleBasis is Z written out: the cycle that each superbasic arc makes with a forest of free arcs.
type cycleBasis struct {
	net        *network
	forest     *graph.Forest
	depth      []int32
	superbasic []int32
	// Column k of Z is entries[start[k]:start[k+1]].
	entries []cycleArc
	start   []int
}

// cycleArc is an entry of a column of Z.
type cycleArc struct {
	arc  int32
	sign float64
}

func newCycleBasis(net *network) *cycleBasis {
	return &cycleBasis{net: net, forest: graph.NewForest(len(net.supply), net.tail, net.head), depth: make([]int32, len(net.supply))}
}

func (z *cycleBasis) cycle(k int) []cycleArc { return z.entries[z.start[k]:z.start[k+1]] }

// trace grows a forest of the heaviest arcs, and follows the cycle of every other arc that has a weight.
func (z *cycleBasis) trace(weight []float64, root int32) {
	z.forest.Grow(weight, root)
	findDepths(z.forest, z.depth)
	z.superbasic, z.entries, z.start = z.superbasic[:0], z.entries[:0], append(z.start[:0], 0)
	for j := range weight {
		if weight[j] == 0 || z.forest.Holds(j) {
			continue
		}
		z.entries = append(z.entries, cycleArc{int32(j), 1})
		for one, other, way := z.net.head[j], z.net.tail[j], 1.0; one != other; one = z.forest.Parent[one] {
			if z.depth[one] < z.depth[other] {
				one, other, way = other, one, -way
			}
			if arc := z.forest.Arc[one]; z.net.tail[arc] == one {
				z.entries = append(z.entries, cycleArc{arc, way})
			} else {
				z.entries = append(z.entries, cycleArc{arc, -way})
			}
		}
		z.superbasic, z.start = append(z.superbasic, int32(j)), append(z.start, len(z.entries))
	}
}

// gather sets out to the entries of Z'v, from the one given onwards.
func (z *cycleBasis) gather(v, out []float64, from int) {
	for k := range out {
		sum := 0.0
		for _, entry := range z.cycle(from + k) {
			sum += entry.sign * v[entry.arc]
		}
		out[k] = sum
	}
}
