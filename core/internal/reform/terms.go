package reform

import (
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/model"
)

// SeparableObjective states an Objective, which must be separable, as one more term.
// Only the total of that term is known, so each variable is given an equal share of it.
func SeparableObjective(p *model.Problem) Step {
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
	return withTerm(p, model.Term{Law: "separable", HasCurvature: diagonal != nil, Function: func(x, value, slope, curvature []float64) error {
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

// LinearObjective states an Objective, which must be linear, by its slopes. That loses its constant.
func LinearObjective(p *model.Problem, slopes []float64) Step {
	return withTerm(p, cost.Linear(slopes))
}

// withTerm puts a term in the place of a problem's Objective.
func withTerm(p *model.Problem, term model.Term) Step {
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
	return altered{equivalent{&r}}
}
