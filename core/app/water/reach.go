package water

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

// shortage is a set of nodes whose demand the links around it cannot meet.
type shortage struct {
	model.Infeasibility
	// need is the shortfall, or minus it where the nodes have more water than can leave.
	need float64
}

func (found *shortage) has(node int) bool {
	if found == nil {
		return false
	}
	_, listed := slices.BinarySearch(found.Nodes, node)
	return listed
}

// limitingHead is where the heads of the nodes tend: down without end if they are short of water, and up if they have too much.
func (found *shortage) limitingHead() float64 { return math.Copysign(math.Inf(1), -found.need) }

func (*shortage) Error() string { return "the demands cannot be met" }

// reach finds the nodes to which some source could send water, in any states.
type reach struct {
	net   *statement
	nodes search
	// cutOff holds the nodes with demand that are not reached, or is nil.
	cutOff *shortage
	roots  []int32
}

func newReach(net *statement) reach { return reach{net: net, nodes: newSearch(net)} }

// update sets aside the statement's demand where no source can send water, so that the rest can still be solved.
func (r *reach) update() {
	net := r.net
	copy(net.demand, net.firm)
	r.roots = append(r.roots[:0], net.sources...)
	for i, demand := range net.demand {
		if demand < 0 {
			r.roots = append(r.roots, int32(i))
		}
	}
	r.nodes.update(r.roots, func(j, to int32) bool {
		a := &net.arcs[j]
		return a.link >= 0 && (to == net.head[j] && a.upper > 0 || to == net.tail[j] && a.lower < 0)
	})
	r.cutOff = nil
	for i, reached := range r.nodes.marked {
		if !reached && net.demand[i] > 0 {
			if r.cutOff == nil {
				r.cutOff = &shortage{}
			}
			r.cutOff.Nodes, r.cutOff.Shortfall = append(r.cutOff.Nodes, i), r.cutOff.Shortfall+net.demand[i]
			r.cutOff.need, net.demand[i] = r.cutOff.Shortfall, 0
		}
	}
}
