package recognise

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Restate returns a problem over the network. p is the problem that the network was found in,
// or one with the same rows and another statement of the objective.
func (n *Network) Restate(p *model.Problem) *model.Problem {
	network := &model.Network{Tail: n.tail, Head: n.head, Supply: make([]float64, len(n.rows))}
	r := &model.Problem{Network: network, Lower: slices.Clip(p.Lower), Upper: slices.Clip(p.Upper), Terms: p.Terms}
	for node := ground + 1; node < len(n.rows); node++ {
		lower, upper := p.RowLower[n.rows[node]]/n.scale[node], p.RowUpper[n.rows[node]]/n.scale[node]
		if p.RowLower[n.rows[node]] == p.RowUpper[n.rows[node]] {
			network.Supply[node] = lower
			continue
		}
		network.Tail, network.Head = append(network.Tail, ground), append(network.Head, node)
		r.Lower, r.Upper = append(r.Lower, min(lower, upper)), append(r.Upper, max(lower, upper))
	}
	for node, lowest := range graph.Components(network) {
		if lowest == ground && node != ground {
			network.Supply[ground] -= network.Supply[node]
		}
	}
	if len(n.slacks) > 0 {
		r.Terms = confined(p.Terms, len(p.Lower))
	}
	if p.Start != nil {
		r.Start = n.flows(p.Start)
	}
	n.restateSides(p, r)
	n.restateCallbacks(p, r)
	return r
}

// confined keeps terms that cover every arc off the slack arcs.
func confined(terms []model.Term, variables int) []model.Term {
	all := make([]int, variables)
	for j := range all {
		all[j] = j
	}
	terms = slices.Clone(terms)
	for k := range terms {
		if terms[k].Arcs == nil {
			terms[k].Arcs = all
		}
	}
	return terms
}

// flows extends x by the flows on the slack arcs.
func (n *Network) flows(x []float64) []float64 {
	outflow := make([]float64, len(n.rows))
	for j, flow := range x {
		outflow[n.tail[j]] += flow
		outflow[n.head[j]] -= flow
	}
	return slices.Concat(x, vec.Gather(outflow, n.slacks))
}

// sideOf returns each row's place among the side rows, counted from one.
func (n *Network) sideOf() []int {
	place := make([]int, len(n.problem.RowLower))
	for k, i := range n.sides {
		place[i] = k + 1
	}
	return place
}

func (n *Network) restateSides(p, r *model.Problem) {
	if len(n.sides) == 0 {
		return
	}
	r.RowLower, r.RowUpper, r.Linear = vec.Gather(p.RowLower, n.sides), vec.Gather(p.RowUpper, n.sides), &model.Matrix{}
	if p.StartMultipliers != nil {
		r.StartMultipliers = vec.Gather(p.StartMultipliers, n.sides)
	}
	place, a := n.sideOf(), r.Linear
	for k, i := range p.Linear.Rows {
		if place[i] > 0 {
			a.Rows, a.Cols, a.Values = append(a.Rows, place[i]-1), append(a.Cols, p.Linear.Cols[k]), append(a.Values, p.Linear.Values[k])
		}
	}
	if p.Rows == nil {
		return
	}
	var kept []int
	r.JacobianPattern = &model.Pattern{}
	for k, i := range p.JacobianPattern.Rows {
		if pattern := r.JacobianPattern; place[i] > 0 {
			kept, pattern.Rows, pattern.Cols = append(kept, k), append(pattern.Rows, place[i]-1), append(pattern.Cols, p.JacobianPattern.Cols[k])
		}
	}
	r.Rows = picking(p.Rows, len(p.Lower), len(p.RowLower), n.sides)
	r.Jacobian = picking(p.Jacobian, len(p.Lower), len(p.JacobianPattern.Rows), kept)
}

// picking returns some of the outputs of a function of the first variables.
func picking(function func(x, values []float64) error, variables, outputs int, picked []int) func(x, values []float64) error {
	all := make([]float64, outputs)
	return func(x, values []float64) error {
		err := function(x[:variables], all)
		for k, index := range picked {
			values[k] = all[index]
		}
		return err
	}
}

