package recognise

import (
	"math"

	"nlpnet/core/model"
)

const (
	// Gains are looked for from gainVariables on, since a smaller problem is as quickly solved by its rows.
	gainVariables = 1000
	// Almost any sparse rows hold some network with gains, so one is worthwhile only with gainNodesPerSide nodes for each side row.
	gainNodesPerSide = 50
	// A variable that does not take exactly its flow from one node to another costs a node of its own. fedPerNode of those
	// for each row keep the network of the rows' size.
	fedPerNode = 3
)

// findWithGains returns a network in which each variable has at most two entries, of opposite signs and any sizes, or nil.
func findWithGains(p *model.Problem, a *byRows, usable []bool, constraining int) *Network {
	enough := func(nodes int) bool { return nodes >= gainNodesPerSide*(constraining-nodes) }
	if len(p.Lower) < gainVariables || !enough(count(usable)) {
		return nil
	}
	n := a.orient(p, a.candidates(p, usable, false))
	if !enough(len(n.Rows)-1) || 2*n.loops() > len(n.Tail) {
		return nil
	}
	n.Takes, n.Brings = make([]float64, len(n.Tail)), make([]float64, len(n.Tail))
	for node := Ground + 1; node < len(n.Rows); node++ {
		n.Scale[node] = commonest(a.row(n.Rows[node]), n.Scale[node])
		for _, e := range a.row(n.Rows[node]) {
			if weight := e.value / n.Scale[node]; weight > 0 {
				n.Takes[e.column] = weight
			} else {
				n.Brings[e.column] = -weight
			}
		}
	}
	fed, free := 0, 0
	for j, takes := range n.Takes {
		if takes != 0 && (takes != 1 || n.Brings[j] == 0) {
			fed++
		}
		if math.IsInf(p.Lower[j], -1) && math.IsInf(p.Upper[j], 1) {
			free++
		}
	}
	// The general barrier is quicker on dense rows, and on equations that mostly free variables meet in a step or two.
	if fed > fedPerNode*len(n.Rows) || 2*free > len(n.Takes) {
		return nil
	}
	return n
}

// commonest returns the value of most of a row's entries of one sign, by Boyer and Moore's vote. As its scale, it has most
// of the arcs that leave the node take exactly their flow.
func commonest(row []entry, fallback float64) float64 {
	leader, lead := fallback, 0
	for _, e := range row {
		switch {
		case (e.value > 0) != (fallback > 0):
		case lead == 0:
			leader, lead = e.value, 1
		case e.value == leader:
			lead++
		default:
			lead--
		}
	}
	return leader
}
