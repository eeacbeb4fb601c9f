package kkt

import (
	"math"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// nodeTerms has each node's outflow - inflow - supply, and the sum of the magnitudes of those terms.
type nodeTerms struct {
	imbalance, throughput []float64
	// disagreement is the relative error that the supplies show by not summing to zero. No flow can do better.
	disagreement float64
}

func newNodeTerms(totals *SupplyTotals) nodeTerms {
	nodes := len(totals.ByComponent)
	n := nodeTerms{imbalance: make([]float64, nodes), throughput: make([]float64, nodes)}
	for _, total := range totals.ByComponent {
		if total.Net != 0 {
			n.disagreement = max(n.disagreement, math.Abs(total.Net)/total.Gross)
		}
	}
	return n
}

// measure judges each balance by the node's own supply and the flow that meets it. Flow that only passes through counts up to the
// network's typical size, so that a huge one hides no small demand beside it.
func (n nodeTerms) measure(network *model.Network, p *Point, s *scale, found *errorSums) {
	for i, supply := range network.Supply {
		n.imbalance[i], n.throughput[i] = -supply, math.Abs(supply)
	}
	for j, flow := range p.X {
		if tail, head, gain := network.Tail[j], network.Head[j], graph.Gain(network, j); flow != 0 && (tail != head || gain != 1) {
			n.imbalance[tail] += flow
			n.imbalance[head] -= gain * flow
			n.throughput[tail] += math.Abs(flow)
			n.throughput[head] += math.Abs(gain * flow)
		}
	}
	var worth, noise float64 // of the imbalances, at the potentials
	for i, imbalance := range n.imbalance {
		excess := math.Abs(imbalance) - rounding*n.throughput[i]
		if !(excess <= 0) {
			vec.Raise(&found.Feasibility, excess/s.nodeSize(network.Supply[i], n.throughput[i]))
		}
		worth += p.Potentials[i] * imbalance
		noise += math.Abs(p.Potentials[i]) * (rounding*vec.Max(n.throughput[i], s.floor) + n.disagreement*math.Abs(network.Supply[i]))
	}
	found.gap += vec.Max(0, math.Abs(worth)-noise)
}

func (s *scale) nodeSize(supply, throughput float64) float64 {
	return vec.Max(2*math.Abs(supply), vec.Max(s.floor, vec.Min(throughput, s.stated)))
}