// restateCallbacks hides the slack arcs from the objective and the Hessian, and gives the
// Hessian its row weights in their own order.
func (n *Network) restateCallbacks(p, r *model.Problem) {
	count := len(p.Lower)
	if p.Objective != nil {
		r.Objective = func(x []float64) (float64, error) { return p.Objective(x[:count]) }
		r.Gradient = func(x, gradient []float64) error {
			clear(gradient[count:])
			return p.Gradient(x[:count], gradient[:count])
		}
	}
	if r.Objective == nil && r.Rows == nil {
		return
	}
	weights := make([]float64, len(p.RowLower))
	spread := func(sideWeights []float64) []float64 {
		for k, i := range n.sides {
			weights[i] = sideWeights[k]
		}
		return weights
	}
	if r.HessianPattern = p.HessianPattern; p.Hessian != nil {
		r.Hessian = func(x []float64, weight float64, sideWeights, values []float64) error {
			return p.Hessian(x[:count], weight, spread(sideWeights), values)
		}
	}
	if p.HessianProduct != nil {
		r.HessianProduct = func(x []float64, weight float64, sideWeights, v, out []float64) error {
			clear(out[count:])
			return p.HessianProduct(x[:count], weight, spread(sideWeights), v[:count], out[:count])
		}
	}
}

// Expand turns a result of the general problem, which may be nil, into one of the restated problem.
func (n *Network) Expand(general *model.Result) *model.Result {
	if general == nil {
		return nil
	}
	r := *general
	r.X, r.Multipliers, r.Potentials = n.flows(general.X), vec.Gather(general.Multipliers, n.sides), make([]float64, len(n.rows))
	for node := ground + 1; node < len(n.rows); node++ {
		r.Potentials[node] = general.Multipliers[n.rows[node]] * n.scale[node]
	}
	r.ReducedCosts = slices.Concat(general.ReducedCosts, vec.Gather(r.Potentials, n.slacks))
	return &r
}

// Fold turns a finished result of the restated problem into one of the general problem.
func (n *Network) Fold(restated *model.Result) *model.Result {
	r, count := *restated, len(n.problem.Lower)
	r.X, r.ReducedCosts = slices.Clone(restated.X[:count]), slices.Clone(restated.ReducedCosts[:count])
	r.Potentials, r.Multipliers, r.Cycle = nil, make([]float64, len(n.problem.RowLower)), nil
	for node := ground + 1; node < len(n.rows); node++ {
		r.Multipliers[n.rows[node]] = restated.Potentials[node] / n.scale[node]
	}
	for k, i := range n.sides {
		r.Multipliers[i] = restated.Multipliers[k]
	}
	if r.Status != model.EvaluationError {
		r.Message = "" // it speaks of nodes and arcs
	}
	if restated.Infeasibility != nil {
		r.Infeasibility = n.foldInfeasibility(restated.Infeasibility)
	}
	return &r
}

// foldInfeasibility names the rows of a cut. The ground has no row, so a set that holds it is
// replaced by the rest of its component, which has the same boundary.
func (n *Network) foldInfeasibility(found *model.Infeasibility) *model.Infeasibility {
	nodes := found.Nodes
	if slices.Contains(nodes, ground) {
		inside := make([]bool, len(n.rows))
		for _, node := range nodes {
			inside[node] = true
		}
		network := n.Restate(n.problem).Network
		nodes = nil
		for node, lowest := range graph.Components(network) {
			if lowest == ground && !inside[node] {
				nodes = append(nodes, node)
			}
		}
	}
	folded := &model.Infeasibility{Shortfall: found.Shortfall}
	for _, node := range nodes {
		folded.Rows = append(folded.Rows, n.rows[node])
	}
	for _, side := range found.Rows {
		folded.Rows = append(folded.Rows, n.sides[side])
	}
	slices.Sort(folded.Rows)
	return folded
}
