package expr

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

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

// planProducts keeps the parts of the outer products on and below the diagonal.
func (f *Functions) planProducts(operations []Ref, limits linalg.Limits) (plan, error) {
	columns, start := f.gradients.columns, make([]int32, f.variables+2)
	products, strips := 0, 0
	f.eachOuterProduct(operations, func(_ int32, left, right span) {
		switch {
		case right.length() > shortStrip:
			strips += left.length()
		case left == right:
			products += left.length() * (left.length() + 1) / 2
		default:
			products += left.length() * right.length()
		}
	})
	if err := reserve(limits, "the model's second derivatives", products+strips, bytesPerStrip); err != nil {
		return plan{}, err
	}
	p := plan{products: make([]product, 0, products), start: start[:f.variables+1], head: make([]int32, f.variables)}
	f.eachOuterProduct(operations, func(partial int32, left, right span) {
		for k := left.from; k < left.to && right.length() > 0; k++ {
			i := columns[k]
			if right.length() > shortStrip && columns[right.from] <= i {
				start[i+2]++
			}
			for l := right.from; right.length() <= shortStrip && l < right.to && columns[l] <= i; l++ {
				p.products = append(p.products, product{partial, k, l, p.head[i]})
				p.head[i] = int32(len(p.products))
			}
		}
	})
	if strips > 0 {
		p.strips = f.cutStrips(operations, start)
	}
	return p, nil
}

// cutStrips sorts the strips by row. start[i+2] comes as the count in row i, and start[i] leaves as its place.
func (f *Functions) cutStrips(operations []Ref, start []int32) []strip {
	for i := range f.variables {
		start[i+2] += start[i+1]
	}
	columns, strips := f.gradients.columns, make([]strip, start[f.variables+1])
	f.eachOuterProduct(operations, func(partial int32, left, right span) {
		end := right.from
		for k := left.from; k < left.to && right.length() > shortStrip; k++ {
			i := columns[k]
			for end < right.to && columns[end] <= i {
				end++
			}
			if end > right.from {
				strips[start[i+1]] = strip{partial, k, span{right.from, end}}
				start[i+1]++
			}
		}
	})
	return strips
}

// findPattern lists the entries row by row, and gives each product its place among them.
func (f *Functions) findPattern(limits linalg.Limits, plans ...*plan) error {
	h, columns := &f.hessian, f.gradients.columns
	h.rowEnd = make([]int32, f.variables)
	latest := make([]int32, f.variables) // one more than the place of each column's last entry
	found, work := make([]int32, 0, f.variables), 0
	for i := range f.variables {
		begin := int32(len(found))
		place := func(j int32) int32 {
			work++
			if latest[j] <= begin {
				found = append(doubled(found, 1), j)
				latest[j] = int32(len(found))
			}
			return latest[j] - 1
		}
		for _, p := range plans {
			for _, s := range p.stripsOf(i) {
				for _, j := range columns[s.source.from:s.source.to] {
					place(j)
				}
			}
			for next := p.head[i]; next > 0; {
				own := &p.products[next-1]
				next, own.place = own.place, place(columns[own.right])
			}
		}
		h.rowEnd[i] = int32(len(found))
		if work > reserveEvery || i == f.variables-1 {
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
