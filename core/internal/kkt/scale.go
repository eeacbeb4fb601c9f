package kkt

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// scale is the size of a problem as it was stated. It sets the floors that apply when the
// terms of a residual vanish at the solution.
type scale struct {
	length      float64   // the largest start, supply or finite bound; 1 if all are zero
	stated      bool      // whether any of them is not zero
	start       float64   // the largest start; at least min(1, length)
	gradient    float64   // the largest entry of the gradient near the start
	work        float64   // the largest product there of a slope and its own variable
	rows        []float64 // the size of each row near the start
	evaluations int
}

// probeStep is the relative distance of the second point sampled. One point is not enough,
// because the start may be the solution.
const probeStep = 1e-2

func findScale(problem *model.Problem, f *eval.Functions) (*scale, error) {
	s := &scale{length: statedLength(problem), rows: make([]float64, len(problem.RowLower))}
	s.stated = s.length > 0
	if !s.stated {
		s.length = 1
	}
	s.start = max(vec.LargestFinite(problem.Start), min(1, s.length))
	// A separable network's own flows and slopes give its scale, at no evaluation.
	wantGradient := problem.Network == nil || !f.IsSeparable()
	if !wantGradient && len(s.rows) == 0 {
		return s, nil
	}
	n := len(problem.Lower)
	x, gradient, rows := make([]float64, n), make([]float64, n), make([]float64, len(s.rows))
	copy(x, problem.Start)
	for _, step := range [...]float64{0, probeStep} {
		s.nudge(x, problem.Lower, problem.Upper, step)
		if wantGradient {
			err := f.Gradient(x, gradient)
			s.evaluations = f.Evaluations
			if err == nil {
				s.gradient = max(s.gradient, vec.LargestFinite(gradient))
				for j, slope := range gradient {
					s.work = max(s.work, math.Abs(slope)*max(math.Abs(x[j]), min(1, s.length)))
				}
			} else if ignoreUndefined(err) != nil {
				return s, err
			}
		}
		if err := f.Rows(x, rows); err == nil {
			for i, value := range rows {
				s.rows[i] = max(s.rows[i], math.Abs(value))
			}
		} else if ignoreUndefined(err) != nil {
			return s, err
		}
	}
	return s, nil
}

// ownLength is the stated length. Where the start and the bounds are all zero it is the
// largest move that a row's limit stands for.
func (c *Checker) ownLength() float64 {
	length := 0.0
	if !c.scale.stated {
		for i, reach := range c.rowReach {
			if reach > 0 {
				length = max(length, vec.LargestFinite(c.problem.RowLower[i:i+1])/reach, vec.LargestFinite(c.problem.RowUpper[i:i+1])/reach)
			}
		}
	}
	if length == 0 {
		return c.scale.length
	}
	return length
}

// nudge moves x into its bounds, then by an uneven relative step towards the farther one.
func (s *scale) nudge(x, lower, upper []float64, step float64) {
	for j := range x {
		x[j] = min(max(x[j], lower[j]), upper[j])
		move := step * math.Abs(scatter(j)) * min(max(math.Abs(x[j]), min(1, s.length)), upper[j]-lower[j])
		if upper[j]-x[j] < x[j]-lower[j] {
			move = -move
		}
		x[j] += move
	}
}

func statedLength(problem *model.Problem) float64 {
	length := vec.LargestFinite(problem.Start)
	if problem.Network != nil {
		length = max(length, vec.LargestFinite(problem.Network.Supply))
		if length > 0 {
			return length
		}
	}
	return max(length, vec.LargestFinite(problem.Lower), vec.LargestFinite(problem.Upper))
}

// scatter is a fixed pseudo-random factor of magnitude between 1/2 and 1. A product with
// such a vector has the size of its terms, where a product with ones could cancel.
func scatter(index int) float64 {
	bits := uint64(index+1) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	magnitude := 0.5 + float64(bits>>40&0xfffff)/(1<<21)
	if bits>>63 == 1 {
		return -magnitude
	}
	return magnitude
}
