package reform

import "nlpnet/core/model"

// hideAdded gives r the functions of p, which see only p's variables and rows. If r has no Objective, it is not given p's.
func hideAdded(r, p *model.Problem) {
	n, m, objectiveWeight := len(p.Lower), len(p.RowLower), 0.0
	if r.Objective != nil {
		objectiveWeight = 1
		r.Objective = func(x []float64) (float64, error) { return p.Objective(x[:n]) }
	}
	if r.Gradient != nil {
		r.Gradient = func(x, gradient []float64) error {
			clear(gradient[n:])
			return p.Gradient(x[:n], gradient[:n])
		}
	}
	r.JacobianPattern, r.HessianPattern = p.JacobianPattern, p.HessianPattern
	if p.Rows != nil {
		r.Rows = func(x, values []float64) error {
			clear(values[m:])
			return p.Rows(x[:n], values[:m])
		}
	}
	if p.Jacobian != nil {
		r.Jacobian = func(x, values []float64) error { return p.Jacobian(x[:n], values) }
	}
	if p.JacobianProduct != nil {
		r.JacobianProduct = func(x, v, out []float64) error {
			clear(out[m:])
			return p.JacobianProduct(x[:n], v[:n], out[:m])
		}
		r.JacobianTransposeProduct = func(x, v, out []float64) error {
			clear(out[n:])
			return p.JacobianTransposeProduct(x[:n], v[:m], out[:n])
		}
	}
	if p.Hessian != nil {
		r.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
			return p.Hessian(x[:n], objectiveWeight*weight, rowWeights[:m], values)
		}
	}
	if p.HessianProduct != nil {
		r.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
			clear(out[n:])
			return p.HessianProduct(x[:n], objectiveWeight*weight, rowWeights[:m], v[:n], out[:n])
		}
	}
}
