package reform

import (
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Plain is a problem in the only terms that the methods know: fixed supplies, gains, and smooth laws on arcs.
// Throughputs and supply ranges become arcs (plainnodes.go), weights and targets go into the laws (plainterms.go), and
// piecewise costs become an arc for each piece (plaintariffs.go). It has the same solutions, so its check is the original's.
type Plain struct {
	// Constant is the original's objective less the new one.
	Constant float64

	original, problem *model.Problem
	nodes             nodeArcs
	tariffs           []tariff
	// owner is, for each variable, the original's whose flow it carries, or -1.
	owner []int
	// linear is the linear cost of each variable.
	linear []float64
}

// IsPlain reports whether a problem needs no such step. One with gains takes it, as they may all be 1.
func IsPlain(p *model.Problem) bool {
	n := p.Network
	return (n == nil || n.Gain == nil && n.MostSupply == nil && n.Throughput == nil && n.Reference == nil) &&
		!slices.ContainsFunc(p.Terms, func(term model.Term) bool { return !law.IsPlain(term) })
}

// NewPlain restates a valid problem that has no Expressions.
func NewPlain(p *model.Problem) (*Plain, error) {
	r := *p
	r.Lower, r.Upper, r.NodeObjective = slices.Clone(p.Lower), slices.Clone(p.Upper), nil
	s := &Plain{original: p, problem: &r, owner: make([]int, len(p.Lower))}
	for j := range s.owner {
		s.owner[j] = j
	}
	terms, err := s.restateNodes()
	if err != nil {
		return nil, err
	}
	pieces, err := s.restateTerms(terms)
	if err != nil {
		return nil, err
	}
	if err := s.splitArcs(pieces); err != nil {
		return nil, err
	}
	if len(r.Lower) > len(p.Lower) {
		hideAdded(&r, p)
	}
	if p.NodeObjective != nil && s.nodes.count > 0 {
		addFunctions(&r, ofSupplies(p.NodeObjective, s.nodes.supply[0], s.nodes.supply[0]+s.nodes.count))
	}
	if p.Start != nil {
		r.Start = s.Extend(p.Start)
	}
	if p.StartMultipliers != nil {
		r.StartMultipliers = padded(p.StartMultipliers, len(r.RowLower))
	}
	return s, nil
}

// addVariable adds a flow that is part of owner's, or of none if that is -1. Its ends are given by addArc.
func (s *Plain) addVariable(owner int, lower, upper float64) int {
	r := s.problem
	r.Lower, r.Upper, s.owner = append(r.Lower, lower), append(r.Upper, upper), append(s.owner, owner)
	return len(r.Lower) - 1
}

// reserve makes room for so many more variables and their arcs.
func (s *Plain) reserve(more int) {
	r := s.problem
	r.Lower, r.Upper, s.owner = slices.Grow(r.Lower, more), slices.Grow(r.Upper, more), slices.Grow(s.owner, more)
	if n := r.Network; n != nil {
		n.Tail, n.Head = slices.Grow(n.Tail, more), slices.Grow(n.Head, more)
		if n.Gain != nil {
			n.Gain = slices.Grow(n.Gain, more)
		}
	}
}

func (s *Plain) addArc(tail, head int, gain float64) {
	n := s.problem.Network
	n.Tail, n.Head = append(n.Tail, tail), append(n.Head, head)
	if n.Gain != nil {
		n.Gain = append(n.Gain, gain)
	}
}

func (s *Plain) addNode() int {
	n := s.problem.Network
	n.Supply = append(n.Supply, 0)
	return len(n.Supply) - 1
}

func padded(values []float64, length int) []float64 {
	longer := make([]float64, length)
	copy(longer, values)
	return longer
}

// Problem returns the plain problem.
func (s *Plain) Problem() *model.Problem { return s.problem }

// HasBreaks reports whether the original has piecewise costs.
func (s *Plain) HasBreaks() bool { return len(s.tariffs) > 0 }

// Extend returns the plain problem's variables at a point of the original.
func (s *Plain) Extend(x []float64) []float64 {
	extended := padded(x, len(s.owner))
	s.nodes.fill(s.original.Network, extended)
	for _, t := range s.tariffs {
		t.fill(extended)
	}
	for j, value := range extended {
		extended[j] = vec.Clamp(value, s.problem.Lower[j], s.problem.Upper[j])
	}
	return extended
}

// Totals returns the plain problem's variables with each piecewise arc's whole flow in its own place.
// The original's come first.
func (s *Plain) Totals(x []float64) []float64 {
	totals := slices.Clone(x[:len(s.owner)])
	for _, t := range s.tariffs {
		totals[t.arc] = t.total(x)
	}
	return totals
}

// totalOn is one entry of Totals.
func (s *Plain) totalOn(arc int, x []float64) float64 {
	if k, found := slices.BinarySearchFunc(s.tariffs, arc, func(t tariff, arc int) int { return t.arc - arc }); found {
		return s.tariffs[k].total(x)
	}
	return x[arc]
}

// Forward gives the added arcs their flows, and the reduced costs that the potentials imply.
func (s *Plain) Forward(start *run.Point) *run.Point {
	r := s.problem
	point := &run.Point{
		X: s.Extend(start.X), Multipliers: padded(start.Multipliers, len(r.RowLower)), ReducedCosts: padded(start.ReducedCosts, len(r.Lower)), Penalty: start.Penalty,
	}
	if r.Network == nil {
		return point
	}
	n, potentials := r.Network, padded(start.Potentials, len(r.Network.Supply))
	s.nodes.fillPotentials(potentials)
	force := make([]float64, len(r.Lower)) // of the linear rows
	for k := 0; r.Linear != nil && k < len(r.Linear.Values); k++ {
		force[r.Linear.Cols[k]] += r.Linear.Values[k] * point.Multipliers[r.Linear.Rows[k]]
	}
	reprice := func(j int) {
		reduced := s.linear[j] - (potentials[n.Tail[j]] - graph.Gain(n, j)*potentials[n.Head[j]]) - force[j]
		point.ReducedCosts[j] = 0
		if reduced > 0 && point.X[j] == r.Lower[j] || reduced < 0 && point.X[j] == r.Upper[j] {
			point.ReducedCosts[j] = reduced
		}
	}
	for _, t := range s.tariffs {
		if t.inSeries {
			last := t.pieces[0].variable
			potentials[n.Tail[last]] = graph.Gain(n, last)*potentials[n.Head[last]] + t.slopeAt(point.X[t.arc])
		} else {
			reprice(t.arc)
		}
	}
	for j := len(s.original.Lower); j < len(r.Lower); j++ {
		reprice(j)
	}
	point.Potentials = potentials
	return point
}

// Back returns the outcome in the original's nodes, arcs and rows. It stays Checked, and its objective lacks the Constant.
func (s *Plain) Back(outcome *run.Outcome) *run.Outcome {
	back, variables, rows := *outcome, len(s.original.Lower), len(s.original.RowLower)
	back.X, back.Multipliers = slices.Clip(s.Totals(outcome.X)[:variables]), slices.Clone(outcome.Multipliers[:rows])
	reduced := slices.Clone(outcome.ReducedCosts)
	for _, t := range s.tariffs {
		reduced[t.arc] = t.reducedCost(outcome.ReducedCosts)
	}
	back.ReducedCosts = slices.Clip(reduced[:variables])
	back.Potentials = s.nodes.referred(s.original.Network, s.nodes.grounded(outcome.Potentials))
	if outcome.Ray != nil {
		ray := slices.Clone(outcome.Ray)
		for _, t := range s.tariffs {
			ray[t.arc] = t.sum(outcome.Ray)
		}
		back.Ray = slices.Clip(ray[:variables])
	}
	back.Cycle = nil
	if !slices.ContainsFunc(outcome.Cycle, s.isSupply) { // through a supply range it is only a path
		back.Cycle = s.owners(outcome.Cycle)
	}
	if found := outcome.Infeasibility; found != nil {
		back.Infeasibility = s.infeasibility(found)
	}
	return &back
}

func (s *Plain) isSupply(arc int) bool { return slices.Contains(s.nodes.supply, arc) }

// owners lists, once each and in the same order, the original's arcs that some arcs are a part of.
func (s *Plain) owners(arcs []int) (owners []int) {
	seen := make([]bool, len(s.original.Lower))
	for _, arc := range arcs {
		if j := s.owner[arc]; j >= 0 && !seen[j] {
			owners, seen[j] = append(owners, j), true
		}
	}
	return owners
}

func (s *Plain) infeasibility(found *model.Infeasibility) *model.Infeasibility {
	rows := len(s.original.RowLower)
	back := &model.Infeasibility{Shortfall: found.Shortfall, Arcs: s.owners(found.Arcs)}
	slices.Sort(back.Arcs)
	back.Rows = slices.DeleteFunc(slices.Clone(found.Rows), func(i int) bool { return i >= rows })
	if found.Multipliers == nil && found.Potentials == nil {
		return back
	}
	back.Multipliers = slices.Clone(found.Multipliers[:rows])
	back.Potentials, back.ThroughputPrices = s.nodes.grounded(found.Potentials), s.nodes.throughputPrices(found.Potentials)
	for i, potential := range back.Potentials {
		if len(found.Nodes) > 0 && (potential != 0 || back.ThroughputPrices != nil && back.ThroughputPrices[i] != 0) {
			back.Nodes = append(back.Nodes, i)
		}
	}
	return back
}

// AddNodeResults gives a result the supplies that were used and the prices of throughput, from the plain problem's outcome.
func (s *Plain) AddNodeResults(result *model.Result, outcome *run.Outcome) {
	n := s.original.Network
	if n == nil {
		return
	}
	if n.MostSupply != nil {
		result.Supply = slices.Clone(n.Supply)
		for i, arc := range s.nodes.supply {
			if arc >= 0 {
				result.Supply[i] = s.totalOn(arc, outcome.X)
			}
		}
	}
	result.ThroughputPrices = s.nodes.throughputPrices(outcome.Potentials)
	for i, arc := range s.nodes.through {
		if arc >= 0 {
			result.ThroughputPrices[i] = min(0, outcome.ReducedCosts[arc])
		}
	}
}
