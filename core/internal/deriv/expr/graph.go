// Package expr differentiates algebraic expressions exactly.
//
// A model is one flat graph in which weighted sums alternate with elementary operations, and
// equal subexpressions are stored once. The Hessian of the Lagrangian is then
//
//	sum over operations q, and their operands a and b, of  adjoint(q) q_ab grad(a) grad(b)'
//
// where each gradient is sparse. So partial separability, functions of long sums and shared
// subexpressions are all exploited by one rule. Every pass is a loop over the graph, and
// nothing recurses.
package expr

import (
	"math"
	"slices"
)

// Ref names a node of a graph. Variable j is node j, and operands precede their users.
type Ref int32

// None is the expression that is identically zero.
const None Ref = -1

// Term is one weighted node in a sum.
type Term struct {
	Ref    Ref
	Weight float64
}

// node applies op to a and b. For a sum, a and b delimit its terms and c is its constant.
type node struct {
	op   Op
	a, b Ref
	c    float64
}

func (n *node) operand(k int) Ref {
	if k == 0 {
		return n.a
	}
	return n.b
}

// Graph holds the expressions of a model. A Builder makes it, and it is read-only afterwards.
type Graph struct {
	variables int
	nodes     []node
	terms     []Term
}

func (g *Graph) termsOf(n *node) []Term { return g.terms[n.a:n.b] }

// reach marks the nodes that the roots depend on, through as many of each operation's
// operands as operands says.
func (g *Graph) reach(roots []Ref, operands func(Op) int) []bool {
	reached := make([]bool, len(g.nodes))
	for _, root := range roots {
		if root != None {
			reached[root] = true
		}
	}
	for q := len(g.nodes) - 1; q >= g.variables; q-- {
		n := &g.nodes[q]
		switch {
		case !reached[q]:
		case n.op == sum:
			for _, term := range g.termsOf(n) {
				reached[term.Ref] = true
			}
		default:
			for k := range operands(n.op) {
				reached[n.operand(k)] = true
			}
		}
	}
	return reached
}

// listed returns the marked nodes other than variables, in order.
func (g *Graph) listed(marked []bool) []Ref {
	refs := make([]Ref, 0, len(g.nodes)-g.variables)
	for q := g.variables; q < len(g.nodes); q++ {
		if marked[q] {
			refs = append(refs, Ref(q))
		}
	}
	return refs
}

// recent finds nodes that were made before. It is a cache of fixed size rather than a full
// index: repeats lie close together in practice, and a miss only costs a second copy.
type recent []slot

// slot has a part of its node's hash, so that a miss need not fetch the node.
type slot struct {
	ref Ref
	tag uint32
}

const mostRecent = 1 << 15

func mix(hash, value uint64) uint64 {
	hash = (hash ^ value) * 0x9e3779b97f4a7c15
	return hash ^ hash>>32
}

func (r recent) find(hash uint64) (own *slot, tag uint32) {
	hash = mix(hash, 0)
	return &r[hash&uint64(len(r)-1)], uint32(hash>>32) | 1 // an empty slot has the tag 0
}

// operation returns the node for an operation, making it unless it is at hand.
func (b *Builder) operation(n node) Ref {
	own, tag := b.recent.find(mix(mix(uint64(n.a)<<32|uint64(n.b), uint64(n.op)), math.Float64bits(n.c)))
	if own.tag != tag || b.nodes[own.ref] != n {
		*own = slot{b.appendNode(n), tag}
	}
	return own.ref
}

// weightedSum returns the node for a sum, making it unless it is at hand.
func (b *Builder) weightedSum(constant float64, terms []Term) Ref {
	hash := mix(1, math.Float64bits(constant))
	for _, term := range terms {
		hash = mix(hash+uint64(term.Ref), math.Float64bits(term.Weight))
	}
	own, tag := b.recent.find(hash)
	if own.tag == tag {
		if n := &b.nodes[own.ref]; n.op == sum && n.c == constant && slices.Equal(b.termsOf(n), terms) {
			return own.ref
		}
	}
	from := len(b.terms)
	b.terms = append(doubled(b.terms, len(terms)), terms...)
	*own = slot{b.appendNode(node{op: sum, a: Ref(from), b: Ref(len(b.terms)), c: constant}), tag}
	return own.ref
}

func (b *Builder) appendNode(n node) Ref {
	b.nodes, b.place = append(doubled(b.nodes, 1), n), append(doubled(b.place, 1), 0)
	return Ref(len(b.nodes) - 1)
}

// doubled makes room for more elements. append alone grows a long slice by only a quarter,
// and the copying would then cost as much as reading a model.
func doubled[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return append(make([]T, 0, 2*len(s)+more), s...)
}
