package expr

// IsQuadratic reports whether an expression is built from sums, squares and products alone, to a degree of at most two.
func (g *Graph) IsQuadratic(root Ref) bool {
	if root == None {
		return true
	}
	const higher = 3
	degrees := make([]uint8, root+1)
	for q := range degrees {
		switch n := &g.nodes[q]; {
		case q < g.variables:
			degrees[q] = 1
		case n.op == sum:
			for _, term := range g.termsOf(n) {
				degrees[q] = max(degrees[q], degrees[term.Ref])
			}
		case n.op == square:
			degrees[q] = min(2*degrees[n.a], higher)
		case n.op == Mul:
			degrees[q] = min(degrees[n.a]+degrees[n.b], higher)
		default:
			degrees[q] = higher
		}
	}
	return degrees[root] < higher
}
