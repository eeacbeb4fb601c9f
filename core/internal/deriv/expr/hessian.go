package expr

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// hessian sums the outer products of gradients into the lower triangle.
type hessian struct {
	pattern  *model.Pattern
	rowEnd   []int32 // by variable: where its row ends in pattern
	varying  plan
	constant []float64 // the entries of the objective's quadratic part; nil if it has none
	row      []float64
}

// plan holds outer products. Small ones are written out, in the order of the graph, so that
// they are summed in one pass without a branch. Large ones are cut into strips, which are as
// many as the gradients are long, and are summed row by row through a dense accumulator.
type plan struct {
	products []product
	strips   []strip
	start    []int32 // by row: its first strip
	// Until the pattern is found, each row's products are chained through their places, from
	// its head. Both count from one.
	head []int32
}

func (p *plan) stripsOf(row int) []strip { return p.strips[p.start[row]:p.start[row+1]] }
func (p *plan) isEmpty() bool            { return len(p.products)+len(p.strips) == 0 }

// product adds adjoint * second[partial] * values[left] * values[right] to one entry.
type product struct{ partial, left, right, place int32 }

// strip adds adjoint * second[partial] * values[scale] times a run of a gradient to a row.
type strip struct {
	partial, scale int32
	source         span
}

const (
	// What a strip or a product takes, and an entry of the Hessian with its copies in a method.
	bytesPerStrip = 16
	bytesPerEntry = 64
	// shortStrip is the longest gradient whose outer products are written out.
	shortStrip = 5
)

// PlanHessian prepares Hessian and returns the positions that it fills, in the lower
// triangle. It stops with a linalg.MemoryError as soon as they outgrow the limits.
func (f *Functions) PlanHessian(limits linalg.Limits) (*model.Pattern, error) {
	h := &f.hessian
	fixed, varying := f.splitCurved()
	once, err := f.planProducts(fixed, limits)
	if err != nil {
		return nil, err
	}
	if h.varying, err = f.planProducts(varying, limits); err != nil {
		return nil, err
	}
	if err := f.findPattern(limits, &once, &h.varying); err != nil {
		return nil, err
	}
	h.row = make([]float64, f.variables)
	if !once.isEmpty() {
		// These products read nothing that depends on the point.
		h.constant = make([]float64, len(h.pattern.Rows))
		f.differentiateAt(make([]float64, f.variables))
		f.findAdjoints(1, make([]float64, len(f.rows())))
		f.addProducts(&once, h.constant)
	}
	return h.pattern, nil
}

// Hessian writes the second derivatives of weight*objective + rowWeights'rows at x, in the
// order of the pattern from PlanHessian.
func (f *Functions) Hessian(x []float64, weight float64, rowWeights, values []float64) {
	h := &f.hessian
	if h.constant == nil {
		clear(values)
	}
	for k, entry := range h.constant {
		values[k] = weight * entry
	}
	if !h.varying.isEmpty() {
		f.differentiateAt(x)
		f.findAdjoints(weight, rowWeights)
		f.addProducts(&h.varying, values)
	}
}

func (f *Functions) addProducts(p *plan, values []float64) {
	adjoints, second, slopes := f.adjoint, f.second, f.gradients.values
	for _, own := range p.products {
		if adjoint := adjoints[uint32(own.partial)/secondPartials]; adjoint != 0 { // zero also silences an undefined term
			values[own.place] += adjoint * second[own.partial] * slopes[own.left] * slopes[own.right]
		}
	}
	if len(p.strips) > 0 {
		f.addStrips(p, values)
	}
}

func (f *Functions) addStrips(p *plan, values []float64) {
	h, g := &f.hessian, &f.gradients
	row, begin := h.row, int32(0)
	for i, end := range h.rowEnd {
		for _, s := range p.stripsOf(i) {
			adjoint := f.adjoint[uint32(s.partial)/secondPartials]
			if adjoint == 0 {
				continue
			}
			factor := adjoint * f.second[s.partial] * g.values[s.scale]
			source := g.values[s.source.from:s.source.to]
			for k, j := range g.columns[s.source.from:s.source.to][:len(source)] {
				row[j] += factor * source[k]
			}
		}
		for k := begin; k < end; k++ {
			j := h.pattern.Cols[k]
			values[k] += row[j]
			row[j] = 0
		}
		begin = end
	}
}
