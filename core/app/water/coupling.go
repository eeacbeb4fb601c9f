package water

import (
	"slices"

	"nlpnet/core/internal/linalg/kernel"
)

const (
	// pinWeight ties a regulated node to its target, as an open valve would to a reservoir.
	pinWeight = 1 / leastSlope
	// The regulators' flows are found to couplingTolerance, in at most mostDirections solves.
	couplingTolerance, mostDirections = 1e-6, 30
)

// coupling completes the Newton step where valves regulate. Such a valve pins the node on one
// side and passes whatever that takes to its free side, which is not symmetric. So the Laplacian
// has only the pins, and the changes z in the valves' flows solve the small system z = z0 + T z,
// where one product with T is one solve with the same factor.
type coupling struct {
	net *statement
	// valves lists the arcs that regulate.
	valves     []int32
	remainder  []float64
	directions []direction
}

// direction is a change z in the valves' flows, its effect on the heads, and its image z - T z.
type direction struct {
	flows, heads, image []float64
}

// complete finds z by conjugate residuals, and adds it and its effect to the step. Zones that feed one
// another in a chain take one direction for each level, and a loop takes a few more. A flow under
// negligible is not worth a solve.
func (c *coupling) complete(system headSystem, heads, headStep, flowStep []float64, negligible float64) error {
	c.remainder = c.remainder[:0]
	for _, j := range c.valves {
		pinned, _, inward := c.net.sides(j)
		c.remainder = append(c.remainder, inward*pinWeight*(c.net.arcs[j].target-heads[pinned]-headStep[pinned]))
	}
	enough := max(couplingTolerance*kernel.Norm(c.remainder), negligible)
	next := c.remainder
	for k := 0; k < min(len(c.valves), mostDirections) && kernel.Norm(c.remainder) > enough; k++ {
		d, err := c.setDirection(k, next, system)
		if err != nil {
			return err
		}
		independent := d.orthonormalise(c.directions[:k])
		if !independent {
			break
		}
		amount := kernel.Dot(d.image, c.remainder)
		kernel.Axpy(-amount, d.image, c.remainder)
		kernel.Axpy(amount, d.heads, headStep)
		for v, j := range c.valves {
			flowStep[j] += amount * d.flows[v]
		}
		next = d.image
	}
	for v, j := range c.valves {
		flowStep[j] += c.remainder[v]
	}
	return nil
}

// setDirection makes direction k from a change in the valves' flows.
func (c *coupling) setDirection(k int, flows []float64, system headSystem) (*direction, error) {
	if k == len(c.directions) {
		c.directions = append(c.directions, direction{heads: make([]float64, len(c.net.fixed))})
	}
	d := &c.directions[k]
	d.flows, d.image = append(d.flows[:0], flows...), slices.Grow(d.image[:0], len(flows))
	clear(d.heads)
	for v, j := range c.valves {
		_, free, inward := c.net.sides(j)
		d.heads[free] -= inward * flows[v]
	}
	err := system.solve(d.heads)
	for v, j := range c.valves {
		pinned, _, inward := c.net.sides(j)
		d.image = append(d.image, flows[v]+inward*pinWeight*d.heads[pinned])
	}
	return d, err
}

// orthonormalise reports false if nothing is left of the image but rounding.
func (d *direction) orthonormalise(earlier []direction) bool {
	const rounding = 1e-13
	for _, other := range earlier {
		share := kernel.Dot(d.image, other.image)
		kernel.Axpy(-share, other.image, d.image)
		kernel.Axpy(-share, other.flows, d.flows)
		kernel.Axpy(-share, other.heads, d.heads)
	}
	size := kernel.Norm(d.image)
	if !(size > rounding*kernel.Norm(d.flows)) {
		return false
	}
	for _, vector := range [...][]float64{d.flows, d.heads, d.image} {
		for i := range vector {
			vector[i] /= size
		}
	}
	return true
}
