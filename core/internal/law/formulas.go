package law

import (
	"math"
	"sync"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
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
func power(c *chunk, a, p, _ []float64) {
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

// scaledPower is |s x|^p, for a power whose coefficient s^p is out of range.
func scaledPower(c *chunk, s, p, _ []float64) {
	base, exponent := c.value[:len(s)], c.slope[:len(s)]
	for k := range s {
		base[k], exponent[k] = max(math.Abs(s[k]*c.x[k]), nearZero), p[k]-2
	}
	kernel.Pow(base, base, exponent)
	for k, scale := range s {
		y, t := scale*c.x[k], base[k]
		c.value[k], c.slope[k], c.curvature[k] = t*y*y, p[k]*t*y*scale, p[k]*(p[k]-1)*t*scale*scale
	}
}

const (
	// Between leastPrior and mostPrior, x / prior is in range and a flow of nearZero priors is far below any real one.
	leastPrior, mostPrior = 1e-150, 1e50
	// mostCurvature keeps finite the curvature of entropy at a flow that is all but zero.
	mostCurvature = 1e300
)

func isOrdinaryPrior(prior float64) bool { return prior >= leastPrior && prior <= mostPrior }

// entropy is weight x (log(x / prior) - 1).
func entropy(c *chunk, prior, weight, _ []float64) {
	ratio := c.slope[:len(prior)]
	for k := range ratio {
		ratio[k] = vec.Max(c.x[k]/prior[k], nearZero)
		c.curvature[k] = weight[k] / (ratio[k] * prior[k])
	}
	kernel.Log(ratio, ratio)
	for k, logarithm := range ratio {
		c.value[k], c.slope[k] = weight[k]*c.x[k]*(logarithm-1), weight[k]*logarithm
	}
}

// wideEntropy is entropy for any prior. It takes the logarithms apart, since x / prior may be out of range.
func wideEntropy(c *chunk, prior, weight, _ []float64) {
	for k := range prior {
		x, least := c.x[k], nearZero*min(prior[k], mostPrior)
		logarithm := math.Log(nearZero)
		if flow := max(x, least); flow > 0 {
			logarithm = vec.LogRatio(flow, prior[k])
		}
		c.value[k], c.slope[k] = weight[k]*x*(logarithm-1), weight[k]*logarithm
		c.curvature[k] = min(weight[k]/max(x, least), mostCurvature)
	}
}

// delay is x / (capacity - x).
func delay(c *chunk, capacity, _, _ []float64) {
	for k, limit := range capacity {
		inverse := 1 / (limit - c.x[k])
		slope := limit * inverse * inverse
		c.value[k], c.slope[k], c.curvature[k] = c.x[k]*inverse, slope, 2*slope*inverse
	}
}

// pump is -sqrt(b)/2 (x sqrt(a - x^2) + a asin(x / sqrt(a))), given sqrt(a) and sqrt(b).
func pump(c *chunk, rootA, rootB, _ []float64) {
	const leastRoot = 1e-8 // sqrt(a - x^2) / sqrt(a) at one rounding error from the domain's end
	for k, reach := range rootA {
		x := c.x[k]
		root := math.Sqrt(max(0, (reach-x)*(reach+x)))
		c.value[k] = -0.5 * rootB[k] * (x*root + reach*reach*math.Atan2(x, root))
		c.slope[k] = -rootB[k] * root
		c.curvature[k] = rootB[k] * x / max(root, leastRoot*reach)
	}
}
