package reform

import (
	"gonum.org/v1/gonum/floats"

	"nlpnet/core/model"
)

// addFunctions adds to a problem's objective and rows those of another, which has the entries of its Jacobian.
// The sum has each kind of derivative that both can give.
func addFunctions(p, other *model.Problem) {
	if other.Objective == nil && other.Rows == nil {
		return
	}
	own := *p
	p.ConstantHessian = (own.Objective == nil || own.ConstantHessian) && (other.Objective == nil || other.ConstantHessian)
	switch {
	case other.Objective == nil:
	case own.Objective == nil:
		p.Objective, p.Gradient = other.Objective, other.Gradient
	default:
		p.Objective = func(x []float64) (float64, error) {
			first, err := other.Objective(x)
			if err != nil {
				return 0, err
			}
			second, err := own.Objective(x)
			return first + second, err
		}
		p.Gradient = sumOf(own.Gradient, other.Gradient, len(p.Lower))
	}
	switch {
	case other.Rows == nil:
	case own.Rows == nil:
		p.Rows, p.Jacobian, p.JacobianPattern = other.Rows, other.Jacobian, other.JacobianPattern
	default:
		p.Rows = sumOf(own.Rows, other.Rows, len(p.RowLower))
		addJacobian(p, own, other)
	}
	if own.Objective == nil && own.Rows == nil {
		p.Hessian, p.HessianPattern, p.HessianProduct = other.Hessian, other.HessianPattern, other.HessianProduct
		return
	}
	addHessian(p, own, other)
}

// sumOf adds two functions of size values each. It is nil if either is.
func sumOf(first, second func(x, out []float64) error, size int) func(x, out []float64) error {
	if first == nil || second == nil {
		return nil
	}
	part := make([]float64, size)
	return func(x, out []float64) error {
		if err := first(x, out); err != nil {
			return err
		}
		err := second(x, part)
		floats.Add(out, part)
		return err
	}
}

func addJacobian(p *model.Problem, own model.Problem, other *model.Problem) {
	pattern := other.JacobianPattern
	if own.JacobianPattern != nil {
		p.JacobianPattern = joined(own.JacobianPattern, pattern)
	}
	if own.Jacobian != nil {
		count := len(own.JacobianPattern.Rows)
		p.Jacobian = func(x, values []float64) error {
			if err := own.Jacobian(x, values[:count:count]); err != nil {
				return err
			}
			return other.Jacobian(x, values[count:])
		}
	}
	if own.JacobianProduct == nil {
		return
	}
	entries := make([]float64, len(pattern.Rows))
	extended := func(product func(x, v, out []float64) error, rows, cols []int) func(x, v, out []float64) error {
		return func(x, v, out []float64) error {
			if err := product(x, v, out); err != nil {
				return err
			}
			err := other.Jacobian(x, entries)
			for k, entry := range entries {
				out[rows[k]] += entry * v[cols[k]]
			}
			return err
		}
	}
	p.JacobianProduct = extended(own.JacobianProduct, pattern.Rows, pattern.Cols)
	p.JacobianTransposeProduct = extended(own.JacobianTransposeProduct, pattern.Cols, pattern.Rows)
}

func addHessian(p *model.Problem, own model.Problem, other *model.Problem) {
	p.Hessian, p.HessianPattern, p.HessianProduct = nil, nil, nil
	if own.HessianPattern != nil && other.HessianPattern != nil {
		p.HessianPattern = joined(own.HessianPattern, other.HessianPattern)
	}
	product, otherProduct := own.HessianProduct, other.HessianProduct
	if own.Hessian != nil && other.Hessian != nil {
		count := len(own.HessianPattern.Rows)
		p.Hessian = func(x []float64, weight float64, rowWeights, values []float64) error {
			if err := own.Hessian(x, weight, rowWeights, values[:count:count]); err != nil {
				return err
			}
			return other.Hessian(x, weight, rowWeights, values[count:])
		}
	} else {
		product, otherProduct = productOf(&own), productOf(other)
	}
	if product == nil || otherProduct == nil {
		return
	}
	part := make([]float64, len(p.Lower))
	p.HessianProduct = func(x []float64, weight float64, rowWeights, v, out []float64) error {
		if err := product(x, weight, rowWeights, v, out); err != nil {
			return err
		}
		err := otherProduct(x, weight, rowWeights, v, part)
		floats.Add(out, part)
		return err
	}
}

// productOf returns a problem's HessianProduct, or makes one from its entries. It is nil if there are neither.
func productOf(p *model.Problem) func(x []float64, weight float64, rowWeights, v, out []float64) error {
	if p.HessianProduct != nil || p.Hessian == nil {
		return p.HessianProduct
	}
	entries := make([]float64, len(p.HessianPattern.Rows))
	return func(x []float64, weight float64, rowWeights, v, out []float64) error {
		err := p.Hessian(x, weight, rowWeights, entries)
		clear(out)
		for k, entry := range entries {
			i, j := p.HessianPattern.Rows[k], p.HessianPattern.Cols[k]
			out[i] += entry * v[j]
			if i != j {
				out[j] += entry * v[i]
			}
		}
		return err
	}
}
