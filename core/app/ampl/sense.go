package ampl

import (
	"slices"

	"nlpnet/core/model"
)

// Sense relates a file's objective to the one that is minimised: the file's is that plus Constant, negated if Maximise is set.
type Sense struct {
	Maximise bool
	Constant float64
}

// Minimising adapts the options, whose warm start and callback have the file's sense, to the problem that is solved.
func (s Sense) Minimising(options model.Options) *model.Options {
	if options.WarmStart != nil && s.Maximise {
		options.WarmStart = negated(*options.WarmStart)
	}
	if callback := options.Callback; callback != nil {
		options.Callback = func(iterate *model.Iterate) error {
			own := *iterate
			own.Objective += s.Constant
			if s.Maximise {
				own.Objective = -own.Objective
			}
			return callback(&own)
		}
	}
	return &options
}

// Restore returns a result in the file's sense. It may change its argument.
func (s Sense) Restore(result *model.Result) *model.Result {
	result.Objective += s.Constant
	if s.Maximise {
		return negated(*result)
	}
	return result
}

// negated turns the result of a minimisation into that of the opposite maximisation, and back.
func negated(result model.Result) *model.Result {
	result.Objective = 0 - result.Objective
	result.Multipliers, result.ReducedCosts = slices.Clone(result.Multipliers), slices.Clone(result.ReducedCosts)
	for _, values := range [...][]float64{result.Multipliers, result.ReducedCosts} {
		for k, value := range values {
			values[k] = 0 - value
		}
	}
	return &result
}
