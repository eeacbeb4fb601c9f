package testnet

import (
	"slices"

	"nlpnet/core/model"
)

// AsRows returns a network problem with linear side rows as a general one: each node's balance
// is a row after the side rows.
func AsRows(p *model.Problem) *model.Problem {
	g, first, a := *p, len(p.RowLower), &model.Matrix{}
	if p.Linear != nil {
		a.Rows, a.Cols, a.Values = slices.Clone(p.Linear.Rows), slices.Clone(p.Linear.Cols), slices.Clone(p.Linear.Values)
	}
	for j, tail := range p.Network.Tail {
		if head := p.Network.Head[j]; head != tail {
			a.Rows, a.Cols, a.Values = append(a.Rows, first+tail, first+head), append(a.Cols, j, j), append(a.Values, 1, -1)
		}
	}
	g.Network, g.Linear = nil, a
	g.RowLower, g.RowUpper = slices.Concat(p.RowLower, p.Network.Supply), slices.Concat(p.RowUpper, p.Network.Supply)
	return &g
}

// AddSides gives a network seeded side rows, which some flows meet and others do not. Every
// second one is curved, if that is asked for.
func (n *Network) AddSides(seed uint64, count int, curved bool) *Network {
	g := newGenerator(seed, 4)
	for row := range min(count, len(n.Arcs)) {
		width := 1 + g.IntN(min(4, len(n.Arcs)))
		side := Side{Arcs: g.Perm(len(n.Arcs))[:width:width], Lower: g.uniform(-8, 1)}
		side.Upper = side.Lower + g.uniform(0, 16)
		for range side.Arcs {
			square := 0.0
			if curved && row%2 == 0 {
				square = g.uniform(0.1, 1)
			}
			side.Linear, side.Square = append(side.Linear, g.uniform(-1, 2)), append(side.Square, square)
		}
		n.Sides = append(n.Sides, side)
	}
	return n
}
