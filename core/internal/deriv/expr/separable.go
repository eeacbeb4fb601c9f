package expr

import (
	"slices"

	"nlpnet/core/model"
)

// Separate restates an objective as terms of one variable each, plus a constant. It reports
// false if the objective is not such a sum. Each part becomes a built-in law where one has its
// values on the variable's bounds; the others share one callback.
func (g *Graph) Separate(objective Ref, lower []float64) (terms []model.Term, constant float64, ok bool) {
	if objective == None {
		return nil, 0, true
	}
	root, sole := &g.nodes[objective], g.soleVariables(objective)
	if slices.ContainsFunc(g.termsOf(root), func(part Term) bool { return sole[part.Ref] < 0 }) {
		return nil, 0, false
	}
	matched := newMatcher(g, lower)
	var rest []Term
	for _, part := range g.termsOf(root) {
		if !matched.add(part) {
			rest = append(rest, part)
		}
	}
	terms = matched.terms()
	if len(rest) > 0 {
		terms = append(terms, g.callbackTerm(rest, sole))
	}
	return terms, root.c, true
}

// soleVariables returns, for each node up to last, the one variable that it depends on, or a negative number.
func (g *Graph) soleVariables(last Ref) []Ref {
	const several = -2
	sole := make([]Ref, last+1)
	for q := range sole {
		n, found := &g.nodes[q], None
		join := func(operand Ref) {
			if other := sole[operand]; found == None {
				found = other
			} else if other != None && other != found {
				found = several
			}
		}
		switch n.op {
		case variable:
			found = Ref(q)
		case sum:
			for _, term := range g.termsOf(n) {
				join(term.Ref)
			}
		default:
			for k := range n.op.Operands() {
				join(n.operand(k))
			}
		}
		sole[q] = found
	}
	return sole
}

// jet is a function of one variable at a point.
type jet struct{ value, slope, curvature float64 }

func (j *jet) add(weight float64, other jet) {
	j.value += weight * other.value
	j.slope += weight * other.slope
	j.curvature += weight * other.curvature
}

// callbackTerm carries all three numbers of each node forwards, in one pass.
func (g *Graph) callbackTerm(parts []Term, sole []Ref) model.Term {
	var arcs []int
	roots, place := make([]Ref, len(parts)), make([]int32, g.variables) // place counts from one
	for k, part := range parts {
		roots[k] = part.Ref
		if place[sole[part.Ref]] == 0 {
			arcs = append(arcs, int(sole[part.Ref]))
			place[sole[part.Ref]] = int32(len(arcs))
		}
	}
	needed, jets := g.listed(g.reach(roots, Op.Operands)), make([]jet, len(sole))
	return model.Term{Law: "separable", Arcs: arcs, HasCurvature: true, Function: func(x, value, slope, curvature []float64) error {
		for k, j := range arcs {
			jets[j], value[k], slope[k], curvature[k] = jet{x[k], 1, 0}, 0, 0, 0
		}
		for _, q := range needed {
			jets[q] = g.jetOf(&g.nodes[q], jets)
		}
		for _, part := range parts {
			k, own := place[sole[part.Ref]]-1, jets[part.Ref]
			value[k] += part.Weight * own.value
			slope[k] += part.Weight * own.slope
			curvature[k] += part.Weight * own.curvature
		}
		return nil
	}}
}

func (g *Graph) jetOf(n *node, jets []jet) jet {
	if n.op == sum {
		total := jet{value: n.c}
		for _, term := range g.termsOf(n) {
			total.add(term.Weight, jets[term.Ref])
		}
		return total
	}
	a := jets[n.a]
	if n.op < Mul {
		value, slope, curvature := unary(n.op, a.value, n.c)
		if n.op.sloped() == 0 {
			return jet{value: value}
		}
		return jet{value, slope * a.slope, slope*a.curvature + curvature*a.slope*a.slope}
	}
	b := jets[n.b]
	value, byA, byB, second := binary(n.op, a.value, b.value)
	// A branch that is not taken may be undefined.
	if n.op >= Min && byA == 0 {
		a = jet{}
	}
	if n.op >= Min && byB == 0 {
		b = jet{}
	}
	return jet{value, byA*a.slope + byB*b.slope, byA*a.curvature + byB*b.curvature +
		second[byAA]*a.slope*a.slope + 2*second[byAB]*a.slope*b.slope + second[byBB]*b.slope*b.slope}
}
