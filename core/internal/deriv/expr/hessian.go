package expr

import (
	"fmt"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/model"
)

// hessian sums the outer products of gradients into the lower triangle.
type hessian struct {
	pattern  *model.Pattern
	rowEnd   []int32 // by variable: where its row ends in pattern
	varying  plan
	constant []float64 // the entries of the objective's quadratic part; nil if it has none

	// The sum in hand, kept here so that it allocates nothing.
	plan               *plan
	values             []float64
	rows               [][]float64 // a dense accumulator for each thread
	stripParts         int
	addPart, addStrips func(part, worker int)
}

// plan holds outer products. Small ones are written out, so that
// they are summed in one pass without a branch. Large ones are cut into strips, which are as
// many as the gradients are long, and are summed row by row through a dense accumulator.
type plan struct {
	products []product
	strips   []strip
	start    []int32 // by row: its first strip
	// Until the pattern is found, each row's products are chained through their places, from
	// its head. Both count from one.
	head []int32
	// parts cuts the products into ranges that share no entry.
	parts []int32
}

// productsPerPart is about how many products, or strips, are worth a task.
const productsPerPart = 1 << 14

// divide groups the products by their places. Those of one entry keep their order.
func (p *plan) divide(entries int) {
	count := 1 + len(p.products)/productsPerPart
	width := int32(entries/count + 1)
	p.parts, p.head = make([]int32, count+1), nil
	for _, own := range p.products {
		p.parts[own.place/width+1]++
	}
	for k := range count {
		p.parts[k+1] += p.parts[k]
	}
	next := slices.Clone(p.parts)
	for _, own := range slices.Clone(p.products) {
		p.products[next[own.place/width]] = own
		next[own.place/width]++
	}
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
// triangle. It stops with a model.ErrMemory as soon as they outgrow the limits.
func (f *Functions) PlanHessian(limits linalg.Limits) (*model.Pattern, error) {
	h := &f.hessian
	if f.gradients.rowsOnly {
		return nil, fmt.Errorf("%w: the model's Hessian is too dense to list; the option hessian=auto works from products with it", model.ErrMemory)
	}
	fixed, varying := f.splitCurved()
	if variables := f.denseVariables(fixed, varying); variables != nil {
		return f.planColumns(variables, limits)
	}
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
	once.divide(len(h.pattern.Rows))
	h.varying.divide(len(h.pattern.Rows))
	h.addPart, h.addStrips, h.rows = f.addPart, f.addStrips, make([][]float64, max(1, f.threads))
	if !once.isEmpty() {
		// These products read nothing that depends on the point.
		h.constant = make([]float64, len(h.pattern.Rows))
		f.differentiateAt(make([]float64, f.variables))
		f.findAdjoints(1, nil)
		f.addProducts(&once, h.constant)
	}
	return h.pattern, nil
}

// Hessian writes the second derivatives of weight*objective + rowWeights'rows at x, in the
// order of the pattern from PlanHessian.
func (f *Functions) Hessian(x []float64, weight float64, rowWeights, values []float64) {
	if f.columns != nil {
		f.hessianByColumns(x, weight, rowWeights, values)
		return
	}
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
	h := &f.hessian
	h.plan, h.values, h.stripParts = p, values, min(f.variables, (len(p.strips)+productsPerPart-1)/productsPerPart)
	parallel.Run(f.threads, len(p.parts)-1, h.addPart)
	parallel.Run(f.threads, h.stripParts, h.addStrips)
	h.plan, h.values = nil, nil
}

func (f *Functions) addPart(part, _ int) {
	p, values := f.hessian.plan, f.hessian.values
	adjoints, second, slopes := f.adjoint, f.second, f.gradients.values
	for _, own := range p.products[p.parts[part]:p.parts[part+1]] {
		if adjoint := adjoints[uint32(own.partial)/secondPartials]; adjoint != 0 { // zero also silences an undefined term
			values[own.place] += adjoint * second[own.partial] * slopes[own.left] * slopes[own.right]
		}
	}
}

// addStrips sums the strips of one range of rows.
func (f *Functions) addStrips(part, worker int) {
	h, g := &f.hessian, &f.gradients
	if h.rows[worker] == nil {
		h.rows[worker] = make([]float64, f.variables)
	}
	p, values, row := h.plan, h.values, h.rows[worker]
	for i := part * f.variables / h.stripParts; i < (part+1)*f.variables/h.stripParts; i++ {
		begin, end := int32(0), h.rowEnd[i]
		if i > 0 {
			begin = h.rowEnd[i-1]
		}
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
	}
}
