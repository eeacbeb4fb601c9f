package kkt

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// projectionError is the relative residual of a projection, and dependentRows the shift that lets rows be dependent.
	projectionError, dependentRows = 1e-10, 1e-14
	// Conjugate gradients that need more than stepsBeforeFactor get a factor, which on a well-conditioned
	// Jacobian may cost far more than they do. Without one they stop at mostProjectionSteps.
	stepsBeforeFactor, mostProjectionSteps = 60, 1000
)

// activeSet says which variables and constraints a move must leave as they are. The constraints are the rows, and then a network's nodes.
type activeSet struct{ variables, constraints []bool }

func (a activeSet) clone() activeSet {
	return activeSet{slices.Clone(a.variables), slices.Clone(a.constraints)}
}

// constraintMatrix is the Jacobian of the constraints at a point.
type constraintMatrix struct {
	rows, cols []int32
	entries    []float64
	// products gives the first sideRows rows at x, where they have no entries. Otherwise it is nil.
	products *eval.Functions
	x        []float64
	sideRows int
}

func newConstraintMatrix(p *model.Problem, f *eval.Functions, at *Point) *constraintMatrix {
	m := &constraintMatrix{x: at.X, sideRows: len(at.Rows)}
	if f.HasJacobian() {
		pattern := f.JacobianPattern()
		m.rows, m.cols, m.entries = append(m.rows, pattern.Rows...), append(m.cols, pattern.Cols...), append(m.entries, at.Jacobian...)
	} else {
		m.products = f
	}
	for e := range graph.Entries(p.Network) {
		m.rows, m.cols, m.entries = append(m.rows, int32(m.sideRows+e.Node)), append(m.cols, int32(e.Arc)), append(m.entries, e.Value)
	}
	return m
}

func (m *constraintMatrix) multiply(v, out []float64) (err error) {
	clear(out)
	if m.products != nil {
		err = m.products.JacobianProduct(m.x, v, out[:m.sideRows])
	}
	for k, entry := range m.entries {
		out[m.rows[k]] += entry * v[m.cols[k]]
	}
	return err
}

func (m *constraintMatrix) multiplyTransposed(y, out []float64) (err error) {
	clear(out)
	if m.products != nil {
		err = m.products.JacobianTransposeProduct(m.x, y[:m.sideRows], out)
	}
	for k, entry := range m.entries {
		out[m.cols[k]] += entry * y[m.rows[k]]
	}
	return err
}

// tangentSpace holds the moves that keep an active set as it is, to first order. Its vectors z stand for
// the moves unit z, and B is the matrix of the active constraints on z, with rows of norm one.
type tangentSpace struct {
	matrix *constraintMatrix
	limits linalg.Limits
	// unit is zero for an active variable, and rowScale for a constraint that is not active.
	unit, rowScale []float64

	cg     *krylov.CG
	factor *ldl.Factor // of [I B'; B 0], or nil
	// mayFactor is set until a factor has been tried.
	mayFactor bool
	// err is the first error of a product, which the conjugate gradients cannot return.
	err                                 error
	byVariable, byConstraint, augmented []float64
}

func newTangentSpace(matrix *constraintMatrix, unit []float64, active activeSet, limits linalg.Limits) *tangentSpace {
	n, m := len(unit), len(active.constraints)
	t := &tangentSpace{
		matrix: matrix, limits: limits, unit: make([]float64, n), rowScale: make([]float64, m), cg: krylov.NewCG(m),
		mayFactor: matrix.products == nil, byVariable: make([]float64, n), byConstraint: make([]float64, m),
	}
	for j, held := range active.variables {
		if !held {
			t.unit[j], t.byVariable[j] = unit[j], unit[j]*scatter(j)
		}
	}
	if matrix.products != nil {
		t.err = matrix.products.JacobianProduct(matrix.x, t.byVariable, t.byConstraint[:matrix.sideRows])
	}
	squares := floats.MulTo(t.rowScale, t.byConstraint, t.byConstraint)
	for k, entry := range matrix.entries {
		scaled := entry * t.unit[matrix.cols[k]]
		squares[matrix.rows[k]] += scaled * scaled
	}
	for i, square := range squares {
		t.rowScale[i] = 0
		if active.constraints[i] && square > 0 {
			t.rowScale[i] = 1 / math.Sqrt(square)
		}
	}
	return t
}

func (t *tangentSpace) hasConstraints() bool { return vec.Largest(t.rowScale) > 0 }

// scale writes the z that stands for a move of the variables that are not active.
func (t *tangentSpace) scale(move, z []float64) {
	for j, unit := range t.unit {
		z[j] = 0
		if unit > 0 {
			z[j] = move[j] / unit
		}
	}
}

