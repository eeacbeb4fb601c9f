package expr

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
)

// Functions evaluates one objective and some rows of a graph, and their derivatives. Where a
// function is undefined its results are NaN or infinite. It serves one goroutine at a time.
type Functions struct {
	*Graph
	roots                   []Ref     // the rows, then the objective
	valued, sloped          []Ref     // the nodes whose values, and whose derivatives, the roots need
	schedule                *schedule // of valued; sloped has the same order
	threads                 int
	evaluate, differentiate func(run int)

	// The state at the last point. value begins with the point itself.
	known  bool
	value  []float64
	first  []float64 // two partial derivatives for each node
	second []float64 // secondPartials for each node
	taken  []bool    // scratch, for a graph with branches

	gradients gradients
	hessian   hessian
	columns   *columns // if set, it stands in for hessian

	adjoint, tangent, adjointTangent []float64
}

// What the values and the plans of the derivatives take before any gradient fills in.
const bytesPerNode, bytesPerTerm = 160, 24

// NewFunctions prepares the values and the first derivatives of an objective and of rows.
func NewFunctions(graph *Graph, objective Ref, rows []Ref, limits linalg.Limits) (*Functions, error) {
	if err := limits.Reserve("evaluating the model", bytesPerNode*int64(len(graph.nodes))+bytesPerTerm*int64(len(graph.terms))); err != nil {
		return nil, err
	}
	f := &Functions{Graph: graph, roots: append(slices.Clip(rows), objective), threads: limits.Threads}
	f.valued = f.listed(f.reach(f.roots, Op.Operands))
	f.sloped, f.schedule, f.evaluate, f.differentiate = f.valued, f.scheduled(f.valued), f.evaluateRun, f.differentiateRun
	if slices.ContainsFunc(f.valued, func(q Ref) bool { return f.nodes[q].op > Abs && f.nodes[q].op.curved() == [secondPartials]bool{} }) {
		isSloped := f.reach(f.roots, Op.sloped)
		f.sloped, f.taken = slices.DeleteFunc(slices.Clone(f.valued), func(q Ref) bool { return !isSloped[q] }), make([]bool, len(f.nodes))
	}
	count := len(f.nodes)
	f.value, f.first, f.second = linalg.Large[float64](count), linalg.Large[float64](2*count), linalg.Large[float64](secondPartials*count)
	return f, f.planGradients(limits)
}

func (f *Functions) rows() []Ref    { return f.roots[:len(f.roots)-1] }
func (f *Functions) objective() Ref { return f.roots[len(f.roots)-1] }

// moveTo finds the value and the partial derivatives of every node at x.
func (f *Functions) moveTo(x []float64) {
	if f.known && slices.Equal(x, f.value[:f.variables]) {
		return
	}
	f.known, f.gradients.known = true, false
	copy(f.value, x)
	f.schedule.each(f.threads, f.evaluate)
	if f.taken != nil {
		f.silenceBranches()
	}
}

func (f *Functions) evaluateRun(run int) {
	value, first, second := f.value, f.first, f.second
	angle, sin, cos := None, 0.0, 0.0 // a sine and a cosine of one angle mostly come together
	for _, ref := range f.valued[f.schedule.runs[run]:f.schedule.runs[run+1]] {
		q := int(ref)
		switch n := &f.nodes[q]; {
		case n.op == sum:
			value[q] = weighted(n.c, f.termsOf(n), value)
		case n.op == square:
			a := value[n.a]
			value[q], first[2*q], second[secondPartials*q] = a*a, 2*a, 2
		case n.op == Mul:
			a, b := value[n.a], value[n.b]
			value[q], first[2*q], first[2*q+1], second[secondPartials*q+byAB] = a*b, b, a, 1
		case n.op == Sin || n.op == Cos:
			if n.a != angle {
				angle = n.a
				sin, cos = math.Sincos(value[angle])
			}
			value[q], first[2*q] = sin, cos
			if n.op == Cos {
				value[q], first[2*q] = cos, -sin
			}
			second[secondPartials*q] = -value[q]
		case n.op < Mul:
			value[q], first[2*q], second[secondPartials*q] = unary(n.op, value[n.a], n.c)
		default:
			value[q], first[2*q], first[2*q+1], *(*[secondPartials]float64)(second[secondPartials*q:]) = binary(n.op, value[n.a], value[n.b])
		}
	}
}

// longSum is the length from which a sum carries its rounding errors along, so that a line
// search can see a small change in it.
const longSum = 64

