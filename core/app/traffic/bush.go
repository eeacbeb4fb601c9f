package traffic

import "math"

const none = -1

// bush is the acyclic subnetwork that carries one origin's flow and reaches every node that
// the origin can. Its nodes are known by their places in a topological order.
type bush struct {
	origin  int32
	demands []Demand

	node     []int32  // at each place; the origin is at place 0
	first    []int32  // the branches into place p are first[p] to first[p+1]
	branches []branch // by the place that they enter
	// Only the places below core lead to a node with two ways in, so only they can lie on a cycle.
	core int32

	// least is what the demands would cost on their shortest routes in the whole network.
	least float64
	// excess is what the flow cost beyond its cheapest routes in the bush, when last labelled.
	excess float64
}

// branch is a link of a bush.
type branch struct {
	link, from int32
	flow       float64
	// drift sums the recent shifts. A difference of two flows would be mostly rounding.
	drift float64
}

func (b *bush) into(place int32) []branch { return b.branches[b.first[place]:b.first[place+1]] }

func (b *bush) coreBranches() []branch { return b.branches[:b.first[b.core]] }

// label describes the cheapest route to a place, and the dearest one that carries flow.
type label struct {
	least, most       float64
	cheapest, dearest int32 // the last branch of each
}

// label labels the places below len(labels), and sets the excess. Where no flow
// enters a place, its cheapest branch stands in for the dearest.
func (b *bush) label(labels []label, cost []float64) {
	labels[0] = label{cheapest: none, dearest: none}
	branches, excess := b.branches, 0.0
	for p := 1; p < len(labels); p++ {
		k, end := b.first[p], b.first[p+1]
		in := &branches[k]
		from, c := &labels[in.from], cost[in.link]
		if end == k+1 {
			labels[p] = label{from.least + c, from.most + c, k, k}
			continue
		}
		l := label{math.Inf(1), -1, k, none}
		inflow, spent := 0.0, 0.0
		for ; k < end; k++ {
			in = &branches[k]
			from, c = &labels[in.from], cost[in.link]
			if from.least+c < l.least {
				l.least, l.cheapest = from.least+c, k
			}
			if in.flow > 0 && from.most+c > l.most {
				l.most, l.dearest = from.most+c, k
			}
			inflow, spent = inflow+in.flow, spent+in.flow*(from.least+c)
		}
		if l.dearest == none {
			in = &branches[l.cheapest]
			l.most, l.dearest = labels[in.from].most+cost[in.link], l.cheapest
		}
		labels[p], excess = l, excess+spent-inflow*l.least
	}
	b.excess = excess
}

// conserve recomputes the flows from the demands, keeping each place's shares of inflow.
// It loads a new bush, and in an old one leaves no crumb of flow without a source.
func (b *bush) conserve(labels []label, place []int32, through []float64) {
	through = through[:len(b.node)]
	clear(through)
	for _, d := range b.demands {
		if p := place[d.Destination]; p != none {
			through[p] += d.Trips
		}
	}
	for p := int32(len(b.node)) - 1; p > 0; p-- {
		into, inflow := b.into(p), 0.0
		if len(into) > 1 {
			for _, in := range into {
				inflow += in.flow
			}
		}
		if inflow == 0 {
			in := &b.branches[labels[p].cheapest]
			in.flow = through[p]
			through[in.from] += in.flow
			continue
		}
		for k := range into {
			into[k].flow = into[k].flow / inflow * through[p]
			through[into[k].from] += into[k].flow
		}
	}
}
