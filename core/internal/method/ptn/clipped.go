package ptn

import (
	"math"

	"nlpnet/core/internal/vec"
)

// clipped is a set of bounded variables, as functions of the dual ones. Each is its target, clipped
// to its bounds, and a change of tension moves the target by D⁻¹ times as much.
type clipped struct {
	target, invMetric, low, high []float64

	// unit is the move of each variable that changes its equations by about one, or nil if that is one.
	unit []float64

	// For one sweep: the weight in the Newton system, and the tension of the Newton step.
	weight, tension []float64
	// breakpoints lists the variables that meet or leave a bound within the step.
	breakpoints []int32
}

func newClipped(size int) clipped {
	return clipped{
		target: make([]float64, size), invMetric: make([]float64, size),
		weight: make([]float64, size), tension: make([]float64, size), breakpoints: make([]int32, 0, size),
	}
}

func (c *clipped) value(j int) float64 { return vec.Clamp(c.target[j], c.low[j], c.high[j]) }

// squaredDistance returns that of one entry of y from its target, in the metric D.
func (c *clipped) squaredDistance(j int, y []float64) float64 {
	return (y[j] - c.target[j]) * (y[j] - c.target[j]) / c.invMetric[j]
}

// setWeights sets the weights. A clipped variable keeps one that fades with its distance from the
// bound, so that the nodes behind such arcs move about far enough to open one, if reach is their imbalance.
func (c *clipped) setWeights(reach float64) {
	size := len(c.target)
	invMetric, low, high, weight := c.invMetric[:size], c.low[:size], c.high[:size], c.weight[:size]
	for j, target := range c.target {
		beyond := math.Abs(target - vec.Clamp(target, low[j], high[j]))
		if c.unit != nil {
			beyond /= c.unit[j]
		}
		weight[j] = invMetric[j] * (reach / (reach + beyond))
		if low[j] == high[j] {
			weight[j] = 0
		}
	}
	c.breakpoints = c.breakpoints[:0]
}

// findBreakpoints sets breakpoints for a step, and returns the curvature of the variables that stay between their bounds.
func (c *clipped) findBreakpoints(length float64) (curvature float64) {
	c.breakpoints = c.breakpoints[:0]
	size := len(c.target)
	invMetric, tension, lows, highs := c.invMetric[:size], c.tension[:size], c.low[:size], c.high[:size]
	for j, from := range c.target {
		rate, low, high := invMetric[j]*tension[j], lows[j], highs[j]
		switch to := from + length*rate; {
		case from >= low && from <= high && to >= low && to <= high:
			curvature += rate * tension[j]
		case (from <= low && to <= low) || (from >= high && to >= high) || low == high:
		default:
			c.breakpoints = append(c.breakpoints, int32(j))
		}
	}
	return curvature
}

// slopeLoss returns how much of the dual's slope the variables in breakpoints take away over a step.
func (c *clipped) slopeLoss(length float64) (loss float64) {
	for _, j := range c.breakpoints {
		from, low, high := c.target[j], c.low[j], c.high[j]
		loss += c.tension[j] * (vec.Clamp(from+length*c.invMetric[j]*c.tension[j], low, high) - vec.Clamp(from, low, high))
	}
	return loss
}

func (c *clipped) move(length float64) {
	target, invMetric := c.target[:len(c.tension)], c.invMetric[:len(c.tension)]
	for j, tension := range c.tension {
		target[j] += length * invMetric[j] * tension
	}
}
