package expr

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// hessian sums the outer products of gradients into the lower triangle, one row at a time
// through a dense accumulator. Its plan is as long as the gradients, not as their products.
type hessian struct {
	pattern  *model.Pattern
	rowEnd   []int32 // by variable: where its row ends in pattern
	varying  strips
	constant []float64 // the entries of the objective's quadratic part; nil if it has none
	row      []float64
}

// strips lists, for each row of the Hessian, the parts of gradients that add to it.
type strips struct {
	start []int32
	list  []strip
}

func (s *strips) of(row int) []strip { return s.list[s.start[row]:s.start[row+1]] }

// strip adds adjoint * second[partial] * values[scale] times a run of a gradient to a row.
type strip struct {
	partial, scale int32
	source         span
}

// What a strip and an entry of the Hessian take, the entry with its copies in a method.
const (
	bytesPerStrip = 16
	bytesPerEntry = 64
)

// PlanHessian prepares Hessian and returns the positions that it fills, in the lower
// triangle. It stops with a linalg.MemoryError as soon as they outgrow the limits.
func (f *Functions) PlanHessian(limits linalg.Limits) (*model.Pattern, error) {
	h := &f.hessian
	fixed, varying := f.splitCurved()
	once, err := f.planStrips(fixed, limits)
	if err != nil {
		return nil, err
	}
	if h.varying, err = f.planStrips(varying, limits); err != nil {
		return nil, err
	}
	if err := f.findPattern(limits, &once, &h.varying); err != nil {
		return nil, err
	}
	h.row = make([]float64, f.variables)
	if len(once.list) > 0 {
		// These strips read nothing that depends on the point.
		h.constant = make([]float64, len(h.pattern.Rows))
		f.differentiateAt(make([]float64, f.variables))
		f.findAdjoints(1, make([]float64, len(f.rows())))
		f.addStrips(&once, h.constant)
	}
	return h.pattern, nil
}

// splitCurved lists the operations with curvature: those that are quadratic terms of the
// objective and of nothing else, and the rest.
func (f *Functions) splitCurved() (fixed, varying []Ref) {
	uses := make([]uint8, len(f.nodes))
	const byObjective, byOther = 1, 2
	for _, root := range f.rows() {
		if root != None {
			uses[root] = byOther
		}
	}
	if root := f.objective(); root != None {
		uses[root] |= byObjective
	}
	for _, q := range slices.Backward(f.sloped) {
		n := &f.nodes[q]
		for k := range n.op.sloped() {
			uses[n.operand(k)] = byOther
		}
		if n.op == sum {
			for _, term := range f.termsOf(n) {
				uses[term.Ref] |= uses[q]
			}
		}
	}
	affine := make([]bool, len(f.nodes))
	isAffine := func(q Ref) bool { return int(q) < f.variables || affine[q] }
	for _, q := range f.sloped {
		switch n := &f.nodes[q]; {
		case n.op == sum:
			affine[q] = !slices.ContainsFunc(f.termsOf(n), func(term Term) bool { return !isAffine(term.Ref) })
		case uses[q] == byObjective && isAffine(n.a) && (n.op == square || (n.op == Mul && isAffine(n.b))):
			fixed = append(doubled(fixed, 1), q)
		case n.op.curved() != [secondPartials]bool{}:
			varying = append(doubled(varying, 1), q)
		}
	}
	return fixed, varying
}

// eachOuterProduct visits the terms second[partial] * left * right' of the operations.
func (f *Functions) eachOuterProduct(operations []Ref, visit func(partial int32, left, right span)) {
	spans := f.gradients.spans
	for _, q := range operations {
		n, base := &f.nodes[q], secondPartials*int32(q)
		curved := n.op.curved()
		if curved[byAA] {
			visit(base+byAA, spans[n.a], spans[n.a])
		}
		if curved[byAB] {
			visit(base+byAB, spans[n.a], spans[n.b])
			visit(base+byAB, spans[n.b], spans[n.a])
		}
		if curved[byBB] {
			visit(base+byBB, spans[n.b], spans[n.b])
		}
	}
}

// planStrips cuts the outer products into their rows on and below the diagonal.
func (f *Functions) planStrips(operations []Ref, limits linalg.Limits) (strips, error) {
	columns, start, total := f.gradients.columns, make([]int32, f.variables+2), 0
	f.eachOuterProduct(operations, func(_ int32, left, _ span) { total += int(left.to - left.from) })
	if err := reserve(limits, "the model's second derivatives", total, bytesPerStrip); err != nil {
		return strips{}, err
	}
	f.eachOuterProduct(operations, func(_ int32, left, right span) {
		for _, i := range columns[left.from:left.to] {
			if right.from < right.to && columns[right.from] <= i {
				start[i+2]++
			}
		}
	})
	for i := range f.variables {
		start[i+2] += start[i+1]
	}
	list := make([]strip, start[f.variables+1])
	f.eachOuterProduct(operations, func(partial int32, left, right span) {
		end := right.from
		for k := left.from; k < left.to; k++ {
			i := columns[k]
			for end < right.to && columns[end] <= i {
				end++
			}
			if end > right.from {
				list[start[i+1]] = strip{partial, k, span{right.from, end}}
				start[i+1]++
			}
		}
	})
	return strips{start[:f.variables+1], list}, nil
}

func (f *Functions) findPattern(limits linalg.Limits, parts ...*strips) error {
	h := &f.hessian
	h.rowEnd = make([]int32, f.variables)
	lastRow := make([]int32, f.variables) // one more than the last row that had each column
	var found []int32
	work := 0
	for i := range f.variables {
		for _, part := range parts {
			for _, s := range part.of(i) {
				source := f.gradients.columns[s.source.from:s.source.to]
				found, work = doubled(found, len(source)), work+len(source)
				for _, j := range source {
					if lastRow[j] != int32(i+1) {
						lastRow[j], found = int32(i+1), append(found, j)
					}
				}
			}
		}
		if h.rowEnd[i] = int32(len(found)); work > reserveEvery || i == f.variables-1 {
			if err := reserve(limits, "the model's Hessian", len(found), bytesPerEntry); err != nil {
				return err
			}
			work = 0
		}
	}
	h.pattern = &model.Pattern{Rows: make([]int, len(found)), Cols: make([]int, len(found))}
	k := 0
	for i, end := range h.rowEnd {
		for ; k < int(end); k++ {
			h.pattern.Rows[k], h.pattern.Cols[k] = i, int(found[k])
		}
	}
	return nil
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
	if len(h.varying.list) > 0 {
		f.differentiateAt(x)
		f.findAdjoints(weight, rowWeights)
		f.addStrips(&h.varying, values)
	}
}

func (f *Functions) addStrips(plan *strips, values []float64) {
	h, g := &f.hessian, &f.gradients
	row, begin := h.row, int32(0)
	for i, end := range h.rowEnd {
		for _, s := range plan.of(i) {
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
