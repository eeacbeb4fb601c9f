package routing

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"nlpnet/core/model"
)

// originFlow is one origin's flow on each arc, and into each node.
type originFlow struct{ on, into []float64 }

// along returns the flow that takes a whole segment, whose arcs are given last first.
func (f originFlow) along(n *model.Network, segment []int) float64 {
	flow := f.on[segment[0]]
	for _, arc := range segment[1:] {
		if flow == 0 || f.on[arc] == 0 {
			return 0
		}
		flow *= f.on[arc] / f.into[n.Head[arc]]
	}
	return flow
}

// alternatives returns pairs of segments: each arc in use that is not the busiest into its head, and that one, both followed back along the busiest.
func (f originFlow) alternatives(n *model.Network) (pairs [][2][]int) {
	busiest := slices.Repeat([]int{-1}, len(f.into))
	for arc, flow := range f.on {
		if rival := busiest[n.Head[arc]]; flow > 0 && (rival < 0 || flow > f.on[rival]) {
			busiest[n.Head[arc]] = arc
		}
	}
	back := func(arc int) (route []int) {
		for ; arc >= 0; arc = busiest[n.Tail[arc]] {
			route = append(route, arc)
		}
		return route
	}
	for arc, flow := range f.on {
		if flow > 0 && busiest[n.Head[arc]] != arc {
			one, other := back(arc), back(busiest[n.Head[arc]])
			for one[len(one)-1] == other[len(other)-1] {
				one, other = one[:len(one)-1], other[:len(other)-1]
			}
			pairs = append(pairs, [2][]int{one, other})
		}
	}
	return pairs
}

// disproportion returns the flow that would have to change sides for all origins to split alike, as a share of that on the
// pairs, and the largest error of the totals as a share of the largest. It takes the pairs of one origin in every so many.
func disproportion(t *testing.T, n *model.Network, r *Routes, every int) (share, imbalance float64) {
	_, zones := r.Shape()
	flows, left := make([]originFlow, zones), slices.Clone(r.X)
	for zone := range flows {
		on, err := r.OriginFlows(0, zone)
		if err != nil {
			t.Fatal(err)
		}
		flows[zone] = originFlow{on, make([]float64, len(n.Supply))}
		for arc, flow := range on {
			flows[zone].into[n.Head[arc]] += flow
			left[arc] -= flow
		}
	}
	var moved, carried float64
	seen := map[string]bool{}
	for zone := 0; zone < zones; zone += every {
		for _, pair := range flows[zone].alternatives(n) {
			if name := fmt.Sprint(pair); !seen[name] {
				seen[name] = true
				off, all := misplaced(n, flows, pair)
				moved, carried = moved+off, carried+all
			}
		}
	}
	return moved / carried, math.Max(slices.Max(left), -slices.Min(left)) / slices.Max(r.X)
}

func misplaced(n *model.Network, flows []originFlow, pair [2][]int) (off, all float64) {
	first, sides := 0.0, make([][2]float64, len(flows))
	for k, f := range flows {
		sides[k] = [2]float64{f.along(n, pair[0]), f.along(n, pair[1])}
		first, all = first+sides[k][0], all+sides[k][0]+sides[k][1]
	}
	for _, own := range sides {
		if all > 0 {
			off += math.Abs(own[0] - first/all*(own[0]+own[1]))
		}
	}
	return off, all
}
