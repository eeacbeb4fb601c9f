// Package program holds a linear or quadratic program as matrices, for the steps that restate it and the methods that solve it.
package program

import (
	"cmp"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Program is
//
//	minimise   Cost'x + x'Qx/2
//	subject to RowLower <= A x <= RowUpper,   Lower <= x <= Upper
//
// Q holds both triangles.
type Program struct {
	Vectors
	A, Q Sparse
}

// Vectors are a program's costs and limits.
type Vectors struct {
	Cost, Lower, Upper []float64
	RowLower, RowUpper []float64
}

// Clone returns a copy that shares nothing.
func (v Vectors) Clone() Vectors {
	for _, vector := range [...]*[]float64{&v.Cost, &v.Lower, &v.Upper, &v.RowLower, &v.RowUpper} {
		*vector = slices.Clone(*vector)
	}
	return v
}

// IsLinear reports whether Q is empty.
func (p *Program) IsLinear() bool { return len(p.Q.Values) == 0 }

// Point has the variables X, the rows' multipliers Y and the reduced costs Z, which are Cost + Q X - A'Y.
type Point struct{ X, Y, Z []float64 }

// NewPoint returns zero for so many variables and rows.
func NewPoint(n, m int) Point {
	all := make([]float64, 2*n+m)
	return Point{X: all[:n:n], Z: all[n : 2*n : 2*n], Y: all[2*n:]}
}

// Restated is a program that steps have made of the caller's. Any iterate can be carried back, so that a method
// stops on the check of the caller's own data, and shows the caller every variable.
type Restated interface {
	Program() *Program
	// Forward sets a point of the program from one of the caller's.
	Forward(from, to Point)
	// Back returns the caller's point, which lasts until the next call.
	Back(from Point) Point
}

// IsKnown reports whether a problem is known to be a linear or quadratic program.
func IsKnown(p *model.Problem) bool {
	isCurved := func(term model.Term) bool { return term.Law != "linear" && term.Law != "quadratic" }
	return p.Network == nil && p.Rows == nil && (p.Objective == nil || p.ConstantHessian && p.Hessian != nil) && !slices.ContainsFunc(p.Terms, isCurved)
}

// Triplets is a program as the problem lists it. It shares the problem's limits and Linear.
type Triplets struct {
	Vectors
	Linear *model.Matrix
	// Curvatures follows Pattern, which has each off-diagonal pair of Q once.
	Pattern    eval.Pattern
	Curvatures []float64
}

// Constraints returns a problem's bounds and linear rows, with no objective.
func Constraints(p *model.Problem) *Triplets {
	vectors := Vectors{Cost: make([]float64, len(p.Lower)), Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower, RowUpper: p.RowUpper}
	return &Triplets{Vectors: vectors, Linear: cmp.Or(p.Linear, new(model.Matrix))}
}

// Read finds a known program from its derivatives at the point of the bounds that is nearest to zero.
func Read(p *model.Problem, functions *eval.Functions) (*Triplets, error) {
	t := Constraints(p)
	x := make([]float64, len(p.Lower))
	for j := range x {
		x[j] = vec.Clamp(0, p.Lower[j], p.Upper[j])
	}
	t.Pattern = functions.HessianPattern()
	t.Curvatures = make([]float64, len(t.Pattern.Rows))
	if err := functions.Gradient(x, t.Cost); err != nil {
		return nil, err
	}
	if err := functions.Hessian(x, 1, make([]float64, len(p.RowLower)), t.Curvatures); err != nil {
		return nil, err
	}
	for k, value := range t.Curvatures {
		i, j := t.Pattern.Rows[k], t.Pattern.Cols[k]
		t.Cost[i] -= value * x[j]
		if i != j {
			t.Cost[j] -= value * x[i]
		}
	}
	return t, nil
}

// Compress returns the program, which shares nothing with the triplets.
func (t *Triplets) Compress() *Program {
	n, m := len(t.Cost), len(t.RowLower)
	return &Program{
		Vectors: t.Clone(),
		A:       NewSparse(m, n, t.Linear.Rows, t.Linear.Cols, t.Linear.Values, false),
		Q:       NewSparse(n, n, t.Pattern.Rows, t.Pattern.Cols, t.Curvatures, true),
	}
}
