package laplacian

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/order"
	"nlpnet/core/internal/linalg/symbolic"
)

// A separator of w nodes costs a factorisation about w^3 flops. The thresholds are in such
// flops for each edge, as the iterative form's work is in proportion to the edges.
const (
	// alwaysDirect is the width up to which a factorisation takes under a millisecond.
	alwaysDirect = 300
	// On an expander, where the forest preconditioner does well, a solve costs expanderFlops.
	// A graph counts as one if it takes one node in expanderShare to cut it.
	expanderFlops, expanderShare = 1000, 16
	// Elsewhere the sampled factor and its steps cost sampledFlops.
	sampledFlops = 20000
	// Above dissectionFlops, nested dissection saves more time than it takes.
	dissectionFlops = 50
	// widthError is how far a breadth-first cut may overstate the flops.
	widthError = 30
)

// choose returns the engine with the least predicted work. An ordering costs as much as
// several iterative solves, so it is made only where a factorisation has a chance.
func choose(nodes int, tail, head []int32, form Form, limits linalg.Limits) (engine, error) {
	graph, err := symbolic.NewGraph(nodes, tail, head, limits)
	if err != nil {
		return nil, err
	}
	shape := survey(adjacency{graph.Start, graph.Adjacent})
	width, edges := float64(shape.width), float64(len(graph.Adjacent)/2+nodes)
	predicted := width * width * width / edges
	small := shape.width <= alwaysDirect
	expander := shape.width*expanderShare > nodes && predicted > expanderFlops
	if form == Iterative || form == Automatic && !small && (expander || predicted > widthError*sampledFlops) {
		return newIterative(shape, tail, head, limits)
	}
	ceiling := math.Inf(1)
	if form == Automatic && !small {
		ceiling = sampledFlops * edges
	}
	direct, err := newDirect(graph, tail, head, predicted > dissectionFlops && !(small && expander), ceiling, limits)
	_, refused := errors.AsType[*linalg.MemoryError](err)
	if form == Automatic && (refused || errors.Is(err, errTooDense)) {
		return newIterative(shape, tail, head, limits)
	}
	return direct, err
}

var errTooDense = errors.New("the factor would take too much work")

// newDirect returns errTooDense if a factorisation would take more flops than the ceiling.
func newDirect(graph *symbolic.Graph, tail, head []int32, dissect bool, ceiling float64, limits linalg.Limits) (engine, error) {
	find := order.MinimumDegree
	if dissect {
		find = order.NestedDissection
	}
	permutation, err := find(graph.Start, graph.Adjacent, limits)
	if err != nil {
		return nil, err
	}
	if !dissect {
		if sparse, err := newSimplicial(adjacency{graph.Start, graph.Adjacent}, permutation, tail, head, limits); !errors.Is(err, errTooDense) {
			return sparse, err
		}
	}
	analysis, err := symbolic.AnalyseOrdered(graph, permutation, limits)
	if err != nil {
		return nil, err
	}
	if analysis.Flops() > ceiling {
		return nil, errTooDense
	}
	return newSupernodal(analysis, len(tail), limits)
}
