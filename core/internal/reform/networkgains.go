package reform

import (
	"slices"

	"nlpnet/core/internal/recognise"
	"nlpnet/core/model"
)

// feeder is an added arc whose flow is a multiple of a variable.
type feeder struct {
	variable int
	multiple float64
}

// connectWithGains makes the network of rows whose entries have any sizes. An inequality's slack is a self-loop that
// supplies its flow, and so is a variable that only brings flow to a node. An arc takes exactly its flow from its tail, so
// a variable that takes some other multiple starts at a node of its own, which a feeder serves from the tail. One that
// brings flow nowhere is a self-loop at such a node, and loses half of its flow.
func (n *rowsAsNetwork) connectWithGains(p, r *model.Problem) {
	network := &model.Network{Tail: slices.Clone(n.Tail), Head: slices.Clone(n.Head), Gain: slices.Clone(n.Brings), Supply: make([]float64, len(n.Rows))}
	add := func(tail, head int, gain, lower, upper float64) {
		network.Tail, network.Head, network.Gain = append(network.Tail, tail), append(network.Head, head), append(network.Gain, gain)
		r.Lower, r.Upper = append(r.Lower, min(lower, upper)), append(r.Upper, max(lower, upper))
	}
	for node := recognise.Ground + 1; node < len(n.Rows); node++ {
		if i := n.Rows[node]; p.RowLower[i] == p.RowUpper[i] {
			network.Supply[node] = p.RowLower[i] / n.Scale[node]
		} else {
			add(node, node, 2, p.RowLower[i]/n.Scale[node], p.RowUpper[i]/n.Scale[node])
		}
	}
	for j, takes := range n.Takes {
		switch own, isSink := len(network.Supply), n.Brings[j] == 0; {
		case takes == 0:
			network.Tail[j], network.Gain[j] = n.Head[j], 1+n.Brings[j]
		case takes != 1 || isSink:
			needs := 1.0
			if isSink {
				needs, network.Head[j], network.Gain[j] = 0.5, own, 0.5
			}
			network.Supply, network.Tail[j], n.feeders = append(network.Supply, 0), own, append(n.feeders, feeder{j, takes})
			add(n.Tail[j], own, needs/takes, takes*p.Lower[j], takes*p.Upper[j])
		}
	}
	r.Network = network
}

// withFedPotentials adds the potentials at which no feeder has a reduced cost.
func (n *rowsAsNetwork) withFedPotentials(potentials []float64) []float64 {
	network := n.restated.Network
	potentials = padded(potentials, len(network.Supply))
	for arc := len(network.Tail) - len(n.feeders); arc < len(network.Tail); arc++ {
		potentials[network.Head[arc]] = potentials[network.Tail[arc]] / network.Gain[arc]
	}
	return potentials
}
