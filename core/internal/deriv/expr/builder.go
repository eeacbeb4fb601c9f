package expr

import (
	"math"
	"math/bits"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
)

// Builder is a stack machine that makes a graph from expressions in postfix order. Each
// operand on its stack is an open sum, so that sums and constant factors make no nodes.
type Builder struct {
	Graph
	stack    []operand
	open     []Term    // the terms of the operands, one after another
	scalings []scaling // factors not yet applied to them, inner before outer
	nest     []scaling
	place    []int32 // by node: one more than its position in the sum being merged
	recent   recent
	copied   int // terms of definitions that were written out in their users
}

// operand owns the open terms and the scalings from its own up to the next operand's.
type operand struct {
	constant       float64
	term, scalings int
}

type scaling struct {
	from, to int
	factor   float64
}

const (
	// shortSum is the most terms that are scaled, or copied from a definition, without thought.
	shortSum = 8
	// mostCopied bounds the copying of longer definitions, which is quadratic in a chain of them.
	mostCopied = 1 << 21
)

// NewBuilder starts a graph over the given variables. size is a guess at the number of
// operations to come.
func NewBuilder(variables, size int) *Builder {
	return &Builder{
		Graph:  Graph{variables: variables, nodes: linalg.Large[node](variables + size)[:variables], terms: linalg.Large[Term](size)[:0]},
		place:  make([]int32, variables, variables+size),
		recent: make(recent, min(mostRecent, 16<<bits.Len(uint(size)))),
	}
}

// Bytes returns about how much memory the builder has filled.
func (b *Builder) Bytes() int64 {
	const node, term, operand = 28, 16, 24
	return int64(node*len(b.nodes) + term*(len(b.terms)+len(b.open)) + operand*(len(b.stack)+len(b.scalings)))
}

// Finish returns the graph.
func (b *Builder) Finish() *Graph {
	graph := b.Graph
	return &graph
}

// Constant pushes a number.
func (b *Builder) Constant(value float64) {
	b.stack = append(b.stack, operand{value, len(b.open), len(b.scalings)})
}

// Push pushes a multiple of a variable, or of a node from Define.
func (b *Builder) Push(ref Ref, weight float64) {
	if int(ref) < b.variables || b.nodes[ref].op != sum {
		b.pushWhole(ref, weight)
		return
	}
	// Writing a definition out shows its user's linear and separable parts.
	n := &b.nodes[ref]
	terms := b.termsOf(n)
	if len(terms) > shortSum {
		b.copied += len(terms)
		if b.copied > mostCopied {
			b.pushWhole(ref, weight)
			return
		}
	}
	b.Constant(n.c)
	b.open = append(b.open, terms...)
	b.Scale(weight)
}

func (b *Builder) pushWhole(ref Ref, weight float64) {
	b.Constant(0)
	b.open = append(b.open, Term{ref, weight})
}

// Add replaces the top two operands by their sum.
func (b *Builder) Add() {
	top := len(b.stack) - 1
	b.stack[top-1].constant += b.stack[top].constant
	b.stack = b.stack[:top]
}

// Scale multiplies the top operand by a number. The terms of a long sum are left until it is
// closed, so that deep nesting costs linear time.
func (b *Builder) Scale(factor float64) {
	top := &b.stack[len(b.stack)-1]
	if top.constant != 0 || !vec.IsFinite(factor) {
		top.constant *= factor
	}
	if len(b.open)-top.term > shortSum {
		b.scalings = append(b.scalings, scaling{top.term, len(b.open), factor})
		return
	}
	for k := top.term; k < len(b.open); k++ {
		b.open[k].Weight *= factor
	}
}

// Apply replaces the operands of op, on top of the stack, by its result.
func (b *Builder) Apply(op Op) {
	if op.Operands() == 1 {
		b.applyUnary(op, 0)
		return
	}
	top := len(b.stack) - 1
	left, right := b.stack[top-1], b.stack[top]
	fixedLeft, fixedRight := left.term == right.term, right.term == len(b.open)
	switch {
	case fixedLeft && fixedRight:
		b.stack = b.stack[:top]
		b.stack[top-1].constant, _, _, _ = binary(op, left.constant, right.constant)
	case fixedRight && (op == Mul || op == Div || op == Pow):
		b.stack = b.stack[:top]
		b.applyWithRight(op, right.constant)
	case fixedLeft && (op == Mul || op == Div || op == xLogY || (op == Pow && left.constant > 0)):
		b.stack[top-1].constant, b.stack = right.constant, b.stack[:top]
		b.applyWithLeft(op, left.constant)
	case op == Mul || op == Div:
		b.multiply(op)
	default:
		second := b.Define()
		b.Push(b.operation(node{op: op, a: b.Define(), b: second}), 1)
	}
}

