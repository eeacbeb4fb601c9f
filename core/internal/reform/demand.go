package reform

import (
	"slices"

	"nlpnet/core/model"
)

// Entries returns, for each arc of the plain network, the original arc that a route enters by it, or -1.
// A route takes exactly one such arc each time that it takes the original. The original has no ranges or throughputs.
func (s *Plain) Entries() []int { return s.ownersAt(s.problem.Network.Tail) }

// Owners returns the original arc of each arc of the plain network.
func (s *Plain) Owners() []int { return s.owner }

func (s *Plain) ownersAt(ends []int) []int {
	owners := slices.Clone(s.owner)
	for arc, node := range ends {
		if node >= len(s.original.Network.Supply) {
			owners[arc] = -1
		}
	}
	return owners
}

// Demand carries the zones, tolls and turns of a demand over to the plain network.
func (s *Plain) Demand(d *model.Demand) *model.Demand {
	plain := &model.Demand{Zones: d.Zones, Centroids: d.Centroids, Classes: slices.Clone(d.Classes)}
	if d.Zones == nil {
		for node := range s.original.Network.Supply {
			plain.Zones = append(plain.Zones, node)
		}
	}
	byOwner := func(owners []int) [][]int {
		arcs := make([][]int, len(s.original.Lower))
		for arc, j := range owners {
			if j >= 0 {
				arcs[j] = append(arcs[j], arc)
			}
		}
		return arcs
	}
	entries, exits := byOwner(s.Entries()), byOwner(s.ownersAt(s.problem.Network.Head))
	for k, class := range d.Classes {
		plain.Classes[k].Toll = make([]float64, len(s.owner))
		for j, toll := range class.Toll {
			for _, arc := range entries[j] {
				plain.Classes[k].Toll[arc] = toll
			}
		}
	}
	for _, turn := range d.Turns {
		for _, from := range exits[turn.From] {
			for _, to := range entries[turn.To] {
				plain.Turns = append(plain.Turns, model.Turn{From: from, To: to, Penalty: turn.Penalty})
			}
		}
	}
	return plain
}

// BackRouted restates the arcs of a result of routing in the original's terms. A piecewise arc has a toll only if all its pieces are full.
func (s *Plain) BackRouted(result *model.Result) {
	arcs, reduced := len(s.original.Lower), slices.Clone(result.ReducedCosts)
	for _, t := range s.tariffs {
		least := result.ReducedCosts[t.pieces[0].variable]
		for _, piece := range t.pieces {
			least = max(least, result.ReducedCosts[piece.variable])
		}
		reduced[t.arc] = least
		if t.inSeries {
			reduced[t.arc] += result.ReducedCosts[t.arc]
		}
	}
	result.X, result.ReducedCosts, result.Objective = s.Totals(result.X)[:arcs], reduced[:arcs], result.Objective+s.Constant
	if found := result.Infeasibility; found != nil {
		found.Arcs = s.fullArcs(found.Arcs)
	}
}

// fullArcs returns the original arcs that can take no more, given the plain ones that cannot.
func (s *Plain) fullArcs(plain []int) (arcs []int) {
	full := make([]bool, len(s.owner))
	for _, arc := range plain {
		full[arc] = true
	}
	for _, t := range s.tariffs {
		all := true
		for _, piece := range t.pieces {
			all = all && full[piece.variable]
		}
		full[t.arc] = all || t.inSeries && full[t.arc]
	}
	for arc := range s.original.Lower {
		if full[arc] {
			arcs = append(arcs, arc)
		}
	}
	return arcs
}
