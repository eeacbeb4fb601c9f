package testnet

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/model"
)

// Verify checks whatever a result claims: the KKT conditions to tol, the cut, or the cycle.
// Any other status is an error.
func (n *Network) Verify(result *model.Result, tol float64) error {
	switch result.Status {
	case model.Optimal:
		if err := n.VerifyFlow(result.X, tol); err != nil {
			return err
		}
		return n.verifyPrices(result, tol)
	case model.Infeasible:
		return n.verifyCut(result.Infeasibility)
	case model.Unbounded:
		if err := n.VerifyFlow(result.X, tol); err != nil {
			return err
		}
		return n.verifyCycle(result.Cycle)
	}
	return fmt.Errorf("status %s: %s", result.Status, result.Message)
}

// VerifyFlow checks the bounds exactly, and the balances and side rows to tol.
func (n *Network) VerifyFlow(x []float64, tol float64) error {
	unsent, largest := slices.Clone(n.Supply), 0.0
	for j, a := range n.Arcs {
		if !(a.Lower <= x[j] && x[j] <= a.Upper) {
			return fmt.Errorf("arc %d carries %v, outside [%v, %v]", j, x[j], a.Lower, a.Upper)
		}
		unsent[a.Tail] -= x[j]
		unsent[a.Head] += x[j]
		largest = max(largest, math.Abs(x[j]))
	}
	for i, excess := range unsent {
		if !(math.Abs(excess) <= tol*max(largest, math.Abs(n.Supply[i]))) {
			return fmt.Errorf("node %d is out of balance by %v", i, excess)
		}
	}
	for i, side := range n.Sides {
		if value, size := side.value(x); !(value >= side.Lower-tol*size && value <= side.Upper+tol*size) {
			return fmt.Errorf("row %d is %v, outside [%v, %v]", i, value, side.Lower, side.Upper)
		}
	}
	return nil
}

func (s Side) value(x []float64) (value, size float64) {
	for k, j := range s.Arcs {
		term := (s.Linear[k] + s.Square[k]*x[j]) * x[j]
		value, size = value+term, size+math.Abs(term)
	}
	return value, max(1, size)
}

func (n *Network) verifyPrices(result *model.Result, tol float64) error {
	x, reduced := result.X, make([]float64, len(n.Arcs))
	price, flow := 0.0, 0.0
	for j, a := range n.Arcs {
		_, slope := a.Cost(x[j])
		reduced[j] = slope - result.Potentials[a.Tail] + result.Potentials[a.Head]
		price, flow = max(price, math.Abs(slope), math.Abs(a.Linear)), max(flow, math.Abs(x[j]))
		if a.Law == "entropy" {
			price = max(price, 1)
		}
	}
	if price == 0 {
		price = 1
	}
	for i, side := range n.Sides {
		y := result.Multipliers[i]
		for k, j := range side.Arcs {
			reduced[j] -= y * (side.Linear[k] + 2*side.Square[k]*x[j])
		}
		value, size := side.value(x)
		if !(complementarity(y/price, value, side.Lower, side.Upper, size) <= tol) {
			return fmt.Errorf("row %d is %v in [%v, %v] with multiplier %v", i, value, side.Lower, side.Upper, y)
		}
	}
	for j, a := range n.Arcs {
		if a.Law == "entropy" {
			a.Lower = max(a.Lower, 0)
		}
		if !(complementarity(reduced[j]/price, x[j], a.Lower, a.Upper, flow) <= tol) {
			return fmt.Errorf("arc %d carries %v in [%v, %v] with reduced cost %v", j, x[j], a.Lower, a.Upper, reduced[j])
		}
	}
	return nil
}

// complementarity is a price times the relative room to move against it.
func complementarity(price, value, lower, upper, size float64) float64 {
	room := value - lower
	if price < 0 {
		room = upper - value
	}
	if room <= 0 {
		return 0
	}
	return math.Abs(price) * min(1, room/size)
}

func (n *Network) verifyCut(cut *model.Infeasibility) error {
	if cut == nil || len(cut.Nodes) == 0 {
		return fmt.Errorf("no nodes are named in %+v", cut)
	}
	inside := make([]bool, len(n.Supply))
	var supply, least, most float64
	for _, i := range cut.Nodes {
		inside[i], supply = true, supply+n.Supply[i]
	}
	var boundary []int
	for j, a := range n.Arcs {
		switch {
		case inside[a.Tail] && !inside[a.Head]:
			boundary, least, most = append(boundary, j), least+a.Lower, most+a.Upper
		case inside[a.Head] && !inside[a.Tail]:
			boundary, least, most = append(boundary, j), least-a.Upper, most-a.Lower
		}
	}
	if shortfall := max(supply-most, least-supply); !(shortfall > 0 && math.Abs(shortfall-cut.Shortfall) <= 1e-6*shortfall) {
		return fmt.Errorf("nodes %v are short by %v, not %v", cut.Nodes, shortfall, cut.Shortfall)
	}
	if !slices.Equal(boundary, cut.Arcs) {
		return fmt.Errorf("the boundary is %v, not %v", boundary, cut.Arcs)
	}
	return nil
}

// verifyCycle tries the cycle from either end of its first arc.
func (n *Network) verifyCycle(cycle []int) error {
	if len(cycle) == 0 {
		return fmt.Errorf("no cycle is named")
	}
	for _, forwards := range []bool{true, false} {
		first := n.Arcs[cycle[0]]
		start := first.Head
		if forwards {
			start = first.Tail
		}
		at, cost, open := start, 0.0, true
		for k, j := range cycle {
			if a := n.Arcs[j]; a.Tail == at && (k > 0 || forwards) {
				at, cost, open = a.Head, cost+a.Linear, open && math.IsInf(a.Upper, 1) && a.Law == ""
			} else {
				at, cost, open = a.Tail, cost-a.Linear, open && a.Head == at && math.IsInf(a.Lower, -1) && a.Law == ""
			}
		}
		if open && at == start && cost < 0 {
			return nil
		}
	}
	return fmt.Errorf("arcs %v are not an open cycle of negative cost", cycle)
}
