package law

import (
	"fmt"
	"math"
)

// The conical and Akçelik travel times are both a free time plus a branch of a hyperbola. The delay at a flow x is weight d,
// where d is the positive root of
//
//	d² + 2 (shape - y) d - 2 y = 0,   y = scale x.
//
// It starts from zero with the slope 1 / shape in y, and ends with the slope 2. No step below takes a difference of near equals.

// mostShape keeps the squares of a hyperbola in range.
const mostShape = 1e100

// joinConical is Spiess's time (2 + sqrt(alpha² (1 - v)² + beta²) - alpha (1 - v) - beta), with v = x / capacity and beta = (2 alpha - 1) / (2 alpha - 2).
func joinConical(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	time, capacity, alpha := values[0], values[1], values[2]
	s.Linear[arc] += time
	return s.addHyperbola(&b.usual, arc, time/(2*alpha-2), alpha*(2*alpha-2)/capacity, 1+alpha*(2*alpha-2))
}

// joinAkcelik is time + period / 4 (v - 1 + sqrt((v - 1)² + 8 j v / capacity)), with v = x / capacity.
func joinAkcelik(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	time, capacity, period, j := values[0], values[1], values[2], values[3]
	s.Linear[arc] += time
	return s.addHyperbola(&b.usual, arc, period*j/capacity, 1/(4*j), capacity/(4*j))
}

func (s *Sum) addHyperbola(b *block, arc int, weight, scale, shape float64) error {
	if !(max(weight, weight*scale, weight/scale) <= math.MaxFloat64 && shape > 1/mostShape && shape < mostShape) {
		return fmt.Errorf("the parameters of arc %d are too far apart in size for its time to be computed", arc)
	}
	if weight > 0 {
		b.push(arc, weight, scale)
		b.shape = append(b.shape, shape)
	}
	return s.narrow(arc, 0, math.Inf(1))
}

// hyperbola is the integral of the delay.
func hyperbola(c *chunk, weights, scales, shapes []float64) {
	for k, weight := range weights {
		scale, shape := scales[k], shapes[k]
		y := scale * c.x[k]
		spare := shape - y
		root := math.Sqrt(spare*spare + 2*y)
		d := root - spare
		if spare > 0 {
			d = 2 * y / (root + spare)
		}
		c.value[k] = weight / scale * (d*d/4 + (shape-0.5)*logLessRatio(d))
		c.slope[k], c.curvature[k] = weight*d, weight*scale*(1+d)/root
	}
}

// logLessRatio is log(1 + d) - q, with q = d / (1 + d). That is q²/2 + q³/3 + ...
func logLessRatio(d float64) float64 {
	const small, terms = 0.01, 9 // enough for the last digit
	q := d / (1 + d)
	if q > small {
		return math.Log1p(d) - q
	}
	sum := 0.0
	for power := terms; power >= 2; power-- {
		sum = sum*q + 1/float64(power)
	}
	return sum * q * q
}

// hyperbolaInverse is y = d (d + 2 shape) / (2 + 2 d), continued by its tangent below zero.
func hyperbolaInverse(c *chunk, weights, scales, shapes []float64) {
	for k, weight := range weights {
		d := c.slope[k] / weight
		c.x[k] = d * (0.5 + (shapes[k]-0.5)/(1+max(d, 0))) / scales[k]
	}
}
