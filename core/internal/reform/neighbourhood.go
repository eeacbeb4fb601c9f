package reform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/cost"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// A constraint with an entry for more than one arc in hubShare, and over leastHub entries, is a hub. It is near
// everything, as a sea or an annual budget is, so no neighbourhood grows through it.
const hubShare, leastHub = 64, 200

func isHubDegree(entries, arcs int) bool { return entries > max(leastHub, arcs/hubShare) }

// Neighbourhood is the part of a network near a point's violations. Every other arc is held at its flow.
//
// It keeps some constraints with all their arcs, and the hubs with those arcs alone. An arc on its rim is also in a
// constraint that is left out. That one is priced at its old multiplier, and a proximal term ties the arc to its old flow,
// as in an augmented Lagrangian. So if the solution differs from the point only inside the rim, this one's is the same.
type Neighbourhood struct {
	problem model.Problem
	point   *run.Point
	kept    []bool // by constraint
	// These are the original's, in the new order. A ground node comes after them, and a loop that balances it.
	arcs, nodes, rows []int
}

// Neighbourhood returns the problem on about so many arcs, the nearest to the errors above least. It takes in the whole
// of each part of last, which may be nil, that it reaches. It returns nil if there are no such errors, or they alone
// need more than half as many arcs. The problem's terms must be built-in laws.
func (v *Violations) Neighbourhood(least float64, arcs int, last *Neighbourhood) *Neighbourhood {
	p, nodes := v.problem, len(v.point.Potentials)
	kept, free := v.search(least, arcs, last)
	if kept == nil {
		return nil
	}
	implied := impliedHub(p.Network)
	if implied >= 0 {
		kept[implied] = false
	}
	n := &Neighbourhood{point: v.point, kept: kept}
	var arcNumber, nodeNumber, rowNumber []int
	n.arcs, arcNumber = marked(free)
	n.nodes, nodeNumber = marked(kept[:nodes])
	n.rows, rowNumber = marked(kept[nodes:])

	ground, r := len(n.nodes), &n.problem
	r.Network = &model.Network{Supply: append(vec.Gather(p.Network.Supply, n.nodes), 0)}
	end := func(node int) int {
		if kept[node] {
			return nodeNumber[node]
		}
		return ground
	}
	addArc := func(tail, head int, gain float64) {
		r.Network.Tail, r.Network.Head, r.Network.Gain = append(r.Network.Tail, tail), append(r.Network.Head, head), append(r.Network.Gain, gain)
	}
	for _, j := range n.arcs {
		addArc(end(p.Network.Tail[j]), end(p.Network.Head[j]), graph.Gain(p.Network, j))
	}
	addArc(ground, ground, 2)
	r.Lower, r.Upper = append(vec.Gather(p.Lower, n.arcs), math.Inf(-1)), append(vec.Gather(p.Upper, n.arcs), math.Inf(1))
	r.RowLower, r.RowUpper, r.Linear = vec.Gather(p.RowLower, n.rows), vec.Gather(p.RowUpper, n.rows), &model.Matrix{}

	multipliers := slices.Concat(v.point.Potentials, v.point.Multipliers)
	linear, proximal := make([]float64, len(r.Lower)), make([]float64, len(r.Lower))
	stiffness := max(v.price, vec.Norm1(v.point.Potentials)/float64(nodes)) / v.flow
	eachEntry(p, func(c, j int, weight float64) {
		switch {
		case free[j] && !kept[c]:
			linear[arcNumber[j]] -= weight * multipliers[c]
			if c != implied {
				proximal[arcNumber[j]] = stiffness
			}
		case free[j] && c >= nodes:
			addEntry(r.Linear, rowNumber[c-nodes], arcNumber[j], weight)
		case !free[j] && kept[c] && c >= nodes:
			r.RowLower[rowNumber[c-nodes]] -= weight * v.point.X[j]
			r.RowUpper[rowNumber[c-nodes]] -= weight * v.point.X[j]
		case !free[j] && kept[c]:
			r.Network.Supply[nodeNumber[c]] -= weight * v.point.X[j]
		}
	})
	for k, j := range n.arcs {
		linear[k] -= 2 * proximal[k] * v.point.X[j]
	}
	r.Terms = append(termsOn(p.Terms, arcNumber), cost.Linear(linear), cost.Quadratic(proximal))
	return n
}

// impliedHub returns the largest hub of a lossless network, or -1. Its balance follows from all the others, so it is
// priced with no proximal term. If it were kept, the rim's net flow could not change, and the hub's potential would.
func impliedHub(network *model.Network) int {
	if network.Gain != nil {
		return -1
	}
	degree := make([]float64, len(network.Supply))
	for e := range graph.Entries(network) {
		degree[e.Node]++
	}
	if hub := floats.MaxIdx(degree); isHubDegree(int(degree[hub]), len(network.Tail)) {
		return hub
	}
	return -1
}