func (b *Builder) applyWithRight(op Op, c float64) {
	switch {
	case op == Mul:
		b.Scale(c)
	case op == Div:
		b.Scale(1 / c)
	case c == 0:
		b.close()
		b.Constant(1)
	case c == 2:
		b.applyUnary(square, 0)
	case c == -1:
		b.applyUnary(reciprocal, 0)
	case c == 0.5:
		b.applyUnary(Sqrt, 0)
	case c != 1:
		b.applyUnary(power, c)
	}
}

func (b *Builder) applyWithLeft(op Op, c float64) {
	switch op {
	case Mul:
		b.Scale(c)
	case Div:
		b.applyUnary(reciprocal, 0)
		b.Scale(c)
	case xLogY:
		b.applyUnary(Log, 0)
		b.Scale(c)
	default:
		b.Scale(math.Log(c))
		b.applyUnary(Exp, 0)
	}
}

func (b *Builder) applyUnary(op Op, c float64) {
	switch top := &b.stack[len(b.stack)-1]; {
	case top.term == len(b.open):
		top.constant, _, _ = unary(op, top.constant, c)
	case op == square:
		a := b.factor()
		b.Push(b.operation(node{op: square, a: a.Ref}), a.Weight*a.Weight)
	default:
		b.Push(b.operation(node{op: op, a: b.Define(), c: c}), 1)
	}
}

// multiply keeps the weights of a product or a quotient outside its node, so that more are shared.
func (b *Builder) multiply(op Op) {
	right := b.factor()
	left := b.factor()
	switch {
	case op == Div:
		b.Push(b.operation(node{op: Div, a: left.Ref, b: right.Ref}), left.Weight/right.Weight)
	case left.Ref == right.Ref:
		b.Push(b.operation(node{op: square, a: left.Ref}), left.Weight*right.Weight)
	default:
		b.Push(b.operation(node{op: Mul, a: min(left.Ref, right.Ref), b: max(left.Ref, right.Ref)}), left.Weight*right.Weight)
	}
}

// Choose replaces the top three operands, a condition and two values, by the first value
// where the condition holds and the second elsewhere.
func (b *Builder) Choose() {
	otherwise := b.Define()
	then := b.Define()
	holds := b.Define()
	fails := b.operation(node{op: Not, a: holds})
	b.Push(b.operation(node{op: gate, a: then, b: holds}), 1)
	b.Push(b.operation(node{op: gate, a: otherwise, b: fails}), 1)
	b.Add()
}

// Define pops the top operand and returns its node.
func (b *Builder) Define() Ref {
	constant, terms := b.close()
	if len(terms) == 1 && constant == 0 && terms[0].Weight == 1 {
		return terms[0].Ref
	}
	return b.weightedSum(constant, terms)
}

// factor pops the top operand as a multiple of one node.
func (b *Builder) factor() Term {
	constant, terms := b.close()
	if len(terms) == 1 && constant == 0 {
		return terms[0]
	}
	return Term{b.weightedSum(constant, terms), 1}
}

// Split pops the top operand as three parts that add up to it. The linear terms are valid
// until the next call. If there is a nonlinear part, the constant is inside it.
func (b *Builder) Split() (constant float64, linear []Term, nonlinear Ref) {
	constant, terms := b.close()
	count := 0
	for k, term := range terms {
		if int(term.Ref) >= b.variables {
			terms[k], terms[count] = terms[count], term
			count++
		}
	}
	if count == 0 {
		return constant, terms, None
	}
	return 0, terms[count:], b.weightedSum(constant, terms[:count])
}

// close pops the top operand, with each node once and no zero weight. The terms are valid
// until the next push.
func (b *Builder) close() (constant float64, terms []Term) {
	top := b.stack[len(b.stack)-1]
	if len(b.scalings) > top.scalings {
		b.applyScalings(top)
	}
	terms = b.open[top.term:]
	b.stack, b.open = b.stack[:len(b.stack)-1], b.open[:top.term]
	if len(terms) == 1 && terms[0].Weight != 0 {
		return top.constant, terms
	}
	merged := terms[:0]
	for _, term := range terms {
		if place := b.place[term.Ref]; place > 0 {
			merged[place-1].Weight += term.Weight
		} else {
			merged = append(merged, term)
			b.place[term.Ref] = int32(len(merged))
		}
	}
	terms = merged[:0]
	for _, term := range merged {
		b.place[term.Ref] = 0
		if term.Weight != 0 {
			terms = append(terms, term)
		}
	}
	return top.constant, terms
}

// applyScalings walks the operand's terms backwards, with the nest of scalings around each.
func (b *Builder) applyScalings(top operand) {
	nest, next := append(b.nest[:0], scaling{factor: 1}), len(b.scalings)-1
	for k := len(b.open) - 1; k >= top.term; k-- {
		for nest[len(nest)-1].from > k {
			nest = nest[:len(nest)-1]
		}
		for ; next >= top.scalings && b.scalings[next].to > k; next-- {
			inner := b.scalings[next]
			inner.factor *= nest[len(nest)-1].factor
			nest = append(nest, inner)
		}
		b.open[k].Weight *= nest[len(nest)-1].factor
	}
	b.nest, b.scalings = nest, b.scalings[:top.scalings]
}
