package reform

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// rowsAsNetwork is a general problem stated over a network that was found among its rows.
type rowsAsNetwork struct {
	*recognise.Network
	original, restated *model.Problem
	feeders            []feeder
}

// RowsAsNetwork makes nodes of the rows that are balances, and gives each inequality among them a slack arc.
func RowsAsNetwork(p *model.Problem, found *recognise.Network) Step {
	n := &rowsAsNetwork{Network: found, original: p}
	r := &model.Problem{Lower: slices.Clip(p.Lower), Upper: slices.Clip(p.Upper), Terms: p.Terms}
	if n.Takes == nil {
		n.connect(p, r)
	} else {
		n.connectWithGains(p, r)
	}
	if len(r.Lower) > len(p.Lower) {
		r.Terms = confined(p.Terms, len(p.Lower))
	}
	if p.Start != nil {
		r.Start = n.flows(p.Start)
	}
	n.restateSides(p, r)
	n.restateCallbacks(p, r)
	n.restated = r
	return n
}

func (n *rowsAsNetwork) connect(p, r *model.Problem) {
	network := &model.Network{Tail: n.Tail, Head: n.Head, Supply: make([]float64, len(n.Rows))}
	r.Network = network
	for node := recognise.Ground + 1; node < len(n.Rows); node++ {
		lower, upper := p.RowLower[n.Rows[node]]/n.Scale[node], p.RowUpper[n.Rows[node]]/n.Scale[node]
		if p.RowLower[n.Rows[node]] == p.RowUpper[n.Rows[node]] {
			network.Supply[node] = lower
			continue
		}
		network.Tail, network.Head = append(network.Tail, recognise.Ground), append(network.Head, node)
		r.Lower, r.Upper = append(r.Lower, min(lower, upper)), append(r.Upper, max(lower, upper))
	}
	for node, lowest := range graph.Components(network) {
		if lowest == recognise.Ground && node != recognise.Ground {
			network.Supply[recognise.Ground] -= network.Supply[node]
		}
	}
}

func (n *rowsAsNetwork) Problem() *model.Problem { return n.restated }

// confined keeps terms that cover every arc off the slack arcs.
func confined(terms []model.Term, variables int) []model.Term {
	all := upTo(variables)
	terms = slices.Clone(terms)
	for k := range terms {
		if terms[k].Arcs == nil {
			terms[k].Arcs = all
		}
	}
	return terms
}

// flows extends x by the flows on the slack arcs and the feeders.
func (n *rowsAsNetwork) flows(x []float64) []float64 {
	outflow := make([]float64, len(n.Rows))
	for j, flow := range x {
		outflow[n.Tail[j]] += vec.Entry(n.Takes, j, 1) * flow
		outflow[n.Head[j]] -= vec.Entry(n.Brings, j, 1) * flow
	}
	flows := slices.Concat(x, vec.Gather(outflow, n.Slacks))
	for _, f := range n.feeders {
		flows = append(flows, f.multiple*x[f.variable])
	}
	return flows
}

// sideOf returns each row's place among the side rows, counted from one.
func (n *rowsAsNetwork) sideOf() []int {
	place := make([]int, len(n.original.RowLower))
	for k, i := range n.Sides {
		place[i] = k + 1
	}
	return place
}

func (n *rowsAsNetwork) restateSides(p, r *model.Problem) {
	if len(n.Sides) == 0 {
		return
	}
	r.RowLower, r.RowUpper, r.Linear = vec.Gather(p.RowLower, n.Sides), vec.Gather(p.RowUpper, n.Sides), &model.Matrix{}
	if p.StartMultipliers != nil {
		r.StartMultipliers = vec.Gather(p.StartMultipliers, n.Sides)
	}
	place, a := n.sideOf(), r.Linear
	for k, i := range p.Linear.Rows {
		if place[i] > 0 {
			addEntry(a, place[i]-1, p.Linear.Cols[k], p.Linear.Values[k])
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
	r.Rows = picking(p.Rows, len(p.Lower), len(p.RowLower), n.Sides)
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
func (n *rowsAsNetwork) restateCallbacks(p, r *model.Problem) {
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
		for k, i := range n.Sides {
			weights[i] = sideWeights[k]
		}
		return weights
	}
	r.HessianPattern = p.HessianPattern
	if p.Hessian != nil {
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

func (n *rowsAsNetwork) Forward(general *run.Point) *run.Point {
	r := *general
	r.X, r.Multipliers, r.Potentials = n.flows(general.X), vec.Gather(general.Multipliers, n.Sides), make([]float64, len(n.Rows))
	for node := recognise.Ground + 1; node < len(n.Rows); node++ {
		r.Potentials[node] = general.Multipliers[n.Rows[node]] * n.Scale[node]
	}
	r.ReducedCosts = padded(slices.Concat(general.ReducedCosts, vec.Gather(r.Potentials, n.Slacks)), len(r.X))
	r.Potentials = n.withFedPotentials(r.Potentials)
	return &r
}

func (n *rowsAsNetwork) Back(restated *run.Outcome) *run.Outcome {
	r := unchecked(restated, zeroPoint(n.original))
	copy(r.X, restated.X)
	copy(r.ReducedCosts, restated.ReducedCosts)
	for node := recognise.Ground + 1; node < len(n.Rows); node++ {
		r.Multipliers[n.Rows[node]] = restated.Potentials[node] / n.Scale[node]
	}
	for k, i := range n.Sides {
		r.Multipliers[i] = restated.Multipliers[k]
	}
	r.Evidence = restated.Evidence
	if restated.Ray != nil {
		r.Ray = slices.Clone(restated.Ray[:len(r.X)])
	}
	if restated.Infeasibility != nil {
		r.Infeasibility = n.infeasibleRows(restated.Infeasibility)
	}
	return r
}

// infeasibleRows restates a cut or a Farkas vector by the rows. The ground has no row, so its potential is taken from
// all those of its component. That replaces a cut that holds it by the other side, which has the same boundary.
func (n *rowsAsNetwork) infeasibleRows(found *model.Infeasibility) *model.Infeasibility {
	folded := &model.Infeasibility{Shortfall: found.Shortfall, Rows: vec.Gather(n.Sides, found.Rows)}
	if found.Potentials == nil {
		return folded
	}
	folded.Multipliers = make([]float64, len(n.original.RowLower))
	for k, i := range n.Sides {
		folded.Multipliers[i] = found.Multipliers[k]
	}
	for node, lowest := range graph.Components(n.restated.Network)[:len(n.Rows)] {
		potential := found.Potentials[node]
		if lowest == recognise.Ground {
			potential -= found.Potentials[recognise.Ground]
		}
		if potential == 0 {
			continue
		}
		folded.Multipliers[n.Rows[node]] = potential / n.Scale[node]
		if len(found.Nodes) > 0 {
			folded.Rows = append(folded.Rows, n.Rows[node])
		}
	}
	slices.Sort(folded.Rows)
	return folded
}