// search marks constraints, breadth first from the errors, until it has freed so many arcs.
func (v *Violations) search(least float64, wanted int, last *Neighbourhood) (kept, free []bool) {
	constraints, arcs := len(v.errors)-len(v.point.X), len(v.point.X)
	var from, to []int32 // of a graph whose nodes are the constraints and then the arcs
	eachEntry(v.problem, func(c, j int, _ float64) { from, to = append(from, int32(c)), append(to, int32(constraints+j)) })
	entries := graph.NewIncidence(len(v.errors), from, to)
	isHub := func(c int32) bool { return isHubDegree(len(entries.At(c)), arcs) }

	kept, free = make([]bool, constraints), make([]bool, arcs)
	var queue, again []int32 // again has those of the last neighbourhood, which go first
	freed := 0
	release := func(j int) {
		if free[j] {
			return
		}
		free[j], freed = true, freed+1
		for _, e := range entries.At(int32(constraints + j)) {
			if c := from[e]; last != nil && last.kept[c] {
				again = append(again, c)
			} else {
				queue = append(queue, c)
			}
		}
	}
	keep := func(c int32) {
		if !kept[c] && !isHub(c) {
			for _, e := range entries.At(c) {
				release(int(to[e]) - constraints)
			}
		}
		kept[c] = true
	}
	for c, size := range v.errors[:constraints] {
		if size > least {
			keep(int32(c))
		}
	}
	for j, size := range v.errors[constraints:] {
		if size > least {
			release(j)
		}
	}
	if freed == 0 || 2*freed > wanted {
		return nil, nil
	}
	for len(again) > 0 || len(queue) > 0 && freed < wanted {
		next := &queue
		if len(again) > 0 {
			next = &again
		}
		c := (*next)[0]
		*next = (*next)[1:]
		keep(c)
	}
	// An arc among hubs and leaves alone, such as a sea's supply, takes up what the hubs are sent.
	isHubOrLeaf := func(c int32) bool { return isHub(c) || len(entries.At(c)) == 1 }
	for j := range arcs {
		if !slices.ContainsFunc(entries.At(int32(constraints+j)), func(e int32) bool { return !isHubOrLeaf(from[e]) }) {
			release(j)
		}
	}
	for _, c := range slices.Concat(queue, again) {
		kept[c] = kept[c] || isHubOrLeaf(c)
	}
	return kept, free
}

// marked lists the marked indices, and gives each index its place in that list, or -1.
func marked(marks []bool) (indices, places []int) {
	places = make([]int, len(marks))
	for k, mark := range marks {
		places[k] = -1
		if mark {
			places[k], indices = len(indices), append(indices, k)
		}
	}
	return indices, places
}

// termsOn restricts built-in laws to the arcs that have a place.
func termsOn(terms []model.Term, places []int) (restricted []model.Term) {
	for _, term := range terms {
		if term.Arcs == nil {
			term.Arcs = upTo(len(places))
		}
		own := model.Term{Law: term.Law, Parameters: make([][]float64, len(term.Parameters))}
		for k, j := range term.Arcs {
			if places[j] < 0 {
				continue
			}
			own.Arcs = append(own.Arcs, places[j])
			for c, column := range term.Parameters {
				own.Parameters[c] = append(own.Parameters[c], vec.Entry(column, k, 0))
			}
		}
		if own.Arcs != nil {
			restricted = append(restricted, own)
		}
	}
	return restricted
}

// Problem returns the smaller network.
func (n *Neighbourhood) Problem() *model.Problem { return &n.problem }

// Forward returns nil, as the point is at its worst here.
func (*Neighbourhood) Forward(*run.Point) *run.Point { return nil }

// Back returns the point with its neighbourhood replaced.
func (n *Neighbourhood) Back(outcome *run.Outcome) *run.Outcome {
	replaced := func(whole, part []float64, places []int) []float64 {
		whole = slices.Clone(whole)
		for k, place := range places {
			whole[place] = part[k]
		}
		return whole
	}
	return unchecked(outcome, run.Point{
		X: replaced(n.point.X, outcome.X, n.arcs), ReducedCosts: replaced(n.point.ReducedCosts, outcome.ReducedCosts, n.arcs),
		Potentials:  replaced(n.point.Potentials, outcome.Potentials, n.nodes),
		Multipliers: replaced(n.point.Multipliers, outcome.Multipliers, n.rows),
	})
}
