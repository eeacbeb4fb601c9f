package squares

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A variable near zero is differenced as if it were nearZero of its reach: the move that would change the residuals
	// by their own terms. One that has little effect is differenced as if it were larger, by up to mostLengthening.
	nearZero, mostLengthening = 0.1, 1e3
	// A Jacobian is differenced again if it shows that a step was too short by more than the factor tooShort.
	tooShort = 1e3
)

// point is a fit's functions at x. The Jacobian is found only where it is needed.
type point struct {
	x []float64
	// rows ends with the residuals, and jacobian has the entries of every row.
	rows, residuals, jacobian []float64
	// value, slope and curvature are each row's cost and its derivatives.
	value, slope, curvature []float64
	// objective is the cost of the residuals, and cost adds the constraints' penalty.
	objective, cost float64
}

// Functions evaluates the rows of a fit, in as few calls as it can.
type Functions struct {
	task    *method.Task
	rows    *eval.Functions
	loss    func(r, value, slope, curvature []float64) error
	penalty *penalty
	layout  layout

	// Given derivatives are written to entries, and added into their places.
	entries []float64
	places  []int32
	// columns is nil unless the derivatives are differenced. lengths sets their steps, and reach is from the last of them.
	columns        *difference.Columns
	central        bool
	lengths, reach []float64

	jacobians, differences int
	// last is the point that the method ended at, with its Jacobian.
	last *point
}

// NewFunctions prepares a task that has a fit. The evaluations count as the task's.
func NewFunctions(task *method.Task) *Functions {
	return &Functions{task: task, rows: task.Functions, loss: law.OfResiduals(task.Problem.Fit), penalty: newPenalty(task.Problem)}
}

// planJacobian finds the layout. A Jacobian that is given by its products is probed near x.
func (f *Functions) planJacobian(x []float64) (err error) {
	p, m := f.task.Problem, len(f.task.Problem.RowLower)
	if f.layout.start != nil {
		return nil
	}
	if p.Jacobian == nil && p.JacobianProduct != nil {
		first, err := difference.NewFirst(p, x, difference.Entries, f.task.Limits)
		if err != nil {
			return err
		}
		f.rows = eval.New(first.Problem(), f.task.Functions.Cost)
	}
	if f.rows.HasJacobian() {
		pattern := f.rows.JacobianPattern()
		f.layout, f.places = newLayout(m, pattern.Rows, pattern.Cols)
		f.entries = make([]float64, len(f.places))
		return nil
	}
	pattern := p.JacobianPattern
	if pattern != nil && p.Linear != nil {
		pattern = &model.Pattern{Rows: slices.Concat(pattern.Rows, p.Linear.Rows), Cols: slices.Concat(pattern.Cols, p.Linear.Cols)}
	}
	counted := func(x, values []float64) error {
		f.differences++
		return f.evaluateRows(x, values)
	}
	if f.columns, err = difference.NewColumns(p, counted, pattern, f.task.Limits); err != nil {
		return err
	}
	f.layout, _ = newLayout(m, f.columns.Pattern().Rows, f.columns.Pattern().Cols)
	f.lengths, f.reach = make([]float64, len(x)), make([]float64, len(x))
	return nil
}

func (f *Functions) newPoint() *point {
	p := f.task.Problem
	rows, count := make([]float64, len(p.RowLower)), p.Fit.Residuals
	return &point{
		x: make([]float64, len(p.Lower)), rows: rows, residuals: rows[len(rows)-count:], jacobian: make([]float64, len(f.layout.cols)),
		value: make([]float64, len(rows)), slope: make([]float64, len(rows)), curvature: make([]float64, len(rows)),
	}
}

func (f *Functions) evaluateRows(x, values []float64) error {
	p := f.task.Problem
	f.task.Functions.Evaluations++
	err := f.rows.Rows(x, values)
	first := len(values) - p.Fit.Residuals
	floats.Sub(values[first:], p.RowLower[first:])
	return err
}

