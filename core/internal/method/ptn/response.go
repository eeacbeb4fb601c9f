package ptn

import (
	"math"

	"nlpnet/core/internal/vec"
)

// response is a set of bounded variables that follow their prices. Each is its target, clipped
// to its bounds, and a change of tension moves the target by the compliance times as much.
type response struct {
	target, compliance, low, high []float64

	// For one sweep: the weight in the Newton system, and the tension of the Newton step.
	weight, tension []float64
	// kinks lists the variables that meet or leave a bound within the step.
	kinks []int32
}

func newResponse(size int) response {
	return response{
		target: make([]float64, size), compliance: make([]float64, size),
		weight: make([]float64, size), tension: make([]float64, size), kinks: make([]int32, 0, size),
	}
}

func (r *response) value(j int) float64 { return vec.Clamp(r.target[j], r.low[j], r.high[j]) }

// weigh sets the weights. A clipped variable keeps one that fades with its distance from the
// bound, so that the nodes behind such arcs move about far enough to open one, if reach is their shortage.
func (r *response) weigh(reach float64) {
	size := len(r.target)
	compliance, low, high, weight := r.compliance[:size], r.low[:size], r.high[:size], r.weight[:size]
	for j, target := range r.target {
		beyond := math.Abs(target - vec.Clamp(target, low[j], high[j]))
		if weight[j] = compliance[j] * (reach / (reach + beyond)); low[j] == high[j] {
			weight[j] = 0
		}
	}
	r.kinks = r.kinks[:0]
}

// findKinks sets kinks for a step, and returns the curvature of the variables that stay between their bounds.
func (r *response) findKinks(length float64) (straight float64) {
	r.kinks = r.kinks[:0]
	size := len(r.target)
	compliance, tension, lows, highs := r.compliance[:size], r.tension[:size], r.low[:size], r.high[:size]
	for j, from := range r.target {
		rate, low, high := compliance[j]*tension[j], lows[j], highs[j]
		switch to := from + length*rate; {
		case from >= low && from <= high && to >= low && to <= high:
			straight += rate * tension[j]
		case (from <= low && to <= low) || (from >= high && to >= high) || low == high:
		default:
			r.kinks = append(r.kinks, int32(j))
		}
	}
	return straight
}

// kinked returns how much of the dual's slope the variables in kinks take away over a step.
func (r *response) kinked(length float64) (loss float64) {
	for _, j := range r.kinks {
		from, low, high := r.target[j], r.low[j], r.high[j]
		loss += r.tension[j] * (vec.Clamp(from+length*r.compliance[j]*r.tension[j], low, high) - vec.Clamp(from, low, high))
	}
	return loss
}

func (r *response) move(length float64) {
	target, compliance := r.target[:len(r.tension)], r.compliance[:len(r.tension)]
	for j, tension := range r.tension {
		target[j] += length * compliance[j] * tension
	}
}
