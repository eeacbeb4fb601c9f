package flow

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/method"
	"nlpnet/core/model"
)

// leastOutletGain is the least gain g that keeps twelve digits in 1 + g.
const leastOutletGain = 1e-4

// outlets are the nodes of a network with gains whose supply is unlimited both ways and costs nothing, such as the sea,
// or the source of all fuel. Each has a free self-loop. Its potential is zero and its balance binds nothing, so it is left
// out: each of its arcs becomes a self-loop at its other end. It would otherwise join all parts of the network.
type outlets struct {
	stated       *model.Network // nil between solves
	nodes, loops []int          // in the caller's numbering
	index        []int32        // by node, counted from 1
	sums         []float64      // scratch, by outlet
}

func findOutlets(task *method.Task) (o outlets) {
	p, n, cost := task.Problem, task.Problem.Network, task.Functions.Cost
	o.stated = n
	var free []int
	for j, gain := range n.Gain {
		if n.Tail[j] == n.Head[j] && gain != 1 && math.IsInf(p.Lower[j], -1) && math.IsInf(p.Upper[j], 1) && cost.Linear[j] == 0 {
			free = append(free, j)
		}
	}
	if free == nil {
		return o
	}
	needed, kept := cost.Curved(), make([]bool, len(n.Supply))
	for _, j := range task.Functions.JacobianPattern().Cols {
		needed[j] = true
	}
	for j, gain := range n.Gain {
		if gain < leastOutletGain {
			kept[n.Tail[j]] = true
		}
	}
	o.index = make([]int32, len(n.Supply))
	for _, j := range free {
		if node := n.Tail[j]; !needed[j] && !kept[node] && o.index[node] == 0 {
			o.nodes, o.loops = append(o.nodes, node), append(o.loops, j)
			o.index[node] = int32(len(o.nodes))
		}
	}
	o.sums = make([]float64, len(o.nodes))
	return o
}

// bypass returns the network with no entry in any outlet's balance.
func (o outlets) bypass() *model.Network {
	stated := o.stated
	if o.nodes == nil {
		return stated
	}
	n := &model.Network{Tail: slices.Clone(stated.Tail), Head: slices.Clone(stated.Head), Gain: slices.Clone(stated.Gain), Supply: slices.Clone(stated.Supply)}
	for j, tail := range stated.Tail {
		switch head := stated.Head[j]; {
		case o.index[tail] > 0 && o.index[head] > 0:
			n.Head[j], n.Gain[j] = tail, 1
		case o.index[tail] > 0:
			n.Tail[j], n.Gain[j] = head, 1+stated.Gain[j]
		case o.index[head] > 0:
			n.Head[j], n.Gain[j] = tail, 0
		}
	}
	for _, node := range o.nodes {
		n.Supply[node] = 0
	}
	return n
}

// balance gives each outlet's loop the flow that balances it.
func (o outlets) balance(x []float64) {
	stated := o.stated
	if o.nodes == nil {
		return
	}
	for k, loop := range o.loops {
		x[loop] = 0
		o.sums[k] = stated.Supply[o.nodes[k]]
	}
	for e := range graph.Entries(stated) {
		if k := o.index[e.Node]; k > 0 {
			o.sums[k-1] -= e.Value * x[e.Arc]
		}
	}
	for k, loop := range o.loops {
		x[loop] = o.sums[k] / (1 - stated.Gain[loop])
	}
}
