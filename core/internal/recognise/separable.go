package recognise

import (
	"slices"

	"nlpnet/core/model"
)

// IsDiagonal reports whether a Hessian with this pattern belongs to a separable function.
func IsDiagonal(pattern *model.Pattern) bool { return slices.Equal(pattern.Rows, pattern.Cols) }

// Separate returns the problem with its Objective, which must be separable, as one more term.
// Only the total of that term is known, so each variable is given an equal share of it.
func Separate(p *model.Problem) *model.Problem {
	noRows := make([]float64, len(p.RowLower))
	var diagonal func(x, curvature []float64) error
	switch {
	case p.Hessian != nil:
		entries := make([]float64, len(p.HessianPattern.Rows))
		diagonal = func(x, curvature []float64) error {
			err := p.Hessian(x, 1, noRows, entries)
			clear(curvature)
			for k, j := range p.HessianPattern.Rows {
				curvature[j] += entries[k]
			}
			return err
		}
	case p.HessianProduct != nil:
		ones := slices.Repeat([]float64{1}, len(p.Lower))
		diagonal = func(x, curvature []float64) error { return p.HessianProduct(x, 1, noRows, ones, curvature) }
	}
	return WithTerm(p, model.Term{Law: "separable", HasCurvature: diagonal != nil, Function: func(x, value, slope, curvature []float64) error {
		total, err := p.Objective(x)
		if err != nil {
			return err
		}
		for j := range value {
			value[j] = total / float64(len(value))
		}
		if err := p.Gradient(x, slope); err != nil || curvature == nil {
			return err
		}
		return diagonal(x, curvature)
	}})
}

// WithTerm returns the problem with a term in the place of its Objective.
func WithTerm(p *model.Problem, term model.Term) *model.Problem {
	r := *p
	r.Objective, r.Gradient, r.Terms = nil, nil, append(slices.Clip(p.Terms), term)
	if p.Hessian != nil {
		r.Hessian = func(x []float64, _ float64, rowWeights, values []float64) error {
			return p.Hessian(x, 0, rowWeights, values)
		}
	}
	if p.HessianProduct != nil {
		r.HessianProduct = func(x []float64, _ float64, rowWeights, v, out []float64) error {
			return p.HessianProduct(x, 0, rowWeights, v, out)
		}
	}
	return &r
}
