package testnet

import "math"

// Random returns a small, awkward network: several components, isolated nodes, parallel arcs,
// self-loops, every kind of bound, and many ties. Its laws are drawn from those given, where ""
// is linear. It is feasible, and may be unbounded. Unbalance makes it likely to be infeasible.
func Random(seed uint64, maxNodes int, laws ...string) *Network {
	g := newGenerator(seed, 1)
	nodes := 1 + g.IntN(maxNodes)
	n := &Network{Supply: make([]float64, nodes)}
	unit := []float64{1, 0.1, 1.0 / 3}[g.IntN(3)]
	draw := func(most int) float64 { return unit * float64(g.IntN(most+1)) }
	open := g.IntN(3) // how many in ten bounds are infinite, halved
	for j := range g.IntN(4*nodes + 1) {
		a := Arc{Tail: g.IntN(nodes), Head: g.IntN(nodes), Linear: draw(9) - draw(2), Law: laws[g.IntN(len(laws))]}
		if g.IntN(3) == 0 {
			a.Lower = draw(4) - draw(6)
		}
		switch a.Law {
		case "power":
			a.A, a.B = g.uniform(0.1, 2), []float64{1.5, 2, 2, 2.852, 5}[g.IntN(5)]
		case "entropy":
			a.A, a.Lower = g.uniform(0.1, 5), max(0, a.Lower)
		}
		flow := a.Lower + draw(3)*float64(g.IntN(2))
		a.Upper = flow + draw(3)*float64(g.IntN(2))
		if g.IntN(5) < open {
			a.Upper = math.Inf(1)
		}
		if g.IntN(10) < open && a.Law != "entropy" {
			a.Lower = math.Inf(-1)
		}
		n.Arcs = append(n.Arcs, a)
		n.Send(j, flow)
	}
	for i, supply := range n.Supply {
		if math.Abs(supply) < 1e-9 {
			n.Supply[i] = 0
		}
	}
	return n
}

// Unbalance moves supply from the last node to the first.
func (n *Network) Unbalance(amount float64) *Network {
	if last := len(n.Supply) - 1; last > 0 {
		n.Supply[0] += amount
		n.Supply[last] -= amount
	}
	return n
}
