package difference

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// Products says what to do with a Jacobian that is given only by its products.
type Products int

// The choices.
const (
	KeepProducts Products = iota
	EntriesIfSparse
	Entries
)

// First completes a problem's gradient and Jacobian. What probing finds can be wrong elsewhere,
// so a caller must Refine at the answer, and check that again.
type First struct {
	// Evaluations counts the objective's evaluations for differences.
	Evaluations int

	problem            *model.Problem
	space              *space
	gradient, jacobian *derivative
}

// NewFirst probes near start, which is inside the bounds. It returns nil if nothing is to be completed.
func NewFirst(problem *model.Problem, start []float64, products Products, limits linalg.Limits) (*First, error) {
	space := newSpace(problem, start, limits)
	f := &First{problem: problem, space: space}
	if problem.Objective != nil && problem.Gradient == nil {
		objective := space.byValues(1, func(x, value []float64) (err error) {
			f.Evaluations++
			value[0], err = problem.Objective(x)
			return err
		})
		a, err := newMatrix(objective, fullRow(len(start)), math.MaxInt, nil)
		if err != nil {
			return nil, err
		}
		f.gradient = &derivative{matrix: a}
	}
	if problem.Rows != nil && problem.Jacobian == nil && (problem.JacobianProduct == nil || products != KeepProducts) {
		var err error
		if f.jacobian, err = newJacobian(problem, space, products); err != nil && !errors.Is(err, errDense) {
			return nil, err
		}
	}
	if f.gradient == nil && f.jacobian == nil {
		return nil, nil
	}
	return f, nil
}

func fullRow(columns int) sparsity {
	row := make([]int32, columns)
	for j := range row {
		row[j] = int32(j)
	}
	return sparsity{row}
}

// Approximate reports whether anything is differenced, rather than read from exact products.
func (f *First) Approximate() bool {
	return f.gradient != nil || f.jacobian.matrix.mapping.function != nil
}

// Problem returns the completed problem. It is valid until the next Refine.
func (f *First) Problem() *model.Problem {
	completed := *f.problem
	if f.gradient != nil {
		completed.Gradient = f.gradient.evaluate
	}
	if d := f.jacobian; d != nil {
		completed.Jacobian = d.evaluate
		completed.JacobianPattern = &model.Pattern{
			Rows: slices.Concat(d.matrix.pattern.Rows, d.constant.Rows), Cols: slices.Concat(d.matrix.pattern.Cols, d.constant.Cols),
		}
	}
	return &completed
}
