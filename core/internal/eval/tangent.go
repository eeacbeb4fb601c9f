package eval

import (
	"math"
	"math/rand/v2"

	"nlpnet/core/model"
)

const (
	// smallMove is the share of its size by which Beside moves a variable.
	smallMove = 1e-2
	// sameSlope is the relative change, over such a move, that differencing could explain.
	sameSlope = 1e-6
)

// Beside returns a point near x and inside the bounds. Its moves are uneven, so that it shares no symmetry
// with x, and the sides 1 and -1 have opposite ones wherever the bounds allow.
func (f *Functions) Beside(x []float64, side float64) []float64 {
	moved, random := make([]float64, len(x)), rand.New(rand.NewPCG(1, 2))
	for j, value := range x {
		lower, upper, share := f.problem.Lower[j], f.problem.Upper[j], random.Float64()-0.5
		move := side * smallMove * (share + math.Copysign(0.5, share)) * min(max(math.Abs(value), 1), upper-lower)
		if value+move < lower || value+move > upper {
			move = -move
		}
		moved[j] = min(max(value+move, lower), upper)
	}
	return moved
}

// RowTangent is the first-order model of the Rows callback at a point: Values + Jacobian (x - point).
type RowTangent struct {
	Values []float64
	// Jacobian has no entries if the callback gives only products.
	Jacobian model.Matrix
	// Curved marks the entries of Jacobian that are different beside the point.
	Curved []bool
}

// RowTangent linearises the Rows callback, which may be absent.
func (f *Functions) RowTangent(x []float64) (*RowTangent, error) {
	p := f.problem
	t := &RowTangent{Values: make([]float64, len(p.RowLower))}
	if p.Rows == nil {
		return t, nil
	}
	if err := checked("the constraint function", p.Rows(x, t.Values), t.Values); err != nil || p.Jacobian == nil {
		return t, err
	}
	var err error
	t.Jacobian.Pattern = *p.JacobianPattern
	t.Jacobian.Values, t.Curved, err = f.compareBeside(x, len(p.JacobianPattern.Rows), f.callbackJacobian)
	return t, err
}

// Slopes returns the gradient at x, and marks the variables in which the objective is not linear there.
func (f *Functions) Slopes(x []float64) (slopes []float64, curved []bool, err error) {
	if f.IsSeparable() && !f.Cost.HasCallbacks() {
		return f.Cost.Linear, f.Cost.Curved(), nil
	}
	return f.compareBeside(x, len(x), f.Gradient)
}

// compareBeside evaluates derivatives at x, and marks those that are different beside it.
func (f *Functions) compareBeside(x []float64, count int, derive func(x, values []float64) error) ([]float64, []bool, error) {
	here, beside, differs := make([]float64, count), make([]float64, count), make([]bool, count)
	if err := derive(x, here); err != nil {
		return nil, nil, err
	}
	if err := derive(f.Beside(x, 1), beside); err != nil {
		return nil, nil, err
	}
	for k, value := range here {
		differs[k] = math.Abs(value-beside[k]) > sameSlope*math.Abs(value)
	}
	return here, differs, nil
}

// CallbackRows marks the rows in which the Rows callback has a part. A pattern may be incomplete,
// so a row with no entry in it must also have no value, at x or beside it.
func (f *Functions) CallbackRows(x []float64) ([]bool, error) {
	p := f.problem
	marked := make([]bool, len(p.RowLower))
	if p.Rows == nil {
		return marked, nil
	}
	linear, values := f.LinearRows(), make([]float64, len(marked))
	for _, point := range [...][]float64{x, f.Beside(x, 1)} {
		if err := p.Rows(point, values); err != nil {
			return nil, named("the constraint function", err)
		}
		for i, value := range values {
			marked[i] = marked[i] || !linear[i] || value != 0
		}
	}
	return marked, nil
}
