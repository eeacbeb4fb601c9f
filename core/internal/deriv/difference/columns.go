package difference

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

// ForwardStep balances truncation against rounding in a one-sided difference: the square root of the rounding unit.
const ForwardStep = 1.5e-8

// Columns differences a Jacobian in the fewest evaluations. It probes nothing, and its caller chooses the steps.
type Columns struct {
	matrix   *matrix
	at, base []float64
}

// NewColumns plans for the Jacobian of a function with a value for each of a problem's rows. A nil pattern is full.
func NewColumns(problem *model.Problem, function func(x, values []float64) error, pattern *model.Pattern, limits linalg.Limits) (_ *Columns, err error) {
	const bytesPerEntry = 100
	c, n, m := &Columns{}, len(problem.Lower), len(problem.RowLower)
	var entries sparsity
	if pattern != nil {
		entries = sparsityOf(pattern, m)
	} else if err := limits.Reserve("a Jacobian whose sparsity is not given", bytesPerEntry*int64(m)*int64(n)); err != nil {
		return nil, err
	} else {
		entries = slices.Repeat(fullRow(n), m)
	}
	rows := newSpace(problem, nil, limits).byValues(m, func(x, values []float64) error {
		if slices.Equal(x, c.at) {
			copy(values, c.base)
			return nil
		}
		return function(x, values)
	})
	c.matrix, err = newMatrix(rows, entries, math.MaxInt, nil)
	return c, err
}

// Pattern lists the entries row by row, without repeats.
func (c *Columns) Pattern() *model.Pattern { return c.matrix.pattern }

// At returns the entries at x, where the function has the values base. They are valid until the next call.
// A forward difference moves each variable by ForwardStep of its length, and a central one further.
func (c *Columns) At(x, base, lengths []float64, central bool) ([]float64, error) {
	c.at, c.base, c.matrix.mapping.space.lengths = x, base, lengths
	if central {
		return c.matrix.values, c.matrix.central(x, centralStep, false)
	}
	return c.matrix.values, c.matrix.forward(x, ForwardStep)
}
