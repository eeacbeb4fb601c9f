package reform

import (
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/model"
)

// Quadratic states a problem's matrix Quadratic as a term if it is diagonal and convex, and otherwise as a part of Objective.
func Quadratic(p *model.Problem) Step {
	r, q := *p, p.Quadratic
	r.Quadratic = nil
	switch {
	case len(q.Values) == 0:
	case slices.Equal(q.Rows, q.Cols) && slices.Min(q.Values) >= 0:
		halves := make([]float64, len(p.Lower))
		for k, j := range q.Rows {
			halves[j] += q.Values[k] / 2
		}
		r.Terms = append(slices.Clip(p.Terms), cost.Quadratic(halves))
	default:
		addFunctions(&r, quadraticForm(q))
	}
	return altered{equivalent{&r}}
}

// quadraticForm returns x'Qx/2 as an Objective with all its derivatives.
func quadraticForm(q *model.Matrix) *model.Problem {
	product := func(_ []float64, weight float64, _, v, out []float64) error { //nolint:unparam // it is the HessianProduct too
		clear(out)
		for k, value := range q.Values {
			i, j := q.Rows[k], q.Cols[k]
			out[i] += weight * value * v[j]
			if i != j {
				out[j] += weight * value * v[i]
			}
		}
		return nil
	}
	return &model.Problem{
		Objective: func(x []float64) (total float64, _ error) {
			for k, value := range q.Values {
				i, j := q.Rows[k], q.Cols[k]
				if i == j {
					value /= 2
				}
				total += value * x[i] * x[j]
			}
			return total, nil
		},
		Gradient: func(x, gradient []float64) error { return product(x, 1, nil, x, gradient) },
		Hessian: func(_ []float64, weight float64, _, values []float64) error {
			for k, value := range q.Values {
				values[k] = weight * value
			}
			return nil
		},
		HessianProduct:  product,
		HessianPattern:  &q.Pattern,
		ConstantHessian: true,
	}
}
