package cost

import "nlpnet/core/model"

// Piecewise is convex and zero at x = 0. slopes[k] holds up to breaks[k], and the last slope beyond, so there is one
// more of them. Each has an entry for each arc, or one for them all. An arc with fewer pieces has infinite breaks.
func Piecewise(breaks, slopes [][]float64) model.Term {
	piecewise := term("piecewise")
	if len(slopes) != len(breaks)+1 {
		return piecewise // which a solve refuses
	}
	for k, column := range breaks {
		piecewise.Parameters = append(piecewise.Parameters, slopes[k], column)
	}
	piecewise.Parameters = append(piecewise.Parameters, slopes[len(breaks)])
	return piecewise
}

// Absolute is c |x|, with c >= 0.
func Absolute(c []float64) model.Term { return term("absolute", c) }

// Constant is one number, however many arcs there are.
func Constant(value float64) model.Term { return term("constant", []float64{value}) }