func weighted(total float64, terms []Term, value []float64) float64 {
	if len(terms) < longSum {
		for _, term := range terms {
			total += term.Weight * value[term.Ref]
		}
		return total
	}
	lost := 0.0
	for _, term := range terms {
		addend := float64(term.Weight * value[term.Ref])
		next := total + addend
		part := next - total
		lost += (total - (next - part)) + (addend - part)
		total = next
	}
	if math.IsNaN(lost) {
		return total
	}
	return total + lost
}

// silenceBranches zeroes the derivatives inside the branches that were not taken. They may be
// undefined, and zero times undefined would spoil the rest.
func (f *Functions) silenceBranches() {
	clear(f.taken)
	for _, root := range f.roots {
		if root != None {
			f.taken[root] = true
		}
	}
	for _, ref := range slices.Backward(f.sloped) {
		switch q, n := int(ref), &f.nodes[ref]; {
		case !f.taken[q]:
			clear(f.first[2*q:][:2])
			clear(f.second[secondPartials*q:][:secondPartials])
		case n.op == sum:
			for _, term := range f.termsOf(n) {
				f.taken[term.Ref] = true
			}
		default:
			for k := range n.op.sloped() {
				if n.op < Min || f.first[2*q+k] != 0 {
					f.taken[n.operand(k)] = true
				}
			}
		}
	}
}

// Objective returns the objective at x.
func (f *Functions) Objective(x []float64) float64 {
	if f.objective() == None {
		return 0
	}
	f.moveTo(x)
	return f.value[f.objective()]
}

// Rows writes the value of each row at x.
func (f *Functions) Rows(x, values []float64) {
	f.moveTo(x)
	for i, root := range f.rows() {
		values[i] = 0
		if root != None {
			values[i] = f.value[root]
		}
	}
}

// findAdjoints finds the derivative of weight*objective + rowWeights'rows by each node. nil weights are zero.
func (f *Functions) findAdjoints(weight float64, rowWeights []float64) {
	if f.adjoint == nil {
		f.adjoint = make([]float64, len(f.nodes))
	}
	adjoint := f.adjoint
	clear(adjoint)
	for i, root := range f.rows()[:len(rowWeights)] {
		if root != None {
			adjoint[root] += rowWeights[i]
		}
	}
	if root := f.objective(); root != None {
		adjoint[root] += weight
	}
	for _, ref := range slices.Backward(f.sloped) {
		switch q, n, own := int(ref), &f.nodes[ref], adjoint[ref]; {
		case own == 0:
		case n.op == sum:
			for _, term := range f.termsOf(n) {
				adjoint[term.Ref] += own * term.Weight
			}
		case n.op < Mul:
			adjoint[n.a] += own * f.first[2*q]
		default:
			adjoint[n.a] += own * f.first[2*q]
			adjoint[n.b] += own * f.first[2*q+1]
		}
	}
}

// HessianProduct sets out = H v for the Hessian H of weight*objective + rowWeights'rows. It
// takes one pass forwards and two backwards, however dense H is.
func (f *Functions) HessianProduct(x []float64, weight float64, rowWeights, v, out []float64) {
	f.moveTo(x)
	f.findAdjoints(weight, rowWeights)
	f.multiply(v, out)
}

// multiply is HessianProduct with the point and the adjoints as they stand.
func (f *Functions) multiply(v, out []float64) {
	if f.tangent == nil {
		f.tangent, f.adjointTangent = make([]float64, len(f.nodes)), make([]float64, len(f.nodes))
	}
	tangent, change := f.tangent, f.adjointTangent
	copy(tangent, v)
	for _, ref := range f.sloped {
		switch q, n := int(ref), &f.nodes[ref]; {
		case n.op == sum:
			tangent[q] = weighted(0, f.termsOf(n), tangent)
		case n.op < Mul:
			tangent[q] = f.first[2*q] * tangent[n.a]
		default:
			tangent[q] = f.first[2*q]*tangent[n.a] + f.first[2*q+1]*tangent[n.b]
		}
	}
	clear(change)
	for _, ref := range slices.Backward(f.sloped) {
		q, n, own, adjoint := int(ref), &f.nodes[ref], change[ref], f.adjoint[ref]
		switch second := f.second[secondPartials*q:][:secondPartials]; {
		case own == 0 && adjoint == 0:
		case n.op == sum:
			for _, term := range f.termsOf(n) {
				change[term.Ref] += own * term.Weight
			}
		case n.op < Mul:
			change[n.a] += own*f.first[2*q] + adjoint*second[byAA]*tangent[n.a]
		default:
			a, b := tangent[n.a], tangent[n.b]
			change[n.a] += own*f.first[2*q] + adjoint*(second[byAA]*a+second[byAB]*b)
			change[n.b] += own*f.first[2*q+1] + adjoint*(second[byAB]*a+second[byBB]*b)
		}
	}
	copy(out, change[:f.variables])
}
