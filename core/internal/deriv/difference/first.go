package difference

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// centralStep balances truncation against rounding: the cube root of the rounding unit.
	centralStep = 6e-6
	// sameSlope is the relative difference within which an entry counts as constant. The
	// paper's 1e-6 would be above the default tolerance.
	sameSlope = 1e-10
	// productEntries is how many entries, for each row and column, are worth extracting from
	// products when the caller has the choice.
	productEntries = 100
)

// classifySpreads are the relative distances from the start at which constant entries must agree.
var classifySpreads = [...]float64{0.01, 0.05, 0.1}

// Products says what to do with a Jacobian that is given only by its products.
type Products int

// The choices.
const (
	KeepProducts Products = iota
	EntriesIfSparse
	Entries
)

// First completes a problem's gradient and Jacobian. What probing finds can be wrong elsewhere,
// so a caller must Sharpen at the answer, and check that again.
type First struct {
	// Evaluations counts the objective's evaluations for differences.
	Evaluations int

	problem            *model.Problem
	space              *space
	gradient, jacobian *derivative
	steepest           float64 // the largest entry of any gradient so far
}

// derivative is the gradient or the Jacobian. Its constant entries follow those of its matrix.
type derivative struct {
	*matrix
	watcher
	constant model.Matrix
	careful  bool      // extrapolate at every point
	at       []float64 // where the matrix's values were found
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

func newJacobian(problem *model.Problem, space *space, products Products) (*derivative, error) {
	rows, most := space.byValues(len(problem.RowLower), problem.Rows), math.MaxInt
	if problem.JacobianProduct != nil {
		if rows = space.byProducts(len(problem.RowLower), problem.JacobianProduct); products == EntriesIfSparse {
			most = productEntries * (len(problem.Lower) + len(problem.RowLower))
		}
	}
	var entries sparsity
	var err error
	if problem.JacobianPattern != nil {
		entries = sparsityOf(problem.JacobianPattern, len(problem.RowLower))
	} else if entries, err = rows.probeNearStart(most); err != nil {
		return nil, err
	}
	d := &derivative{watcher: watcher{watching: rows.function != nil}}
	if d.matrix, err = newMatrix(rows, entries, math.MaxInt, nil); err != nil {
		return nil, err
	}
	return d, d.setConstantsAside(problem.JacobianPattern == nil)
}

// setConstantsAside stops differencing the entries that are the same at several points. Those
// that are zero at them all are dropped, unless the caller listed them.
func (d *derivative) setConstantsAside(dropZeros bool) error {
	var first []float64
	varies := make([]bool, len(d.values))
	for _, spread := range classifySpreads {
		var err error
		if x := d.scattered(spread); d.function == nil {
			err = d.forward(x, 0)
		} else {
			err = d.central(x, probeStep)
		}
		if isUndefined(err) {
			return nil
		} else if err != nil {
			return err
		}
		if first == nil {
			first = slices.Clone(d.values)
		}
		for k, value := range d.values {
			varies[k] = varies[k] || math.Abs(value-first[k]) > sameSlope*math.Abs(value) || (value == 0 && !dropZeros)
		}
	}
	entries, varying := make(sparsity, len(d.entries)), make(sparsity, len(d.entries))
	for k, value := range first {
		i, j, c := d.pattern.Rows[k], d.pattern.Cols[k], &d.constant
		switch {
		case varies[k]:
			varying[i] = append(varying[i], int32(j))
		case value == 0:
			continue
		default:
			c.Rows, c.Cols, c.Values = append(c.Rows, i), append(c.Cols, j), append(c.Values, value)
		}
		entries[i] = append(entries[i], int32(j))
	}
	var err error
	d.matrix, err = newMatrix(d.mapping, entries, math.MaxInt, varying.has)
	return err
}

func (d *derivative) evaluate(x, values []float64) error {
	if d.at == nil || !slices.Equal(x, d.at) {
		if err := d.update(x, d.careful); err != nil {
			return err
		}
		if err := d.watch(x); err != nil {
			return err
		}
	}
	copy(values[copy(values, d.values):], d.constant.Values)
	return nil
}

func (d *derivative) update(x []float64, careful bool) (err error) {
	d.at = d.at[:0]
	switch {
	case len(d.groups) == 0:
	case d.function == nil:
		err = d.forward(x, 0)
	case careful:
		err = d.extrapolate(x)
	default:
		if err = d.central(x, centralStep); isUndefined(err) {
			err = d.extrapolate(x) // its steps can be shorter
		}
	}
	if err == nil {
		d.at = append(d.at, x...)
	}
	return err
}

// Approximate reports whether anything is differenced, rather than read from exact products.
func (f *First) Approximate() bool { return f.gradient != nil || f.jacobian.function != nil }

// Problem returns the completed problem. It is valid until the next Sharpen.
func (f *First) Problem() *model.Problem {
	completed := *f.problem
	if f.gradient != nil {
		completed.Gradient = func(x, gradient []float64) error {
			err := f.gradient.evaluate(x, gradient)
			if err == nil {
				f.steepest = max(f.steepest, vec.NormInf(gradient))
			}
			return err
		}
	}
	if d := f.jacobian; d != nil {
		completed.Jacobian = d.evaluate
		completed.JacobianPattern = &model.Pattern{
			Rows: slices.Concat(d.pattern.Rows, d.constant.Rows), Cols: slices.Concat(d.pattern.Cols, d.constant.Cols),
		}
	}
	return &completed
}