// evaluate finds all but the Jacobian at the point's x.
func (f *Functions) evaluate(at *point) error {
	at.cost = math.NaN()
	if err := f.evaluateRows(at.x, at.rows); err != nil {
		return err
	}
	first := len(f.penalty.weights)
	if err := f.loss(at.residuals, at.value[first:], at.slope[first:], at.curvature[first:]); err != nil {
		return err
	}
	at.objective = vec.Sum(at.value[first:])
	f.penalty.price(at)
	if !vec.IsFinite(at.cost + floats.Sum(at.slope) + floats.Sum(at.curvature)) {
		return fmt.Errorf("the loss of the residuals is %w", model.ErrUndefined)
	}
	return nil
}

// isComplete reports whether a point's Jacobian has all its entries. If they were probed from products, one more product must bear them out.
func (f *Functions) isComplete(at *point) (bool, error) {
	const agreement = 1e-9
	if f.rows == f.task.Functions {
		return true, nil
	}
	weights, own, given := make([]float64, len(at.rows)), make([]float64, len(at.x)), make([]float64, len(at.x))
	for i := range weights {
		weights[i] = 2 + math.Sin(float64(i))
	}
	f.layout.transposeTimes(at.jacobian, weights, own)
	err := f.task.Functions.JacobianTransposeProduct(at.x, weights, given)
	return floats.Distance(own, given, 2) <= agreement*floats.Norm(given, 2), err
}

// differentiate finds the Jacobian of a point that has been evaluated.
func (f *Functions) differentiate(at *point) error {
	f.jacobians++
	if f.columns != nil {
		return f.difference(at)
	}
	if err := f.rows.Jacobian(at.x, f.entries); err != nil {
		return err
	}
	clear(at.jacobian)
	for k, place := range f.places {
		at.jacobian[place] += f.entries[k]
	}
	return nil
}

// difference takes its steps from the last Jacobian, and again from the new one if those prove far too short.
func (f *Functions) difference(at *point) error {
	for range 2 {
		for j, x := range at.x {
			f.lengths[j] = f.length(j, x)
		}
		entries, err := f.columns.At(at.x, at.rows, f.lengths, f.central)
		if err != nil {
			return err
		}
		copy(at.jacobian, entries)
		f.layout.columnNorms(entries, f.reach)
		terms, suited := max(largestProduct(f.reach, at.x), floats.Norm(at.residuals, 2)), true
		for j, norm := range f.reach {
			f.reach[j] = terms / max(norm, math.SmallestNonzeroFloat64)
			suited = suited && (norm > 0 && f.length(j, at.x[j]) <= tooShort*f.lengths[j] || norm == 0 && f.lengths[j] >= nearZero/tooShort)
		}
		if suited {
			break
		}
	}
	return nil
}

// length is what the steps in variable j are fractions of. Rounding and truncation balance at the geometric mean of its size and its reach.
func (f *Functions) length(j int, x float64) float64 {
	size, reach := math.Abs(x), f.reach[j]
	length := max(size, nearZero*min(reach, 1))
	if length == 0 {
		length = 1
	}
	if steps := f.task.Problem.Fit.Steps; steps != nil {
		return length * steps[j] / difference.ForwardStep
	}
	if size == 0 {
		return length
	}
	return max(length, min(math.Sqrt(size*reach), mostLengthening*size))
}

// leastMove is the shortest relative move over which the Jacobian changes by a hundred times its error.
func (f *Functions) leastMove() float64 {
	const exact, differenced = 1e-13, 1e-6
	if f.columns == nil {
		return exact
	}
	return differenced
}

// refine turns forward differences into central ones, and reports whether there were any. Steps that the caller chose stay.
func (f *Functions) refine() bool {
	wasForward := f.columns != nil && !f.central && f.task.Problem.Fit.Steps == nil
	f.central = f.central || wasForward
	return wasForward
}

func largestProduct(a, b []float64) (largest float64) {
	for j := range a {
		largest = max(largest, math.Abs(a[j]*b[j]))
	}
	return largest
}
