// Package testnet makes network problems for tests, and checks their answers with
// formulas written apart from the solver's.
package testnet

import (
	"math"

	"nlpnet/core/model"
)

// Arc costs Linear*x plus its Law: "" for none, or power, entropy or pump with parameters A and B.
type Arc struct {
	Tail, Head           int
	Lower, Upper, Linear float64
	Law                  string
	A, B                 float64
}

// Side is the row Lower <= sum(Linear*x + Square*x^2) <= Upper over its Arcs.
type Side struct {
	Arcs           []int
	Linear, Square []float64
	Lower, Upper   float64
}

// Network is a test problem as plain data.
type Network struct {
	Supply []float64
	Arcs   []Arc
	Sides  []Side
}

// Problem states the network for the solver.
func (n *Network) Problem() *model.Problem {
	p := &model.Problem{Network: &model.Network{Supply: n.Supply}}
	var linear []float64
	for _, a := range n.Arcs {
		p.Network.Tail, p.Network.Head = append(p.Network.Tail, a.Tail), append(p.Network.Head, a.Head)
		p.Lower, p.Upper, linear = append(p.Lower, a.Lower), append(p.Upper, a.Upper), append(linear, a.Linear)
	}
	p.Terms = []model.Term{{Law: "linear", Parameters: [][]float64{linear}}}
	for _, law := range []string{"power", "entropy", "pump"} {
		term := model.Term{Law: law, Parameters: make([][]float64, 2)}
		for j, a := range n.Arcs {
			if a.Law == law {
				term.Arcs = append(term.Arcs, j)
				term.Parameters[0], term.Parameters[1] = append(term.Parameters[0], a.A), append(term.Parameters[1], a.B)
			}
		}
		if law == "entropy" {
			term.Parameters = term.Parameters[:1]
		}
		if term.Arcs != nil {
			p.Terms = append(p.Terms, term)
		}
	}
	if n.Sides != nil {
		n.addSides(p)
	}
	return p
}

func (n *Network) addSides(p *model.Problem) {
	p.Linear = &model.Matrix{}
	squares := &model.Matrix{}
	add := func(m *model.Matrix, i, j int, value float64) {
		if value != 0 {
			m.Rows, m.Cols, m.Values = append(m.Rows, i), append(m.Cols, j), append(m.Values, value)
		}
	}
	for i, side := range n.Sides {
		p.RowLower, p.RowUpper = append(p.RowLower, side.Lower), append(p.RowUpper, side.Upper)
		for k, j := range side.Arcs {
			add(p.Linear, i, j, side.Linear[k])
			add(squares, i, j, side.Square[k])
		}
	}
	if squares.Values == nil {
		return
	}
	p.JacobianPattern, p.HessianPattern = &squares.Pattern, &model.Pattern{Rows: squares.Cols, Cols: squares.Cols}
	p.Rows = func(x, values []float64) error {
		clear(values)
		for k, q := range squares.Values {
			values[squares.Rows[k]] += q * x[squares.Cols[k]] * x[squares.Cols[k]]
		}
		return nil
	}
	p.Jacobian = func(x, values []float64) error {
		for k, q := range squares.Values {
			values[k] = 2 * q * x[squares.Cols[k]]
		}
		return nil
	}
	p.Hessian = func(_ []float64, _ float64, weights, values []float64) error {
		for k, q := range squares.Values {
			values[k] = 2 * q * weights[squares.Rows[k]]
		}
		return nil
	}
}

// Cost returns an arc's cost and its slope.
func (a Arc) Cost(x float64) (value, slope float64) {
	switch a.Law {
	case "power":
		value, slope = a.A*math.Pow(math.Abs(x), a.B), math.Copysign(1, x)*a.A*a.B*math.Pow(math.Abs(x), a.B-1)
	case "entropy":
		slope = math.Log(max(x/a.A, 1e-100))
		value = x * (slope - 1)
	case "pump":
		root := math.Sqrt(max(0, a.A-x*x))
		value, slope = -0.5*math.Sqrt(a.B)*(x*root+a.A*math.Asin(min(1, x/math.Sqrt(a.A)))), -math.Sqrt(a.B)*root
	}
	return value + a.Linear*x, slope + a.Linear
}

// Objective returns the cost of the flows.
func (n *Network) Objective(x []float64) float64 {
	total := 0.0
	for j, a := range n.Arcs {
		value, _ := a.Cost(x[j])
		total += value
	}
	return total
}

// Rescaled returns the same model with flows measured in units flow times smaller, and costs
// in units price times smaller. It takes no pumps or side rows.
func (n *Network) Rescaled(flow, price float64) *Network {
	scaled := &Network{}
	for _, supply := range n.Supply {
		scaled.Supply = append(scaled.Supply, flow*supply)
	}
	for _, a := range n.Arcs {
		a.Lower, a.Upper, a.Linear = flow*a.Lower, flow*a.Upper, a.Linear*price/flow
		if a.Law == "power" {
			a.A *= price / math.Pow(flow, a.B)
		} else {
			a.A *= flow // entropy keeps its optimum only if price equals flow
		}
		scaled.Arcs = append(scaled.Arcs, a)
	}
	return scaled
}
