package expr

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	starts []start // by run of the schedule, and one more

	// rowsOnly says that the objective's gradients would be too long, and are left out.
	rowsOnly bool
}

type start struct{ link, place int32 }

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
	// An objective's gradients are too long if they take more than this many steps, and this many for each node
	// and term. Its Hessian would then be dense, in thousands of variables.
	manySteps, manyStepsEach = 1 << 25, 64
)

// errTooLong ends a plan that has passed its number of steps.
var errTooLong = errors.New("the gradients are too long")

// planGradients plans the gradients of all the roots, or if that is too much, of the rows alone.
func (f *Functions) planGradients(limits linalg.Limits) error {
	if f.objective() == None {
		return f.planFor(f.roots, math.MaxInt, limits)
	}
	err := f.planFor(f.roots, max(manySteps, manyStepsEach*(len(f.nodes)+len(f.terms))), limits)
	if !errors.Is(err, errTooLong) && !errors.Is(err, model.ErrMemory) {
		return err
	}
	f.gradients = gradients{rowsOnly: true}
	return f.planFor(f.rows(), math.MaxInt, limits)
}

// planFor finds the pattern of each gradient that some roots need, and the steps that fill it.
func (f *Functions) planFor(roots []Ref, mostSteps int, limits linalg.Limits) error {
	g := &f.gradients
	isNeeded, isOperand := f.reach(roots, Op.sloped), make([]bool, len(f.nodes))
	for _, q := range f.sloped {
		for n, k := &f.nodes[q], 0; isNeeded[q] && k < n.op.sloped(); k++ {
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
	for k, q := range f.valued {
		n, firstLink := &f.nodes[q], len(g.links)
		if k == int(f.schedule.runs[len(g.starts)]) {
			g.starts = append(g.starts, start{int32(firstLink), int32(len(g.places))})
		}
		var direct []Term
		switch {
		case !isNeeded[q]:
			continue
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
			if steps > mostSteps {
				return errTooLong
			}
			if err := reserve(limits, "the model's first derivatives", steps, bytesPerPlace); err != nil {
				return err
			}
		}
	}
	for len(g.starts) < len(f.schedule.runs) {
		g.starts = append(g.starts, start{int32(len(g.links)), int32(len(g.places))})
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
	copy(g.values, g.constant)
	f.schedule.each(f.threads, f.differentiate)
}

func (f *Functions) differentiateRun(run int) {
	g := &f.gradients
	values, places := g.values, g.places[g.starts[run].place:]
	for _, l := range g.links[g.starts[run].link:g.starts[run+1].link] {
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
	g := &f.gradients
	if g.rowsOnly {
		f.moveTo(x)
		f.findAdjoints(1, nil)
		floats.Add(gradient, f.adjoint[:f.variables])
		return
	}
	f.differentiateAt(x)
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
