package reform

import (
	"slices"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/reform/presolve"
)

// Equilibrated is the step for a series of programs. It only scales them, since what presolve removes depends on the
// costs and limits, and a method could keep neither basis nor factor from one to the next. The zero value is ready.
type Equilibrated struct {
	*presolve.Scaling
	// The matrices' values, as the last program listed them.
	linear, curvatures []float64
	// diagonal has the places of the curvatures that terms list, which their values may change.
	diagonal []int32
}

// Take makes this the step for a program whose problem has the last one's structure. It reports whether the matrices are the same too.
func (e *Equilibrated) Take(t *program.Triplets) (same bool) {
	if e.Scaling != nil && slices.Equal(e.linear, t.Linear.Values) && slices.Equal(e.curvatures, t.Curvatures) && slices.Equal(e.diagonal, t.Pattern.Rows) {
		e.SetVectors(&t.Vectors)
		return true
	}
	*e = Equilibrated{presolve.Equilibrate(t.Compress()), slices.Clone(t.Linear.Values), t.Curvatures, slices.Clone(t.Pattern.Rows)}
	return false
}
