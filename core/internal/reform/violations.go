package reform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Violations says where a point misses the optimality conditions of a network with linear rows.
type Violations struct {
	// Worst is the largest relative error, and Total the sum of them all.
	Worst, Total float64

	problem     *model.Problem
	point       *run.Point
	flow, price float64
	// The constraints are the nodes and then the rows. errors has an entry for each, and then one for each arc.
	errors []float64
}

// NewViolations measures a point, given the objective's gradient there and a typical flow and price.
func NewViolations(p *model.Problem, at *run.Point, gradient []float64, flow, price float64) *Violations {
	nodes, constraints := len(at.Potentials), len(at.Potentials)+len(at.Multipliers)
	v := &Violations{problem: p, point: at, flow: flow, price: price, errors: make([]float64, constraints+len(at.X))}
	value, size, norm := make([]float64, constraints), make([]float64, constraints), make([]float64, constraints)
	reduced, multipliers := slices.Clone(gradient), slices.Concat(at.Potentials, at.Multipliers)
	eachEntry(p, func(c, j int, weight float64) {
		value[c] += weight * at.X[j]
		reduced[j] -= weight * multipliers[c]
		size[c], norm[c] = vec.Max(size[c], math.Abs(weight*at.X[j])), vec.Max(norm[c], math.Abs(weight))
	})
	for i, supply := range p.Network.Supply {
		v.errors[i] = math.Abs(value[i]-supply) / max(flow, size[i])
	}
	for i, multiplier := range at.Multipliers {
		if c := nodes + i; norm[c] > 0 {
			v.errors[c] = naturalResidual(value[c], p.RowLower[i], p.RowUpper[i], multiplier*norm[c]/price, max(flow*norm[c], size[c]))
		}
	}
	for j, x := range at.X {
		v.errors[constraints+j] = naturalResidual(x, p.Lower[j], p.Upper[j], reduced[j]/price, flow)
	}
	v.Worst, v.Total = vec.Largest(v.errors), floats.Sum(v.errors)
	return v
}

// Share returns the part of the nodes and rows whose error is above least.
func (v *Violations) Share(least float64) float64 {
	constraints := v.errors[:len(v.errors)-len(v.point.X)]
	return float64(floats.Count(func(size float64) bool { return size > least }, constraints)) / float64(len(constraints))
}

// naturalResidual is how far a projected gradient step would move a value, in its unit.
func naturalResidual(value, lower, upper, relativeSlope, unit float64) float64 {
	return math.Abs(value-vec.Clamp(value-relativeSlope*unit, lower, upper)) / unit
}

// eachEntry visits the entries of the balances, and then those of the linear rows, which are numbered after the nodes.
func eachEntry(p *model.Problem, visit func(constraint, arc int, weight float64)) {
	for e := range graph.Entries(p.Network) {
		visit(e.Node, e.Arc, e.Value)
	}
	for k := 0; p.Linear != nil && k < len(p.Linear.Values); k++ {
		visit(len(p.Network.Supply)+p.Linear.Rows[k], p.Linear.Cols[k], p.Linear.Values[k])
	}
}
