package law

import (
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

// Invertible marks the arcs whose slope InvertSlopes inverts: those with one built-in
// law beside their linear term, and no quadratic one. It is nil if there are no such laws.
func (s *Sum) Invertible() []bool {
	if len(s.blocks) == 0 {
		return nil
	}
	seen, invertible := make([]bool, len(s.Linear)), make([]bool, len(s.Linear))
	for _, b := range s.blocks {
		for _, j := range b.arcs {
			invertible[j] = !seen[j] && (s.Quadratic == nil || s.Quadratic[j] == 0)
			seen[j] = true
		}
	}
	for _, c := range s.callbacks {
		for _, j := range c.arcs {
			invertible[j] = false
		}
	}
	return invertible
}

// InvertSlopes sets flow[j] to the flow at which a convex law has slope price[j], for the
// Invertible arcs in [from, to). It ignores their bounds, may give an infinite flow, and
// leaves no meaning in the other arcs' entries. flow may be price.
func (s *Sum) InvertSlopes(from, to int, price, flow []float64, scratch *Scratch) {
	c := &scratch.chunk
	for i := range s.blocks {
		b := &s.blocks[i]
		for first, end := range b.chunks(from, to) {
			arcs := b.arcs[first:end]
			for k, j := range arcs {
				c.slope[k] = price[j] - s.Linear[j]
			}
			b.inverse(c, b.a[first:end], b.b[first:end], b.shapes(first, end))
			for k, j := range arcs {
				flow[j] = c.x[k]
			}
		}
	}
}

// powerInverse is x = sign(slope) (|slope| / (a p))^(1 / (p - 1)).
func powerInverse(c *chunk, a, p, _ []float64) {
	base, exponent := c.x[:len(a)], c.value[:len(a)]
	for k := range a {
		base[k], exponent[k] = math.Abs(c.slope[k]/(a[k]*p[k])), 1/(p[k]-1)
	}
	kernel.Pow(base, base, exponent)
	for k := range base {
		if base[k] < nearZero && c.slope[k] != 0 { // there the law's slope is linear
			base[k] = math.Abs(c.slope[k]/(a[k]*p[k])) * math.Pow(nearZero, 2-p[k])
		}
		base[k] = math.Copysign(base[k], c.slope[k])
	}
}

// scaledPowerInverse is x = sign(slope) (|slope| / (s p))^(1 / (p - 1)) / s.
func scaledPowerInverse(c *chunk, s, p, _ []float64) {
	powerInverse(c, s, p, nil)
	for k, scale := range s {
		c.x[k] /= scale
	}
}

// entropyInverse is x = prior e^(slope / weight).
func entropyInverse(c *chunk, prior, weight, _ []float64) {
	for k := range prior {
		c.x[k] = c.slope[k] / weight[k]
	}
	kernel.Exp(c.x[:len(prior)], c.x[:len(prior)])
	for k := range prior {
		c.x[k] *= prior[k]
	}
}

// wideEntropyInverse is entropyInverse for any prior.
func wideEntropyInverse(c *chunk, prior, weight, _ []float64) {
	for k := range prior {
		c.x[k] = math.Exp(c.slope[k]/weight[k] + vec.LogRatio(prior[k], 1))
	}
}

// delayInverse is x = capacity - sqrt(capacity / slope).
func delayInverse(c *chunk, capacity, _, _ []float64) {
	for k, limit := range capacity {
		c.x[k] = limit - math.Sqrt(limit/max(c.slope[k], 0))
	}
}

// pumpInverse is x = sqrt(a - slope^2 / b), continued as an odd function past the shut-off head.
func pumpInverse(c *chunk, rootA, rootB, _ []float64) {
	for k, reach := range rootA {
		root := max(-c.slope[k], 0) / rootB[k]
		square := (reach - root) * (reach + root)
		c.x[k] = math.Copysign(math.Sqrt(math.Abs(square)), square)
	}
}
