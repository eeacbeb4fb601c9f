package eval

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
	return finiteEntries("the Hessian", f.problem.HessianPattern, values)
}

// HessianProduct sets out = H v for the matrix of Hessian. It uses the entries, else the
// caller's product, else a difference of gradients taken inside the bounds.
func (f *Functions) HessianProduct(x []float64, weight float64, rowWeights, v, out []float64) error {
	err := f.FunctionProduct(x, weight, rowWeights, v, out)
	if err != nil || f.Cost.IsLinear() {
		return err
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
		return checked("a Hessian product", p.HessianProduct(x, weight, rowWeights, v, out), out)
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
