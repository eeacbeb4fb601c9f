package testnet

import (
	"math"
	"math/rand/v2"
)

// Families names the kinds of network that Family makes: those of bench/networks.py,
// drawn from Go's generator.
var Families = []string{"grid_pipes", "grid_congested", "random_quadratic", "random_linear", "banded_balancing", "side_constrained"}

// Family returns a seeded network of about the given number of arcs.
func Family(name string, arcs int, seed uint64) *Network {
	g := newGenerator(seed, 0)
	return map[string]func(int) *Network{
		"grid_pipes": g.pipes, "grid_congested": g.congested, "random_quadratic": g.quadratic,
		"random_linear": g.linear, "banded_balancing": g.balancing, "side_constrained": g.sideConstrained,
	}[name](arcs)
}

type generator struct{ *rand.Rand }

func newGenerator(seed, stream uint64) generator {
	return generator{rand.New(rand.NewPCG(seed, stream))}
}

func (g generator) uniform(from, to float64) float64 { return from + (to-from)*g.Float64() }

func grid(nodes int, twoWay bool) *Network {
	side := int(math.Round(math.Sqrt(float64(nodes))))
	n := &Network{Supply: make([]float64, side*side)}
	for _, step := range []int{1, side} {
		for i := range side*side - step {
			if step == side || (i+1)%side != 0 {
				n.Arcs = append(n.Arcs, Arc{Tail: i, Head: i + step})
			}
		}
	}
	if twoWay {
		for _, a := range n.Arcs {
			n.Arcs = append(n.Arcs, Arc{Tail: a.Head, Head: a.Tail})
		}
	}
	return n
}

func (g generator) expander(arcs int) *Network {
	nodes := arcs / 8
	n := &Network{Supply: make([]float64, nodes), Arcs: make([]Arc, arcs)}
	for j := range n.Arcs {
		tail, step := j, 1
		if j >= nodes {
			tail, step = g.IntN(nodes), 1+g.IntN(nodes-1)
		}
		n.Arcs[j] = Arc{Tail: tail, Head: (tail + step) % nodes}
	}
	return n
}

// Send adds to the supplies what a flow on one arc needs.
func (n *Network) Send(arc int, flow float64) {
	if a := n.Arcs[arc]; a.Tail != a.Head {
		n.Supply[a.Tail] += flow
		n.Supply[a.Head] -= flow
	}
}

// plant gives the arcs capacities, and the nodes the supplies of a flow strictly inside them.
func (g generator) plant(n *Network, whole bool) []float64 {
	flows := make([]float64, len(n.Arcs))
	for j := range n.Arcs {
		upper := g.uniform(10, 100)
		if flows[j] = upper * g.uniform(0.05, 0.95); whole {
			upper, flows[j] = math.Ceil(upper), math.Round(flows[j])
		}
		n.Arcs[j].Upper = upper
		n.Send(j, flows[j])
	}
	return flows
}

func (g generator) pipes(arcs int) *Network {
	n := grid(arcs/2, false)
	sources := g.Perm(len(n.Supply))[:max(2, len(n.Supply)/500)]
	for i := range n.Supply {
		n.Supply[i] = -g.Float64()
	}
	for _, i := range sources {
		n.Supply[i] = 0
	}
	demand := 0.0
	for _, supply := range n.Supply {
		demand -= supply
	}
	for _, i := range sources {
		n.Supply[i] = demand / float64(len(sources))
	}
	for j := range n.Arcs {
		a := &n.Arcs[j]
		a.Lower, a.Upper, a.Law, a.A, a.B = math.Inf(-1), math.Inf(1), "power", math.Pow(10, g.uniform(-4, 0)), 2.852
	}
	return n
}

func (g generator) congested(arcs int) *Network {
	n := grid(arcs/4, true)
	g.plant(n, false)
	for j := range n.Arcs {
		a := &n.Arcs[j]
		a.Linear = g.uniform(1, 10)
		a.Law, a.A, a.B = "power", 0.03*a.Linear/math.Pow(a.Upper/2, 4), 5
	}
	return n
}

func (g generator) addQuadraticCosts(n *Network, share float64) {
	for j := range n.Arcs {
		a := &n.Arcs[j]
		if a.Linear = g.uniform(1, 100); g.Float64() < share {
			a.Law, a.A, a.B = "power", math.Pow(10, g.uniform(-2, 0)), 2
		}
	}
}

func (g generator) quadratic(arcs int) *Network {
	n := g.expander(arcs)
	g.plant(n, false)
	g.addQuadraticCosts(n, 0.5)
	return n
}

func (g generator) linear(arcs int) *Network {
	n := g.expander(arcs)
	g.plant(n, true)
	for j := range n.Arcs {
		n.Arcs[j].Linear = float64(1 + g.IntN(10000))
	}
	return n
}

func (g generator) balancing(arcs int) *Network {
	rows := arcs / 10
	n := &Network{Supply: make([]float64, 2*rows)}
	for i := range rows {
		for _, offset := range []int{0, 1, 2, 3, 5, 8, 13, 21, 34, 55} {
			prior := math.Exp(2 * g.NormFloat64())
			n.Arcs = append(n.Arcs, Arc{Tail: i, Head: rows + (i+offset)%rows, Upper: math.Inf(1), Law: "entropy", A: prior})
			n.Send(len(n.Arcs)-1, prior*math.Exp(0.5*g.NormFloat64()))
		}
	}
	return n
}

func (g generator) sideConstrained(arcs int) *Network {
	const rows, width = 100, 20
	n := grid(arcs/4, true)
	flows := g.plant(n, false)
	g.addQuadraticCosts(n, 1)
	for row := range rows {
		side, level := Side{Arcs: g.Perm(len(n.Arcs))[:width:width]}, 0.0
		for _, j := range side.Arcs {
			linear, square := g.uniform(0.5, 2), 0.0
			if row%2 == 1 {
				linear, square = -2*linear*flows[j], linear
			}
			side.Linear, side.Square = append(side.Linear, linear), append(side.Square, square)
			level += (linear + square*flows[j]) * flows[j]
		}
		if side.Lower, side.Upper = 0.6*level, 1.1*level; row%2 == 1 {
			side.Lower, side.Upper = math.Inf(-1), 0.8*level
		}
		n.Sides = append(n.Sides, side)
	}
	return n
}
