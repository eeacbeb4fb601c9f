package revised

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// A move takes time in proportion to the rows and variables. Moves stop at leastWork of those, which takes some seconds,
	// plus workPerEntry for each entry of the matrix, which is several interior solves.
	leastWork, workPerEntry = 2e9, 1e4
	// After leastResumed pivots and one for each row, a cold interior solve would have been faster than going on from an earlier vertex.
	leastResumed = 50
	// After a crossover, a pivot for every rowsPerCleaning rows costs as much as several interior steps, which would save them.
	// If there can be no more of those, it takes up to crossingPivots for each variable.
	rowsPerCleaning, crossingPivots = 10, 3
	// A value under earlierError of its terms is the error of an earlier answer.
	earlierError = 1e-9
)

// Accepts judges a vertex, which lasts only for the call.
type Accepts func(vertex program.Point) (bool, error)

// Vertices finds optimal vertices of an equilibrated linear program from points near them. Between calls
// the program's costs and limits may change, but not its matrix.
type Vertices struct {
	program *program.Program
	solver  *Solver
	in      Input
	// vertex is the last one offered, and isOptimal says that the solver still has its basis.
	vertex    program.Point
	isOptimal bool
}

// NewVertices allocates all that the pivots need.
func NewVertices(p *program.Program) *Vertices {
	n, m := len(p.Cost), len(p.RowLower)
	vector := func() []float64 { return make([]float64, n+m) }
	return &Vertices{
		program: p, solver: NewSolver(matrixOf(p), linalg.Limits{}), vertex: program.NewPoint(n, m),
		in: Input{Lower: vector(), Upper: vector(), Start: vector(), Vertex: true, wasOptimal: true},
	}
}

// Cross crosses over from a complementary pair. values has the variables and then the rows' values, each at its bound unless its entry of
// reduced is zero. It returns the pivots that it took, whether or not it reached a vertex that was accepted.
// Unless this is the last chance, it gives up if the pair proves to be far from optimal.
func (v *Vertices) Cross(values, reduced []float64, isLast bool, limits linalg.Limits, accepts Accepts) (pivots int, err error) {
	v.readProgram()
	copy(v.in.Start, values)
	v.in.keepsBasis, v.in.Degenerate, v.in.reduced = false, nil, reduced
	v.in.mostCleaning = leastResumed + len(v.vertex.Y)/rowsPerCleaning
	if isLast {
		v.in.mostCleaning = leastResumed + crossingPivots*len(values)
	}
	return v.minimise(math.MaxInt, limits, accepts)
}

// Resume goes on from the answer to an earlier program, and with its basis if that was the last vertex. It gives up if they are far apart.
func (v *Vertices) Resume(earlier program.Point, limits linalg.Limits, accepts Accepts) (pivots int, err error) {
	v.readProgram()
	v.in.keepsBasis, v.in.reduced = v.isOptimal && slices.Equal(earlier.X, v.vertex.X), nil
	if v.in.keepsBasis {
		v.followBounds()
	} else {
		v.identifyBasis(earlier)
	}
	return v.minimise(leastResumed+len(earlier.Y), limits, accepts)
}

func (v *Vertices) readProgram() {
	p, in := v.program, &v.in
	in.Cost, in.Lower, in.Upper = p.Cost, append(append(in.Lower[:0], p.Lower...), p.RowLower...), append(append(in.Upper[:0], p.Upper...), p.RowUpper...)
}

// followBounds starts each variable outside the last basis on the bound where it was, which may have moved.
func (v *Vertices) followBounds() {
	s, in := v.solver, &v.in
	for j, value := range s.point.x {
		atLower, atUpper := value == s.point.stated.lower[j], value == s.point.stated.upper[j]
		if atLower && vec.IsFinite(in.Lower[j]) && (!atUpper || s.prices.reduced[j] >= 0) {
			value = in.Lower[j]
		} else if atUpper && vec.IsFinite(in.Upper[j]) {
			value = in.Upper[j]
		}
		in.Start[j] = value
	}
}

// identifyBasis starts each variable that had a reduced cost on the bound that it points to, and marks the rest for the basis.
func (v *Vertices) identifyBasis(earlier program.Point) {
	in, m, n := &v.in, v.solver.matrix, len(earlier.X)
	in.Degenerate = slices.Grow(in.Degenerate[:0], len(in.Start))[:len(in.Start)]
	copy(in.Start, earlier.X)
	m.SetLogicals(in.Start)
	price, length := typicalSize(in.Cost), typicalSize(earlier.X)
	for j, value := range in.Start {
		reduced, terms := 0.0, price
		if j < n {
			reduced, terms = earlier.Z[j], max(price, math.Abs(in.Cost[j]))
		} else {
			reduced = earlier.Y[j-n]
		}
		in.Degenerate[j] = math.Abs(reduced) <= earlierError*terms
		lower, upper := in.Lower[j], in.Upper[j]
		switch near := earlierError * max(length, math.Abs(value)); {
		case !in.Degenerate[j] && reduced > 0 && vec.IsFinite(lower), math.Abs(value-lower) <= near:
			in.Start[j] = lower
		case !in.Degenerate[j] && reduced < 0 && vec.IsFinite(upper), math.Abs(value-upper) <= near:
			in.Start[j] = upper
		}
	}
}

func (v *Vertices) minimise(mostPivots int, limits linalg.Limits, accepts Accepts) (int, error) {
	s, in := v.solver, &v.in
	s.limits = limits
	s.basis.SetLimits(limits)
	affordable := (leastWork + workPerEntry*float64(s.matrix.Columns.Size())) / float64(1+len(in.Start))
	in.PivotLimit = new(min(mostPivots, int(affordable)))
	in.Accepts = func(out *Output) (bool, error) {
		v.readVertex(out)
		return accepts(v.vertex)
	}
	out, err := s.Minimise(in)
	v.isOptimal, in.Accepts = err == nil && out.Reason == run.Converged, nil
	return out.Pivots, err
}

// readVertex gives no multiplier to a row whose logical is basic.
func (v *Vertices) readVertex(out *Output) {
	s, n := v.solver, len(v.vertex.X)
	copy(v.vertex.X, out.X)
	copy(v.vertex.Z, s.prices.reduced)
	copy(v.vertex.Y, out.Duals)
	for _, j := range s.basis.Columns {
		if int(j) >= n {
			v.vertex.Y[int(j)-n] = 0
		}
	}
}
