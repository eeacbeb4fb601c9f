package presolve

import (
	"math"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/vec"
)

// solveError is the relative error of a vertex, within which a variable that an equation determines is put on its bound.
const solveError = 1e-13

// Reduction is the record of what Reduce has removed. It serves one goroutine at a time.
type Reduction struct {
	variables, rows []int // those that remain
	steps           []step
	q               program.Sparse
	// shifts has the multipliers that the slacks' costs became.
	shifts []float64
	whole  program.Point
}

type kind int8

const (
	// fixed put variable, which had cost and the column entries, at limit.
	fixed kind = iota
	// forced put the variables of a row's entries at the bounds that move it in the direction of coefficient.
	forced
	// tightened gave variable whichever of lower and upper is finite, from the row that has entries.
	tightened
	// slack took variable, which had cost, lower and upper, from the equation that has entries and limit.
	slack
	// substituted did the same, and removed the equation by adding it to the other rows of the variable's column.
	substituted
)

// step is one reduction, with the data of the program as the earlier ones had left it.
type step struct {
	kind                                   kind
	row, variable                          int32
	coefficient, limit, cost, lower, upper float64
	entries, column                        []entry
}

// Forward sets a point of the reduced program from one of the original.
func (r *Reduction) Forward(from, to program.Point) {
	for k, j := range r.variables {
		to.X[k], to.Z[k] = from.X[j], from.Z[j]
	}
	for k, i := range r.rows {
		to.Y[k] = from.Y[i] - r.shifts[i]
	}
}

// Back returns the point of the original that a point of the reduced program stands for. It lasts until the next call.
func (r *Reduction) Back(from program.Point) program.Point { return r.undo(from, 1) }

// BackCertificate is Back for the program without its costs and constants. So it takes a ray in X, or a Farkas vector in Y with -A'Y in Z.
func (r *Reduction) BackCertificate(from program.Point) program.Point { return r.undo(from, 0) }

// undo takes later reductions first, because they rest on what earlier ones left. weight multiplies the costs and constants.
func (r *Reduction) undo(from program.Point, weight float64) program.Point {
	p := r.whole
	clear(p.X)
	clear(p.Y)
	for k, j := range r.variables {
		p.X[j], p.Z[j] = from.X[k], from.Z[k]
	}
	for k, i := range r.rows {
		p.Y[i] = from.Y[k]
	}
	for k := len(r.steps) - 1; k >= 0; k-- {
		switch s := &r.steps[k]; s.kind {
		case fixed:
			p.X[s.variable] = weight * s.limit
			p.Z[s.variable] = reducedCost(weight*r.slope(s, p.X), s.entries, p.Y)
		case forced:
			s.passToRow(p, s.coefficient*s.mostPressure(p.Z))
		case tightened:
			if z := p.Z[s.variable]; z > 0 && vec.IsFinite(s.lower) || z < 0 && vec.IsFinite(s.upper) {
				s.passToRow(p, z/s.coefficient)
			}
		case slack:
			s.solveRow(p.X, weight)
			p.Z[s.variable] = -s.coefficient * p.Y[s.row]
			p.Y[s.row] += weight * s.cost / s.coefficient
		case substituted:
			s.solveRow(p.X, weight)
			p.Y[s.row], p.Z[s.variable] = reducedCost(weight*s.cost, s.column, p.Y)/s.coefficient, 0
		}
	}
	return p
}

// slope returns the objective's slope in a fixed variable. Those that were fixed before it are in its cost, and still zero in x.
func (r *Reduction) slope(s *step, x []float64) float64 {
	slope := s.cost
	others, values := r.q.Row(int(s.variable))
	for k, other := range others {
		slope += values[k] * x[other]
	}
	return slope
}

func reducedCost(cost float64, column []entry, y []float64) float64 {
	terms := math.Abs(cost)
	for _, e := range column {
		term := e.value * y[e.index]
		cost, terms = cost-term, terms+math.Abs(term)
	}
	return zeroIfRounding(cost, terms)
}

// mostPressure returns the least multiplier of a forcing row that gives each variable's reduced cost the sign of its bound.
func (s *step) mostPressure(z []float64) (most float64) {
	for _, e := range s.entries {
		most = vec.Max(most, s.coefficient*z[e.index]/e.value)
	}
	return most
}

// passToRow adds to a row's multiplier, at the expense of its variables' reduced costs.
func (s *step) passToRow(p program.Point, multiplier float64) {
	before := p.Y[s.row]
	p.Y[s.row] = zeroIfRounding(before+multiplier, math.Abs(before))
	for _, e := range s.entries {
		p.Z[e.index] = zeroIfRounding(p.Z[e.index]-multiplier*e.value, math.Abs(p.Z[e.index]))
	}
}

// solveRow sets a variable, which is zero so far, to what its equation leaves.
func (s *step) solveRow(x []float64, weight float64) {
	left := weight * s.limit
	terms := math.Abs(left)
	for _, e := range s.entries {
		term := e.value * x[e.index]
		left, terms = left-term, terms+math.Abs(term)
	}
	value, noise := zeroIfRounding(left, terms)/s.coefficient+0, solveError*terms/math.Abs(s.coefficient) // never a negative zero
	switch {
	case weight == 0:
	case value <= s.lower+noise:
		value = s.lower
	case value >= s.upper-noise:
		value = s.upper
	}
	x[s.variable] = value
}
