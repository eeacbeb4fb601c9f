package kkt

import (
	"math"

	"nlpnet/core/internal/vec"
)

// sizeRowsByEntries finds J'y, and the sizes of the terms in it and in each row.
func (c *Checker) sizeRowsByEntries(p *Point) {
	clear(c.pull)
	clear(c.pullSize)
	clear(c.rowTerms)
	clear(c.rowReach)
	pattern := c.functions.JacobianPattern()
	for k, entry := range p.Jacobian {
		i, j := pattern.Rows[k], pattern.Cols[k]
		term := entry * p.Multipliers[i]
		c.pull[j] += term
		vec.Raise(&c.pullSize[j], math.Abs(term))
		c.rowTerms[i] += math.Abs(entry * p.X[j])
		vec.Raise(&c.rowReach[i], math.Abs(entry))
	}
}

// sizeRowsByProducts estimates the same sizes from products with scattered vectors.
func (c *Checker) sizeRowsByProducts(p *Point) error {
	f := c.functions
	if err := f.JacobianTransposeProduct(p.X, p.Multipliers, c.pull); err != nil {
		return err
	}
	for i, y := range p.Multipliers {
		c.rowShare[i] = y * scatter(i)
	}
	if err := f.JacobianTransposeProduct(p.X, c.rowShare, c.pullSize); err != nil {
		return err
	}
	for j := range c.size {
		c.size[j] = scatter(j)
	}
	if err := f.JacobianProduct(p.X, c.size, c.rowReach); err != nil {
		return err
	}
	for j, x := range p.X {
		c.size[j] *= x
	}
	err := f.JacobianProduct(p.X, c.size, c.rowTerms)
	for _, values := range [...][]float64{c.pullSize, c.rowReach, c.rowTerms} {
		for k, value := range values {
			values[k] = math.Abs(value)
		}
	}
	return err
}

// sumSensitivity finds |H| |x|: how far the gradient moves when x moves by its own rounding.
func (c *Checker) sumSensitivity(p *Point) {
	clear(c.sensitivity)
	if p.Hessian != nil {
		pattern := c.functions.HessianPattern()
		for k, entry := range p.Hessian {
			i, j := pattern.Rows[k], pattern.Cols[k]
			c.sensitivity[i] += math.Abs(entry * p.X[j])
			if i != j {
				c.sensitivity[j] += math.Abs(entry * p.X[i])
			}
		}
	} else if p.Arcs != nil {
		for j, curvature := range p.Arcs.Curvature {
			c.sensitivity[j] = math.Abs(curvature * p.X[j])
		}
	}
}

// findSensitivity evaluates the Hessian for sumSensitivity, or estimates its sums by products.
func (c *Checker) findSensitivity(p *Point) error {
	f := c.functions
	weights := c.rowShare
	for i, y := range p.Multipliers {
		weights[i] = -y
	}
	if f.HasHessian() {
		if c.probed == nil {
			c.probed = make([]float64, len(f.HessianPattern().Rows))
		}
		withHessian := *p
		withHessian.Hessian = c.probed
		err := f.Hessian(p.X, 1, weights, c.probed)
		if err == nil {
			c.sumSensitivity(&withHessian)
		}
		return err
	}
	if c.probe == nil {
		c.probe, c.probed = make([]float64, len(p.X)), make([]float64, len(p.X))
	}
	for round := range 2 { // a second vector makes a chance cancellation unlikely
		for j, x := range p.X {
			c.probe[j] = x * scatter(2*j+round)
		}
		if err := f.HessianProduct(p.X, 1, weights, c.probe, c.probed); err != nil {
			return err
		}
		for j, change := range c.probed {
			vec.Raise(&c.sensitivity[j], math.Abs(change))
		}
	}
	return nil
}
