package law

import (
	"math"
	"sync"

	"nlpnet/core/internal/linalg/kernel"
)

// chunkSize is how many arcs a formula takes at once: enough to fill the vector
// kernels, and few enough to stay in the first-level cache.
const chunkSize = 256

type chunk struct {
	x, value, slope, curvature [chunkSize]float64
}

// Scratch is the working space of one goroutine's evaluations.
type Scratch struct {
	chunk  chunk
	picked picked
}

var scratchPool = sync.Pool{New: func() any { return new(Scratch) }}

// nearZero stands in for a zero flow where a derivative there is infinite. It is far
// below any real flow, yet its reciprocal can still be squared. Entropy's slope at zero
// becomes about -230, which finite potentials can balance.
const nearZero = 1e-100

// power is a |x|^p. One power, |x|^(p-2), gives all three results.
func power(c *chunk, a, p []float64) {
	base, exponent := c.value[:len(a)], c.slope[:len(a)]
	for k := range a {
		base[k], exponent[k] = max(math.Abs(c.x[k]), nearZero), p[k]-2
	}
	kernel.Pow(base, base, exponent)
	for k, coefficient := range a {
		x, t := c.x[k], coefficient*base[k]
		c.value[k], c.slope[k], c.curvature[k] = t*x*x, p[k]*t*x, p[k]*(p[k]-1)*t
	}
}

// entropy is weight x (log(x / prior) - 1).
func entropy(c *chunk, prior, weight []float64) {
	ratio := c.slope[:len(prior)]
	for k := range ratio {
		ratio[k] = c.x[k] / prior[k]
		if ratio[k] < nearZero {
			ratio[k] = nearZero
		}
		c.curvature[k] = weight[k] / (ratio[k] * prior[k])
	}
	kernel.Log(ratio, ratio)
	for k, logarithm := range ratio {
		c.value[k], c.slope[k] = weight[k]*c.x[k]*(logarithm-1), weight[k]*logarithm
	}
}

// delay is x / (capacity - x).
func delay(c *chunk, capacity, _ []float64) {
	for k, limit := range capacity {
		inverse := 1 / (limit - c.x[k])
		slope := limit * inverse * inverse
		c.value[k], c.slope[k], c.curvature[k] = c.x[k]*inverse, slope, 2*slope*inverse
	}
}

// pump is -sqrt(b)/2 (x sqrt(a - x^2) + a asin(x / sqrt(a))), given sqrt(a) and sqrt(b).
func pump(c *chunk, rootA, rootB []float64) {
	const leastRoot = 1e-8 // sqrt(a - x^2) / sqrt(a) at one rounding error from the domain's end
	for k, reach := range rootA {
		x := c.x[k]
		root := math.Sqrt(max(0, (reach-x)*(reach+x)))
		c.value[k] = -0.5 * rootB[k] * (x*root + reach*reach*math.Atan2(x, root))
		c.slope[k] = -rootB[k] * root
		c.curvature[k] = rootB[k] * x / max(root, leastRoot*reach)
	}
}
