package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// MaxSize is the most variables, nodes, rows or matrix entries that a problem may have.
// The solvers index with 32 bits, and some store each entry twice.
const MaxSize = 500_000_000

// Validate names the first argument, and the index in it, that makes the problem malformed.
// The parameters of Terms are checked by package cost.
func (p *Problem) Validate() error {
	n, m := len(p.Lower), len(p.RowLower)
	err := cmp.Or(
		checkLimits("lower", "upper", p.Lower, p.Upper),
		checkLimits("row_lower", "row_upper", p.RowLower, p.RowUpper),
		p.Network.validate(n),
		p.JacobianPattern.validate("jacobian", m, n),
		p.HessianPattern.validate("hessian", n, n),
		p.validateCallbacks(),
		p.NodeObjective.validate(p.Network),
		p.Expressions.validate(n, m),
	)
	if err == nil && p.Linear != nil {
		err = cmp.Or(p.Linear.validate("linear", m, n), checkFinite("linear values", p.Linear.Values, len(p.Linear.Rows)))
	}
	if q := p.Quadratic; err == nil && q != nil {
		err = cmp.Or(q.validate("quadratic", n, n), checkFinite("quadratic values", q.Values, len(q.Rows)))
	}
	if err == nil {
		err = p.Fit.validate(p)
	}
	if err == nil && p.Start != nil {
		err = checkFinite("x0", p.Start, n)
	}
	if err == nil && p.StartMultipliers != nil {
		err = checkFinite("multipliers0", p.StartMultipliers, m)
	}
	return err
}

func (p *Problem) validateCallbacks() error {
	switch {
	case p.Gradient != nil && p.Objective == nil:
		return errors.New("a gradient is given without its objective")
	case (p.Jacobian != nil || p.JacobianProduct != nil) && p.Rows == nil:
		return errors.New("a Jacobian is given without its constraint function")
	case p.Jacobian != nil && p.JacobianPattern == nil:
		return errors.New("a Jacobian is given without its pattern")
	case (p.JacobianProduct == nil) != (p.JacobianTransposeProduct == nil):
		return errors.New("products with the Jacobian and with its transpose must be given together")
	case p.Hessian != nil && p.HessianPattern == nil:
		return errors.New("a Hessian is given without its pattern")
	}
	return nil
}

func (f *NodeObjective) validate(n *Network) error {
	switch {
	case f == nil:
		return nil
	case n == nil || n.MostSupply == nil:
		return errors.New("an objective on nodes needs a network with a supply range")
	case f.Objective == nil:
		return errors.New("derivatives on nodes are given without their objective")
	case f.Hessian != nil && f.HessianPattern == nil:
		return errors.New("a Hessian on nodes is given without its pattern")
	}
	return f.HessianPattern.validate("hessian on nodes", len(n.Supply), len(n.Supply))
}

func (n *Network) validate(arcs int) error {
	if n == nil {
		return nil
	}
	nodes := len(n.Supply)
	return cmp.Or(
		n.validateSupplies(),
		checkIndices("tail", n.Tail, arcs, nodes, "nodes"),
		checkIndices("head", n.Head, arcs, nodes, "nodes"),
		checkGains(n.Gain, arcs),
		checkThroughputs(n.Throughput, nodes),
		checkIndices("reference", n.Reference, len(n.Reference), nodes, "nodes"),
	)
}

func (n *Network) validateSupplies() error {
	if n.MostSupply == nil {
		return checkFinite("supply", n.Supply, len(n.Supply))
	}
	return checkLimits("least_supply", "most_supply", n.Supply, n.MostSupply)
}

func checkThroughputs(throughputs []float64, nodes int) error {
	if throughputs == nil {
		return nil
	}
	for i, most := range throughputs {
		if !(most >= 0) {
			return fmt.Errorf("throughput[%d] is %v, but must be at least 0", i, most)
		}
	}
	return checkLength("throughput", len(throughputs), nodes)
}

func checkGains(gains []float64, arcs int) error {
	if gains == nil {
		return nil
	}
	for j, gain := range gains {
		if !(gain > 0 && gain <= math.MaxFloat64) {
			return fmt.Errorf("gain[%d] is %v, but the gain of arc %d must be positive and finite", j, gain, j)
		}
	}
	return checkLength("gain", len(gains), arcs)
}

func (p *Pattern) validate(name string, rows, cols int) error {
	if p == nil {
		return nil
	}
	return cmp.Or(
		checkIndices(name+" rows", p.Rows, len(p.Rows), rows, "rows"),
		checkIndices(name+" cols", p.Cols, len(p.Rows), cols, "columns"),
	)
}

func checkLength(name string, length, want int) error {
	if length != want {
		return fmt.Errorf("%s has %d entries, but needs %d", name, length, want)
	}
	if length > MaxSize {
		return fmt.Errorf("%s has %d entries, above the limit of %d", name, length, MaxSize)
	}
	return nil
}

func checkIndices(name string, indices []int, length, count int, things string) error {
	for k, index := range indices {
		if index < 0 || index >= count {
			return fmt.Errorf("%s[%d] is %d, but there are %d %s, counted from 0", name, k, index, count, things)
		}
	}
	return checkLength(name, len(indices), length)
}

func checkFinite(name string, values []float64, length int) error {
	for k, value := range values {
		if math.IsNaN(value - value) {
			return fmt.Errorf("%s[%d] is %v, but must be finite", name, k, value)
		}
	}
	return checkLength(name, len(values), length)
}

func checkLimits(lowerName, upperName string, lower, upper []float64) error {
	if err := checkLength(upperName, len(upper), len(lower)); err != nil {
		return err
	}
	for k, low := range lower {
		switch high := upper[k]; {
		case !(low <= math.MaxFloat64):
			return fmt.Errorf("%s[%d] is %v, but must be a number or -Inf", lowerName, k, low)
		case !(high >= -math.MaxFloat64):
			return fmt.Errorf("%s[%d] is %v, but must be a number or +Inf", upperName, k, high)
		case low > high:
			return fmt.Errorf("%s[%d] is %v, above %s[%d], which is %v", lowerName, k, low, upperName, k, high)
		}
	}
	return nil
}
