// Package sensitivity differentiates a solution by its problem's data.
//
// With H the Hessian of the Lagrangian, B the balances and then the rows, and l their multipliers,
// the optimality conditions on the active set move as
//
//	[ H  B' ] [  dx ]   [ -d slope            ]
//	[ B  0  ] [ -dl ] = [ d supply, d limits ]
//
// where a variable at a bound moves with that bound, and an inactive row keeps dl = 0. The matrix
// is symmetric, so one factor serves both products.
package sensitivity

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

type derivatives struct {
	variables, nodes, rows int
	system                 *system
	bounds                 []side  // by variable
	references             []int32 // by node: the one whose potential is zero, or -1 in a component with gains
	objective              model.DataChange
	caveat                 string
}

// New factors the optimality conditions at a solution. The functions must have the entries of their derivatives.
// differenced says that the first ones are approximated, and so lack those by any fixed variable.
func New(p *model.Problem, f *eval.Functions, answer *run.Point, differenced bool, limits linalg.Limits) (model.Sensitivity, error) {
	c, err := linearise(p, f, answer)
	if err != nil {
		return nil, err
	}
	active := findActive(p, c, answer)
	d := &derivatives{variables: c.variables, nodes: c.nodes, rows: len(p.RowLower), bounds: active.bounds}
	d.objective = model.DataChange{Supply: slices.Clone(answer.Potentials), Slope: slices.Clone(answer.X), Limits: slices.Clone(answer.Multipliers)}
	d.objective.Lower, d.objective.Upper = d.byBound(answer.ReducedCosts)
	d.system, err = newSystem(c, p.Network, active.held, limits)
	if err != nil {
		return nil, err
	}
	if p.Network != nil {
		d.references = graph.Components(p.Network)
		for i, lossy := range graph.Lossy(p.Network, d.references) {
			if lossy {
				d.references[i] = -1
			}
		}
	}
	d.zeroAtReferences(d.objective.Supply)
	unknown := 0
	for j, lower := range p.Lower {
		if differenced && lower == p.Upper[j] {
			unknown++
		}
	}
	d.caveat = d.explain(active.weak, unknown)
	return d, nil
}

func (d *derivatives) explain(weak, unknown int) string {
	var reasons []string
	if weak > 0 {
		reasons = append(reasons, fmt.Sprintf("%d of the bounds and limits are only just active, so the derivative is the one-sided one that holds them", weak))
	}
	if unknown > 0 {
		reasons = append(reasons, fmt.Sprintf("%d of the variables or supplies are fixed and cannot be differenced, so derivatives by them leave out each function that has no jac", unknown))
	}
	if d.system.ties {
		reasons = append(reasons, "x is not unique, so its derivative is the one of least norm")
	}
	cutOff := false
	for i, own := range d.system.floating {
		cutOff = cutOff || own >= 0 && own != d.references[i]
	}
	if d.system.redundant || cutOff {
		reasons = append(reasons, "the multipliers are not unique, so their derivative is the one of least norm, and a change that the active set cannot follow is met by least squares")
	}
	return strings.Join(reasons, "; ")
}

func (d *derivatives) Caveat() string { return d.caveat }

// parts splits a vector over the system's unknowns.
func (d *derivatives) parts(u []float64) (variables, nodes, rows []float64) {
	n, end := d.variables, d.variables+d.nodes
	return u[:n:n], u[n:end:end], u[end:]
}

// byBound gives each variable's number to the bound that holds it.
func (d *derivatives) byBound(values []float64) (lower, upper []float64) {
	lower, upper = make([]float64, d.variables), make([]float64, d.variables)
	for j, bound := range d.bounds {
		switch bound {
		case atLower:
			lower[j] = values[j]
		case atUpper:
			upper[j] = values[j]
		}
	}
	return lower, upper
}

func (d *derivatives) JVP(change *model.DataChange) (*model.AnswerChange, error) {
	if err := change.Validate(d.variables, d.nodes, d.rows); err != nil {
		return nil, err
	}
	if err := d.checkBalanced(change.Supply); err != nil {
		return nil, err
	}
	target, u := make([]float64, d.system.size), make([]float64, d.system.size)
	slope, supply, limits := d.parts(target)
	copy(slope, change.Slope)
	floats.Scale(-1, slope)
	copy(supply, change.Supply)
	copy(limits, change.Limits)
	for j, bound := range d.bounds {
		if bound == atLower && change.Lower != nil {
			u[j] = change.Lower[j]
		} else if bound == atUpper && change.Upper != nil {
			u[j] = change.Upper[j]
		}
	}
	if err := d.system.solve(target, u); err != nil {
		return nil, err
	}
	negate(u[d.variables:])
	moved := &model.AnswerChange{}
	moved.X, moved.Potentials, moved.Multipliers = d.parts(u)
	d.zeroAtReferences(moved.Potentials)
	for k, part := range partsOf(change) {
		if part != nil {
			moved.Objective += floats.Dot(part, partsOf(&d.objective)[k])
		}
	}
	return moved, nil
}

func (d *derivatives) VJP(weights *model.AnswerChange) (*model.DataChange, error) {
	if err := weights.Validate(d.variables, d.nodes, d.rows); err != nil {
		return nil, err
	}
	target, u := make([]float64, d.system.size), make([]float64, d.system.size)
	x, potentials, multipliers := d.parts(target)
	copy(x, weights.X)
	copy(potentials, weights.Potentials)
	copy(multipliers, weights.Multipliers)
	for i, weight := range weights.Potentials {
		if reference := d.references[i]; reference >= 0 {
			potentials[reference] -= weight
		}
	}
	negate(target[d.variables:])
	if err := d.system.solve(target, u); err != nil {
		return nil, err
	}
	d.system.subtractProduct(u, target)
	gradient := &model.DataChange{}
	gradient.Lower, gradient.Upper = d.byBound(x)
	gradient.Slope, gradient.Supply, gradient.Limits = d.parts(u)
	negate(gradient.Slope)
	d.zeroAtReferences(gradient.Supply)
	if weights.Objective != 0 {
		for k, part := range partsOf(gradient) {
			floats.AddScaled(part, weights.Objective, partsOf(&d.objective)[k])
		}
	}
	return gradient, nil
}

func partsOf(c *model.DataChange) [5][]float64 {
	return [...][]float64{c.Supply, c.Slope, c.Lower, c.Upper, c.Limits}
}

// negate leaves no negative zeros.
func negate(values []float64) {
	for k, value := range values {
		values[k] = 0 - value
	}
}

// zeroAtReferences shifts each component. A reference is its lowest node, and so is shifted last.
func (d *derivatives) zeroAtReferences(values []float64) {
	for i, reference := range slices.Backward(d.references) {
		if reference >= 0 {
			values[i] -= values[reference]
		}
	}
}

// imbalance is the share of a change of supplies that may fail to cancel: that of a solve's default tolerance.
const imbalance = 1e-8

func (d *derivatives) checkBalanced(supply []float64) error {
	totals, sizes := make([]float64, len(supply)), make([]float64, len(supply))
	for i, change := range supply {
		if reference := d.references[i]; reference >= 0 {
			totals[reference] += change
			sizes[reference] += math.Abs(change)
		}
	}
	for i, total := range totals {
		if math.Abs(total) > imbalance*sizes[i] {
			return fmt.Errorf("supply must sum to zero over each component, but sums to %.6g over that of node %d", total, i)
		}
	}
	return nil
}
