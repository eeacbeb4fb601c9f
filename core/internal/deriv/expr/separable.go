package expr

import (
	"slices"

	"nlpnet/core/model"
)

// Separate restates an objective as terms of one variable each, plus a constant. It reports
// false if the objective is not such a sum. Each part becomes a built-in law where one has its
// values on the variable's bounds; the others share one callback, which uses up to this many threads.
func (g *Graph) Separate(objective Ref, lower, upper []float64, threads int) (terms []model.Term, constant float64, ok bool) {
	if objective == None {
		return nil, 0, true
	}
	root, sole := &g.nodes[objective], g.soleVariables(objective)
	if slices.ContainsFunc(g.termsOf(root), func(part Term) bool { return sole[part.Ref] < 0 }) {
		return nil, 0, false
	}
	matched := newMatcher(g, lower, upper)
	var rest []Term
	for _, part := range g.termsOf(root) {
		if !matched.add(part) {
			rest = append(rest, part)
		}
	}
	terms = matched.terms()
	if len(rest) > 0 {
		terms = append(terms, g.callbackTerm(rest, sole, threads))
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
