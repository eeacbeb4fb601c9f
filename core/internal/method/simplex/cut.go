package simplex

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// negligibleRoom, as a part of what the ends of an arc are allowed, is no way out for an excess.
const negligibleRoom = 1e-3

// sides are the signs of an imbalance: too little at a node, and too much.
var sides = [...]float64{-1, 1}

// residualGraph explains flows that leave some nodes beyond their allowances. The imbalance of such a node either
// can be moved to one that is allowed it, as a huge supply is allowed its own rounding, or is shut in by a cut.
type residualGraph struct {
	input              *Input
	incidence          *graph.Incidence
	x                  []float64
	imbalance, allowed []float64
	// absorber is, for each side and node, the node of largest allowance to which that side's imbalance can be moved.
	absorber [len(sides)][]int32
}

func newResidualGraph(in *Input, x []float64, b *balances) *residualGraph {
	nodes := len(in.Supply)
	g := &residualGraph{
		input: in, incidence: graph.NewIncidence(nodes, in.Tail, in.Head), x: x,
		imbalance: make([]float64, nodes), allowed: b.allowances(in, x),
	}
	byAllowance := make([]int32, nodes)
	for i := range int32(nodes) {
		g.imbalance[i], byAllowance[i] = b.imbalance(i), i
	}
	slices.SortFunc(byAllowance, func(i, k int32) int { return cmp.Or(cmp.Compare(g.allowed[k], g.allowed[i]), cmp.Compare(i, k)) })
	for k, side := range sides {
		g.absorber[k] = g.search(byAllowance, -side)
	}
	return g
}

// search labels each node with the first of some seeds whose imbalance of the given sign can be moved to it, or with none.
func (g *residualGraph) search(seeds []int32, side float64) []int32 {
	in, label := g.input, slices.Repeat([]int32{none}, len(g.imbalance))
	var stack []int32
	for _, seed := range seeds {
		if label[seed] == none {
			label[seed], stack = seed, append(stack, seed)
		}
		for len(stack) > 0 {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, j := range g.incidence.At(i) {
				other := in.Tail[j] ^ in.Head[j] ^ i
				if label[other] != none {
					continue
				}
				if room := math.Abs(g.outwardBound(j, in.Tail[j] == i, side) - g.x[j]); room > negligibleRoom*min(g.allowed[i], g.allowed[other]) {
					label[other], stack = seed, append(stack, other)
				}
			}
		}
	}
	return label
}

// outwardBound returns the bound that stops an imbalance of the given sign from leaving by an arc.
func (g *residualGraph) outwardBound(j int32, tailInside bool, side float64) float64 {
	if tailInside == (side > 0) {
		return g.input.Upper[j]
	}
	return g.input.Lower[j]
}

// reassignExcess returns the imbalances, with each that is beyond its allowance moved to its absorber.
func (g *residualGraph) reassignExcess() []float64 {
	moved := slices.Clone(g.imbalance)
	for k, side := range sides {
		for i, imbalance := range g.imbalance {
			if side*imbalance > g.allowed[i] {
				moved[i] -= imbalance
				moved[g.absorber[k][i]] += imbalance
			}
		}
	}
	return moved
}

// findCut looks for a proof of infeasibility: the nodes that can pass flow to a node that is short, or those
// that can take it from one with too much. A side on which some node could absorb the shortfall proves
// nothing. Of two that do, it returns the smaller, and nil if there is none.
func (g *residualGraph) findCut() (best *model.Infeasibility) {
	moved := g.reassignExcess()
	for k, side := range sides {
		var seeds []int32
		for i, absorber := range g.absorber[k] {
			if side*g.imbalance[i] > g.allowed[i] && side*moved[absorber] > g.allowed[absorber] {
				seeds = append(seeds, int32(i))
			}
		}
		if cut := g.cutAround(g.search(seeds, side), side); cut != nil && (best == nil || len(cut.Nodes) < len(best.Nodes)) {
			best = cut
		}
	}
	return best
}

// cutAround computes the shortfall of the labelled nodes from the data alone. It returns nil if one of them is allowed that much.
func (g *residualGraph) cutAround(label []int32, side float64) *model.Infeasibility {
	in, cut, allowed := g.input, &model.Infeasibility{}, 0.0
	var shortfall vec.Total
	for i, supply := range in.Supply {
		if label[i] != none {
			cut.Nodes, allowed = append(cut.Nodes, i), max(allowed, g.allowed[i])
			shortfall.Add(side * supply)
		}
	}
	for j, tail := range in.Tail {
		tailInside := label[tail] != none
		if tailInside == (label[in.Head[j]] != none) {
			continue
		}
		outflow := g.outwardBound(int32(j), tailInside, side)
		if !tailInside {
			outflow = -outflow
		}
		cut.Arcs = append(cut.Arcs, j)
		shortfall.Add(-side * outflow)
	}
	cut.Shortfall = shortfall.Value()
	if cut.Shortfall > allowed {
		return cut
	}
	return nil
}
