package expr

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// columns finds a dense Hessian by a product for each of its variables. Where many operations share a
// long sum, as in a variance or a running total, that takes n^2 steps and their outer products take n^3.
type columns struct {
	variables    []int
	unit, column []float64
}

// What the two ways are taken to cost, in steps of an outer product.
const (
	// passesPerProduct is for each node and term of the graph.
	passesPerProduct = 6
	// flopsPerStep turns the factorisation of the dense pattern into steps.
	flopsPerStep = 10
	// quadraticDiscount is by how much a quadratic term is cheaper over a solve: its pattern is found, but it is summed only once.
	quadraticDiscount = 4
	// fewSteps are not worth a look at the other way.
	fewSteps = 1 << 24
)

// denseVariables returns the variables of the Hessian if it is cheaper to find by columns, or else nil.
func (f *Functions) denseVariables(fixed, varying []Ref) (variables []int) {
	steps := f.outerSteps(varying) + f.outerSteps(fixed)/quadraticDiscount
	if steps < fewSteps {
		return nil
	}
	for j, reached := range f.reach(append(fixed[:len(fixed):len(fixed)], varying...), Op.sloped)[:f.variables] {
		if reached {
			variables = append(variables, j)
		}
	}
	count := float64(len(variables))
	if count*passesPerProduct*float64(len(f.nodes)+len(f.terms))+count*count*count/(3*flopsPerStep) > steps {
		return nil
	}
	return variables
}

func (f *Functions) outerSteps(operations []Ref) (steps float64) {
	f.eachOuterProduct(operations, func(_ int32, left, right span) { steps += float64(left.length()) * float64(right.length()) / 2 })
	return steps
}

func (f *Functions) planColumns(variables []int, limits linalg.Limits) (*model.Pattern, error) {
	entries := len(variables) * (len(variables) + 1) / 2
	if err := reserve(limits, "the model's Hessian", entries, bytesPerEntry); err != nil {
		return nil, err
	}
	pattern := &model.Pattern{Rows: make([]int, 0, entries), Cols: make([]int, 0, entries)}
	for k, i := range variables {
		for _, j := range variables[:k+1] {
			pattern.Rows, pattern.Cols = append(pattern.Rows, i), append(pattern.Cols, j)
		}
	}
	f.columns = &columns{variables, make([]float64, f.variables), make([]float64, f.variables)}
	return pattern, nil
}

func (f *Functions) hessianByColumns(x []float64, weight float64, rowWeights, values []float64) {
	c := f.columns
	f.moveTo(x)
	f.findAdjoints(weight, rowWeights)
	for k, i := range c.variables {
		c.unit[i] = 1
		f.multiply(c.unit, c.column)
		c.unit[i] = 0
		for l, j := range c.variables[:k+1] {
			values[l] = c.column[j]
		}
		values = values[k+1:]
	}
}
