package eval

import (
	"math"

	"nlpnet/core/internal/vec"
)

// hessian holds the callback's entries first, then one diagonal entry for each curved arc.
type hessian struct {
	pattern Pattern
	built   bool
	given   int

	values     []float64 // the callback's entries at (at, weight, rowWeights), for products
	at         point
	weight     float64
	rowWeights point

	difference differencer
}

// HasHessian reports whether second derivatives come as entries.
func (f *Functions) HasHessian() bool {
	p := f.problem
	return p.Hessian != nil || (p.Objective == nil && p.Rows == nil)
}

// HasHessianProduct reports whether HessianProduct is exact rather than differenced.
func (f *Functions) HasHessianProduct() bool {
	return f.HasHessian() || f.problem.HessianProduct != nil
}

// HessianPattern returns the positions that Hessian fills, each off-diagonal pair once, in either triangle.
func (f *Functions) HessianPattern() Pattern {
	h := &f.hessian
	if !h.built {
		if f.problem.Hessian != nil {
			h.pattern.extend(f.problem.HessianPattern)
		}
		h.built, h.given = true, len(h.pattern.Rows)
		for j, curved := range f.Cost.Curved() {
			if curved {
				h.pattern.Rows, h.pattern.Cols = append(h.pattern.Rows, int32(j)), append(h.pattern.Cols, int32(j))
			}
		}
	}
	return h.pattern
}

// Hessian writes the second derivatives of weight*f + sum(rowWeights[i]*row[i]) in the order
// of HessianPattern. Without HasHessian it writes those of the separable terms alone.
func (f *Functions) Hessian(x []float64, weight float64, rowWeights, values []float64) error {
	pattern, given := f.HessianPattern(), f.hessian.given
	if f.problem.Hessian != nil {
		if err := f.callbackHessian(x, weight, rowWeights, values[:given]); err != nil {
			return err
		}
	}
	if given == len(pattern.Rows) {
		return nil
	}
	arcs, err := f.Arcs(x)
	if err != nil {
		return err
	}
	for k, j := range pattern.Rows[given:] {
		values[given+k] = weight * arcs.Curvature[j]
	}
	return nil
}

func (f *Functions) callbackHessian(x []float64, weight float64, rowWeights, values []float64) error {
	if err := f.problem.Hessian(x, weight, rowWeights, values); err != nil {
		return named("the Hessian", err)
	}
	if k, pattern := vec.FirstNonFinite(values), f.problem.HessianPattern; k >= 0 {
		if f.isSingular(values[k], x, pattern.Rows[k]) || f.isSingular(values[k], x, pattern.Cols[k]) {
			return f.differenceEntries(x, weight, rowWeights, values)
		}
		return finiteEntries("the Hessian", pattern, values)
	}
	return nil
}

// isSingular reports whether a second derivative by variable j that is not finite stands for an infinite curvature.
// NaN does at zero or a bound, where it comes of zero times infinity. Elsewhere it says that the Hessian is undefined.
func (f *Functions) isSingular(value float64, x []float64, j int) bool {
	return math.IsInf(value, 0) || x[j] == 0 || x[j] == f.Cost.Lower[j] || x[j] == f.Cost.Upper[j]
}

// differenceEntries replaces the entries that are not finite, as at zero under a power below two, where the
// gradient still is. Those on the diagonal come from one difference along all their variables, and the rest are zero.
func (f *Functions) differenceEntries(x []float64, weight float64, rowWeights, values []float64) error {
	pattern, v, image := f.problem.HessianPattern, make([]float64, len(x)), make([]float64, len(x))
	for k, value := range values {
		if j := pattern.Rows[k]; j == pattern.Cols[k] && !vec.IsFinite(value) {
			v[j] = 1
		}
	}
	err := f.DifferencedProduct(x, weight, rowWeights, v, image)
	for k, value := range values {
		if j := pattern.Rows[k]; j == pattern.Cols[k] && !vec.IsFinite(value) {
			values[k], image[j] = image[j], 0
		} else if !vec.IsFinite(value) {
			values[k] = 0
		}
	}
	return err
}

// HessianProduct sets out = H v for the matrix of Hessian. It uses the entries, else the
// caller's product, else a difference of gradients taken inside the bounds.
func (f *Functions) HessianProduct(x []float64, weight float64, rowWeights, v, out []float64) error {
	if err := f.FunctionProduct(x, weight, rowWeights, v, out); err != nil {
		return err
	}
	return f.AddTermsProduct(x, weight, v, out)
}

// AddTermsProduct adds the separable terms' part of H v to out.
func (f *Functions) AddTermsProduct(x []float64, weight float64, v, out []float64) error {
	if f.Cost.IsLinear() {
		return nil
	}
	arcs, err := f.Arcs(x)
	if err != nil {
		return err
	}
	for j, curvature := range arcs.Curvature {
		out[j] += weight * curvature * v[j]
	}
	return nil
}

// FunctionProduct is HessianProduct without the separable terms.
func (f *Functions) FunctionProduct(x []float64, weight float64, rowWeights, v, out []float64) error {
	switch p := f.problem; {
	case p.Hessian != nil:
		return f.entriesProduct(x, weight, rowWeights, v, out)
	case f.HasHessian():
		clear(out)
		return nil
	case p.HessianProduct != nil:
		err := p.HessianProduct(x, weight, rowWeights, v, out)
		if j := vec.FirstNonFinite(out); err != nil || j < 0 || !f.isSingular(out[j], x, j) {
			return checked("a Hessian product", err, out)
		}
	}
	return f.DifferencedProduct(x, weight, rowWeights, v, out)
}

func (f *Functions) entriesProduct(x []float64, weight float64, rowWeights, v, out []float64) error {
	h, pattern := &f.hessian, f.problem.HessianPattern
	if !h.at.is(x) || h.weight != weight || !h.rowWeights.is(rowWeights) {
		if h.values == nil {
			h.values = make([]float64, len(pattern.Rows))
		}
		h.at.forget()
		if err := f.callbackHessian(x, weight, rowWeights, h.values); err != nil {
			return err
		}
		h.at.set(x)
		h.rowWeights.set(rowWeights)
		h.weight = weight
	}
	clear(out)
	for k, value := range h.values {
		i, j := pattern.Rows[k], pattern.Cols[k]
		out[i] += value * v[j]
		if i != j {
			out[j] += value * v[i]
		}
	}
	return nil
}
