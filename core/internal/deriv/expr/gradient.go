package expr

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// gradients holds the sparse gradients of the variables, the sums, the roots and the operands
// of operations. An operation that only feeds sums adds straight into theirs.
type gradients struct {
	spans    []span    // by node: its place in columns and values; empty if it is not stored
	columns  []int32   // increasing within the gradient of an operand
	constant []float64 // the part of values that is the same at every point
	values   []float64
	known    bool

	links  []link
	places []int32 // where in values each entry of each link's source goes
}

type span struct{ from, to int32 }

func (s span) length() int { return int(s.to - s.from) }

// link adds weight * first[partial] times the gradient at source to a later gradient.
type link struct {
	weight  float64
	partial int32 // noPartial stands for 1
	source  span
}

const (
	noPartial = -1
	// bytesPerPlace is the most that one step of the chain rule takes, as slices double.
	bytesPerPlace = 48
	// reserveEvery is how many steps are planned between looks at the limits.
	reserveEvery = 1 << 20
)

// planGradients finds the pattern of each gradient, and the steps that fill it.
func (f *Functions) planGradients(limits linalg.Limits) error {
	g := &f.gradients
	isOperand := make([]bool, len(f.nodes))
	for _, q := range f.sloped {
		for n, k := &f.nodes[q], 0; k < n.op.sloped(); k++ {
			isOperand[n.operand(k)] = true
		}
	}
	guess := f.variables + len(f.terms) + len(f.sloped)
	g.spans, g.columns, g.constant = make([]span, len(f.nodes)), make([]int32, f.variables, guess), make([]float64, f.variables, guess)
	for j := range int32(f.variables) {
		g.spans[j], g.columns[j], g.constant[j] = span{j, j + 1}, j, 1
	}
	g.links, g.places = make([]link, 0, len(f.sloped)), make([]int32, 0, guess)
	place, reserved := make([]int32, f.variables), reserveEvery
	for _, q := range f.sloped {
		n, firstLink := &f.nodes[q], len(g.links)
		var direct []Term
		switch {
		case n.op == sum:
			direct = f.termsOf(n)
			for _, term := range direct {
				f.linkTerm(term)
			}
		case isOperand[q]:
			f.linkOperands(q, 1)
		default:
			continue
		}
		g.spans[q] = g.merge(direct, g.links[firstLink:], place, isOperand[q])
		if steps := len(g.places) + len(g.columns); steps > reserved {
			reserved = steps + reserveEvery
			if err := reserve(limits, "the model's first derivatives", steps, bytesPerPlace); err != nil {
				return err
			}
		}
	}
	g.values = make([]float64, len(g.constant))
	return nil
}

// reserve refuses a count beyond the memory limit, or beyond what 32 bits can index.
func reserve(limits linalg.Limits, what string, count, bytesEach int) error {
	if most := int64(math.MaxInt32/4) * int64(bytesEach); limits.Memory == 0 || limits.Memory > most {
		limits.Memory = most
	}
	if err := limits.Reserve(what, int64(count)*int64(bytesEach)); err != nil {
		return err
	}
	return limits.Interrupted()
}

func (f *Functions) linkTerm(term Term) {
	g := &f.gradients
	switch {
	case int(term.Ref) < f.variables:
	case f.nodes[term.Ref].op == sum || g.spans[term.Ref] != span{}:
		g.links = append(doubled(g.links, 1), link{term.Weight, noPartial, g.spans[term.Ref]})
	default:
		f.linkOperands(term.Ref, term.Weight)
	}
}

func (f *Functions) linkOperands(q Ref, weight float64) {
	g, n := &f.gradients, &f.nodes[q]
	for k := range n.op.sloped() {
		g.links = append(doubled(g.links, 1), link{weight, 2*int32(q) + int32(k), g.spans[n.operand(k)]})
	}
}

// merge stores a new gradient over the variables among terms and the sources of links.
// place holds, for each variable, its position in the last gradient that had it.
func (g *gradients) merge(terms []Term, links []link, place []int32, sorted bool) span {
	from := int32(len(g.columns))
	include := func(j int32) {
		if place[j] < from {
			place[j] = int32(len(g.columns))
			g.columns = append(doubled(g.columns, 1), j)
		}
	}
	for _, term := range terms {
		if int(term.Ref) < len(place) {
			include(int32(term.Ref))
		}
	}
	for _, l := range links {
		for _, j := range g.columns[l.source.from:l.source.to] {
			include(j)
		}
	}
	if own := g.columns[from:]; sorted && !slices.IsSorted(own) {
		slices.Sort(own)
		for k, j := range own {
			place[j] = from + int32(k)
		}
	}
	g.constant = doubled(g.constant, len(g.columns)-int(from))[:len(g.columns)]
	for _, term := range terms {
		if int(term.Ref) < len(place) {
			g.constant[place[term.Ref]] = term.Weight
		}
	}
	for _, l := range links {
		g.places = doubled(g.places, l.source.length())
		for _, j := range g.columns[l.source.from:l.source.to] {
			g.places = append(g.places, place[j])
		}
	}
	return span{from, int32(len(g.columns))}
}

// differentiateAt fills every stored gradient at x.
func (f *Functions) differentiateAt(x []float64) {
	f.moveTo(x)
	g := &f.gradients
	if g.known {
		return
	}
	g.known = true
	values, places := g.values, g.places
	copy(values, g.constant)
	for _, l := range g.links {
		factor := l.weight
		if l.partial != noPartial {
			factor *= f.first[l.partial]
		}
		source := values[l.source.from:l.source.to]
		for k, place := range places[:len(source)] {
			values[place] += factor * source[k]
		}
		places = places[len(source):]
	}
}

// AddGradient adds the gradient of the objective at x to gradient.
func (f *Functions) AddGradient(x, gradient []float64) {
	if f.objective() == None {
		return
	}
	f.differentiateAt(x)
	g := &f.gradients
	for s, k := g.spans[f.objective()], int32(0); s.from+k < s.to; k++ {
		gradient[g.columns[s.from+k]] += g.values[s.from+k]
	}
}

// JacobianPattern returns the positions that Jacobian fills, row after row.
func (f *Functions) JacobianPattern() *model.Pattern {
	g, count := &f.gradients, 0
	for _, root := range f.rows() {
		if root != None {
			count += g.spans[root].length()
		}
	}
	pattern := &model.Pattern{Rows: make([]int, 0, count), Cols: make([]int, 0, count)}
	for i, root := range f.rows() {
		if root == None {
			continue
		}
		for _, j := range g.columns[g.spans[root].from:g.spans[root].to] {
			pattern.Rows, pattern.Cols = append(pattern.Rows, i), append(pattern.Cols, int(j))
		}
	}
	return pattern
}

// Jacobian writes the derivatives of the rows at x.
func (f *Functions) Jacobian(x, values []float64) {
	f.differentiateAt(x)
	g := &f.gradients
	for _, root := range f.rows() {
		if root != None {
			values = values[copy(values, g.values[g.spans[root].from:g.spans[root].to]):]
		}
	}
}
