package testnet

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

// Forms names the ways in which Coupled states its objective: by built-in laws, by a separable
// callback with or without curvature, or by one function with Hessian entries, Hessian products or neither.
var Forms = []string{"laws", "curvatures", "slopes", "entries", "products", "gradient"}

// Product costs Weight times the flows of two arcs, which may be the same.
type Product struct {
	One, Other int
	Weight     float64
}

// Coupled is a network whose objective has products besides its arcs' own costs.
type Coupled struct {
	*Network
	Products []Product
}

// Couple adds count seeded terms to a network whose flows are about unit in size. Convex ones are
// squared differences. The others are products of either sign, on bounded arcs only.
func Couple(n *Network, seed uint64, count int, unit float64, convex bool) *Coupled {
	c, g := &Coupled{Network: n}, newGenerator(seed, 3)
	bounded := func(j int) bool { return !math.IsInf(n.Arcs[j].Upper-n.Arcs[j].Lower, 0) }
	for range min(count, len(n.Arcs)) {
		one, other, weight := g.IntN(len(n.Arcs)), g.IntN(len(n.Arcs)), g.uniform(0.1, 2)/unit
		if convex && one != other {
			c.Products = append(c.Products, Product{one, one, weight}, Product{one, other, -2 * weight}, Product{other, other, weight})
		} else if !convex && bounded(one) && bounded(other) {
			c.Products = append(c.Products, Product{one, other, weight * g.uniform(-3, 3)})
		}
	}
	return c
}

// Verify is the network's, with the products replaced by their tangent at the result.
func (c *Coupled) Verify(result *model.Result, tol float64) error {
	if result.Status != model.Optimal {
		return c.Network.Verify(result, tol)
	}
	tangent, extended := *c.Network, *result
	tangent.Arcs = slices.Clone(c.Arcs)
	var scale Arc // a fixed self-loop, which keeps the scale of prices where the slopes cancel
	for _, p := range c.Products {
		tangent.Arcs[p.One].Linear += p.Weight * result.X[p.Other]
		tangent.Arcs[p.Other].Linear += p.Weight * result.X[p.One]
		flow := math.Abs(result.X[p.One])
		if width := c.Arcs[p.One].Upper - c.Arcs[p.One].Lower; !math.IsInf(width, 0) {
			flow = max(flow, width)
		}
		scale.Linear = max(scale.Linear, math.Abs(p.Weight)*flow)
	}
	tangent.Arcs, extended.X = append(tangent.Arcs, scale), append(slices.Clone(result.X), 0)
	return tangent.Verify(&extended, tol)
}

// curvature returns the second derivative of an arc's cost; pumps are not served.
func (a Arc) curvature(x float64) float64 {
	const nearZero = 1e-100
	switch a.Law {
	case "power":
		return a.A * a.B * (a.B - 1) * math.Pow(max(math.Abs(x), nearZero), a.B-2)
	case "entropy":
		return 1 / max(x, nearZero*a.A)
	}
	return 0
}

// Problem states the network in one of Forms.
func (c *Coupled) Problem(form string) *model.Problem {
	p, inside := c.Network.Problem(), []Arc(nil)
	switch form {
	case "laws":
	case "curvatures", "slopes":
		p.Terms = []model.Term{{Law: "separable", Function: c.laws, HasCurvature: form == "curvatures"}}
	default:
		p.Terms, inside = nil, c.Arcs
	}
	if inside != nil || c.Products != nil {
		c.addFunction(p, inside)
		c.addHessian(p, inside)
	}
	if hessian, pattern := p.Hessian, p.HessianPattern; hessian != nil && form == "products" {
		entries := make([]float64, len(pattern.Rows))
		p.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
			err := hessian(x, weight, rowWeights, entries)
			clear(out)
			for k, entry := range entries {
				i, j := pattern.Rows[k], pattern.Cols[k]
				if out[i] += entry * v[j]; i != j {
					out[j] += entry * v[i]
				}
			}
			return err
		}
	}
	if form == "products" || form == "gradient" {
		p.Hessian, p.HessianPattern = nil, nil
	}
	return p
}

func (c *Coupled) laws(x, value, slope, curvature []float64) error {
	for j, a := range c.Arcs {
		if value[j], slope[j] = a.Cost(x[j]); curvature != nil {
			curvature[j] = a.curvature(x[j])
		}
	}
	return nil
}

// addFunction makes the objective of the products, and of the costs of the arcs given.
func (c *Coupled) addFunction(p *model.Problem, arcs []Arc) {
	p.Objective = func(x []float64) (float64, error) {
		total := (&Network{Arcs: arcs}).Objective(x)
		for _, term := range c.Products {
			total += term.Weight * x[term.One] * x[term.Other]
		}
		return total, nil
	}
	p.Gradient = func(x, gradient []float64) error {
		clear(gradient)
		for j, a := range arcs {
			_, gradient[j] = a.Cost(x[j])
		}
		for _, term := range c.Products {
			gradient[term.One] += term.Weight * x[term.Other]
			gradient[term.Other] += term.Weight * x[term.One]
		}
		return nil
	}
}

// addHessian lists the arcs' curvatures, then the products', then the side rows'.
func (c *Coupled) addHessian(p *model.Problem, arcs []Arc) {
	pattern, ofRows := &model.Pattern{}, p.Hessian
	for j := range arcs {
		pattern.Rows, pattern.Cols = append(pattern.Rows, j), append(pattern.Cols, j)
	}
	for _, term := range c.Products {
		pattern.Rows, pattern.Cols = append(pattern.Rows, term.One), append(pattern.Cols, term.Other)
	}
	if ofRows != nil {
		pattern.Rows, pattern.Cols = append(pattern.Rows, p.HessianPattern.Rows...), append(pattern.Cols, p.HessianPattern.Cols...)
	}
	p.HessianPattern = pattern
	p.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
		for j, a := range arcs {
			values[j] = weight * a.curvature(x[j])
		}
		for k, term := range c.Products {
			if values[len(arcs)+k] = weight * term.Weight; term.One == term.Other {
				values[len(arcs)+k] *= 2
			}
		}
		if ofRows == nil {
			return nil
		}
		return ofRows(x, weight, rowWeights, values[len(arcs)+len(c.Products):])
	}
}
