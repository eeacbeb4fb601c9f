// Package graph holds the graph structures that the network methods share.
package graph

import "nlpnet/core/model"

// Sets is a partition of the nodes. Each set is named by its lowest node.
type Sets []int32

// NewSets puts each node in a set of its own.
func NewSets(nodes int) Sets {
	s := make(Sets, nodes)
	s.Reset()
	return s
}

// Reset separates all the nodes again.
func (s Sets) Reset() {
	for i := range s {
		s[i] = int32(i)
	}
}

// Find returns the lowest node of a node's set.
func (s Sets) Find(node int32) int32 {
	for s[node] != node {
		s[node] = s[s[node]]
		node = s[node]
	}
	return node
}

// Join merges the sets of two nodes, and reports whether they were separate.
func (s Sets) Join(one, other int32) bool {
	one, other = s.Find(one), s.Find(other)
	s[max(one, other)] = min(one, other)
	return one != other
}

// Components returns, for each node, the lowest node that arcs connect it to.
func Components(network *model.Network) []int32 {
	s := NewSets(len(network.Supply))
	for j, tail := range network.Tail {
		s.Join(int32(tail), int32(network.Head[j]))
	}
	for i := range s {
		s[i] = s[s[i]]
	}
	return s
}
