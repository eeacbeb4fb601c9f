package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// normalEquations solves with A W A', for a diagonal W that is not negative.
type normalEquations interface {
	factor(weight []float64) error
	// solve works in place, and counts the steps of an iterative solver.
	solve(b []float64, tolerance float64) (steps int, err error)
	isDirect() bool
}

// networkLaplacian is A W A' on a network. The next solve can use it again, if it asks for the same form.
type networkLaplacian struct {
	form   string
	solver *laplacian.Solver
}

func newNetworkLaplacian(n *network, task *method.Task) (*networkLaplacian, error) {
	form, kept := task.Options.LinearSolver, run.Kept[networkLaplacian](task.Cache)
	if kept.form != form {
		solver, err := laplacian.NewForm(len(n.supply), n.tail, n.head, laplacian.FormNamed(form), task.Limits)
		if err != nil {
			return nil, err
		}
		*kept = networkLaplacian{form, solver}
	}
	kept.solver.SetLimits(task.Limits)
	return new(*kept), nil
}

func (l *networkLaplacian) factor(weight []float64) error { return l.solver.Factor(weight, nil) }
func (l *networkLaplacian) isDirect() bool                { return l.solver.Direct() }

// solve takes a stalled solve for a rough one, which still gives a direction.
func (l *networkLaplacian) solve(b []float64, tolerance float64) (int, error) {
	steps, err := l.solver.Solve(b, b, tolerance)
	if errors.Is(err, laplacian.ErrStalled) {
		err = nil
	}
	return steps, err
}

// dependentRows is the shift, beside rows of norm one, that lets them be dependent.
const dependentRows = 1e-14

// augmentedSystem is A W A' for any rows. It factors [I B'; B -δ], where B is A √W with its rows scaled to
// norm one, so a dense column fills nothing in.
type augmentedSystem struct {
	matrix *revised.Matrix
	ldl    *ldl.Factor
	// values has the diagonal, and then B by rows.
	values, root, rowScale, unknowns []float64
}

func newAugmentedSystem(m *revised.Matrix, limits linalg.Limits) (*augmentedSystem, error) {
	variables, order := len(m.Unit), len(m.Unit)+len(m.RowScale)
	var rows, cols []int32
	for k := range int32(order) {
		rows, cols = append(rows, k), append(cols, k)
	}
	for i := range m.RowScale {
		for _, entry := range m.Rows.At(i) {
			rows, cols = append(rows, int32(variables+i)), append(cols, entry.Index)
		}
	}
	factor, err := ldl.New(order, rows, cols, limits)
	a := &augmentedSystem{
		matrix: m, ldl: factor, values: make([]float64, len(rows)), root: make([]float64, variables),
		rowScale: make([]float64, len(m.RowScale)), unknowns: make([]float64, order),
	}
	vec.Fill(a.values[:variables], 1)
	vec.Fill(a.values[variables:order], -dependentRows)
	return a, err
}

func (a *augmentedSystem) isDirect() bool { return true }

func (a *augmentedSystem) factor(weight []float64) error {
	for j, w := range weight {
		a.root[j] = math.Sqrt(w) / a.matrix.Unit[j]
	}
	values := a.values[len(a.unknowns):]
	for i := range a.rowScale {
		entries := a.matrix.Rows.At(i)
		row := values[:len(entries)]
		for k, entry := range entries {
			row[k] = entry.Value * a.root[entry.Index]
		}
		a.rowScale[i] = 0
		if norm := floats.Norm(row, 2); norm > 0 {
			a.rowScale[i] = 1 / norm
		}
		floats.Scale(a.rowScale[i], row)
		values = values[len(row):]
	}
	_, err := a.ldl.Factor(a.values)
	return err
}

func (a *augmentedSystem) solve(b []float64, _ float64) (int, error) {
	byRow := a.unknowns[len(a.root):]
	clear(a.unknowns)
	floats.MulTo(byRow, a.rowScale, b)
	a.ldl.Solve(a.unknowns)
	floats.Scale(-1, floats.MulTo(b, a.rowScale, byRow))
	return 1, nil
}
