package reform

import "nlpnet/core/model"

// ofSupplies states a function of the supplies as one of all the variables, among which they run from first to end.
func ofSupplies(f *model.NodeObjective, first, end int) *model.Problem {
	p := &model.Problem{Objective: func(x []float64) (float64, error) { return f.Objective(x[first:end]) }}
	if f.Gradient != nil {
		p.Gradient = func(x, gradient []float64) error {
			clear(gradient)
			return f.Gradient(x[first:end], gradient[first:end])
		}
	}
	if f.HessianPattern != nil {
		p.HessianPattern = new(model.Pattern)
		for k, row := range f.HessianPattern.Rows {
			p.HessianPattern.Rows = append(p.HessianPattern.Rows, first+row)
			p.HessianPattern.Cols = append(p.HessianPattern.Cols, first+f.HessianPattern.Cols[k])
		}
	}
	if f.Hessian != nil {
		p.Hessian = func(x []float64, weight float64, _, values []float64) error {
			return f.Hessian(x[first:end], weight, nil, values)
		}
	}
	if f.HessianProduct != nil {
		p.HessianProduct = func(x []float64, weight float64, _, v, out []float64) error {
			clear(out)
			return f.HessianProduct(x[first:end], weight, nil, v[first:end], out[first:end])
		}
	}
	return p
}