// project takes from z its part outside the space.
func (t *tangentSpace) project(z []float64) error {
	if t.hasConstraints() {
		t.multiply(z, t.cg.Residual)
		floats.Sub(z, t.leastNorm(projectionError*floats.Norm(z, 2)))
	}
	return t.err
}

// multipliers returns the y of the last projection, which added unit J'y to its z.
func (t *tangentSpace) multipliers() []float64 {
	y := make([]float64, len(t.rowScale))
	for i, scale := range t.rowScale {
		y[i] = -scale * t.cg.X[i]
	}
	return y
}

// projectOrClear is project, but makes z zero if no more than the error of the projection is left.
func (t *tangentSpace) projectOrClear(z []float64) error {
	const leastPart = 1e-5
	before := floats.Norm(z, 2)
	err := t.project(z)
	if !(floats.Norm(z, 2) > leastPart*before) {
		clear(z)
	}
	return err
}

// restore subtracts from x the least move that changes the active constraints by the amounts given.
func (t *tangentSpace) restore(x, change []float64) error {
	floats.MulTo(t.cg.Residual, t.rowScale, change)
	for j, z := range t.leastNorm(projectionError * floats.Norm(t.cg.Residual, 2)) {
		x[j] -= t.unit[j] * z
	}
	return t.err
}

// leastNorm returns the shortest z whose B z is within a tolerance of the conjugate gradients' residual: B'(B B')⁻¹ times that.
func (t *tangentSpace) leastNorm(tolerance float64) []float64 {
	clear(t.cg.X)
	t.cg.Start(operator(t.multiplyNormal), operator(t.precondition))
	norm, progress := floats.Norm(t.cg.Residual, 2), true
	for step := 0; step < mostProjectionSteps && norm > tolerance && progress && t.err == nil; step++ {
		if step == stepsBeforeFactor && t.factor != nil {
			break // the system is inconsistent
		}
		if step == stepsBeforeFactor && t.mayFactor {
			t.makeFactor()
			t.cg.Start(operator(t.multiplyNormal), operator(t.precondition))
		}
		norm, progress = t.cg.Step()
		t.note(t.limits.Interrupted())
	}
	t.multiplyTransposed(t.cg.X, t.byVariable)
	return t.byVariable
}

type operator func(out, v []float64)

func (apply operator) Apply(out, v []float64) { apply(out, v) }

func (t *tangentSpace) note(err error) {
	if t.err == nil {
		t.err = err
	}
}

// multiply sets out = B z.
func (t *tangentSpace) multiply(z, out []float64) {
	t.note(t.matrix.multiply(floats.MulTo(t.byVariable, t.unit, z), out))
	floats.Mul(out, t.rowScale)
}

// multiplyTransposed sets out = B'y.
func (t *tangentSpace) multiplyTransposed(y, out []float64) {
	t.note(t.matrix.multiplyTransposed(floats.MulTo(t.byConstraint, t.rowScale, y), out))
	floats.Mul(out, t.unit)
}

func (t *tangentSpace) multiplyNormal(out, y []float64) {
	t.multiplyTransposed(y, t.byVariable)
	t.multiply(t.byVariable, out)
	floats.AddScaled(out, dependentRows, y)
}

func (t *tangentSpace) precondition(out, r []float64) {
	if t.factor == nil {
		copy(out, r)
		return
	}
	n := len(t.unit)
	clear(t.augmented[:n])
	copy(t.augmented[n:], r)
	t.factor.Solve(t.augmented)
	floats.ScaleTo(out, -1, t.augmented[n:])
}

// makeFactor goes without if there is no room for one.
func (t *tangentSpace) makeFactor() {
	t.mayFactor = false
	n, m := int32(len(t.unit)), t.matrix
	t.augmented = make([]float64, len(t.unit)+len(t.rowScale))
	var rows, cols []int32
	var values []float64
	for k := range int32(len(t.augmented)) {
		rows, cols, values = append(rows, k), append(cols, k), append(values, 1)
	}
	vec.Fill(values[n:], -dependentRows)
	for k, entry := range m.entries {
		if scaled := t.rowScale[m.rows[k]] * entry * t.unit[m.cols[k]]; scaled != 0 {
			rows, cols, values = append(rows, n+m.rows[k]), append(cols, m.cols[k]), append(values, scaled)
		}
	}
	factor, err := ldl.New(len(t.augmented), rows, cols, t.limits)
	if err == nil {
		_, err = factor.Factor(values)
	}
	if err == nil {
		t.factor = factor
	} else if !errors.Is(err, model.ErrMemory) && !errors.Is(err, ldl.ErrNotFinite) {
		t.note(err)
	}
}
