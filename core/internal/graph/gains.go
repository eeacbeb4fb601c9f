package graph

import (
	"iter"

	"nlpnet/core/model"
)

// Gain returns what arc j brings to its head for each unit that it takes from its tail.
func Gain(network *model.Network, j int) float64 {
	if network.Gain == nil {
		return 1
	}
	return network.Gain[j]
}

// Entry is the weight of an arc's flow in a node's outflow - inflow.
type Entry struct {
	Node, Arc int
	Value     float64
}

// Entries lists the entries of the incidence matrix that are not zero, arc by arc. A nil network has none.
func Entries(network *model.Network) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for j, more := 0, network != nil; more && j < len(network.Tail); j++ {
			switch tail, head, gain := network.Tail[j], network.Head[j], Gain(network, j); {
			case tail != head:
				more = yield(Entry{tail, j, 1}) && yield(Entry{head, j, -gain})
			case gain != 1:
				more = yield(Entry{tail, j, 1 - gain})
			}
		}
	}
}

// Lossy marks the nodes whose component has an arc with a gain other than 1. Their supplies need not sum to zero,
// and their potentials cannot be shifted. lowest is the network's Components.
func Lossy(network *model.Network, lowest []int32) []bool {
	lossy := make([]bool, len(lowest))
	for j, gain := range network.Gain {
		if gain != 1 {
			lossy[lowest[network.Tail[j]]] = true
		}
	}
	for i, component := range lowest {
		lossy[i] = lossy[component]
	}
	return lossy
}
