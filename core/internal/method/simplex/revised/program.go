package revised

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// Input is a linear program on a Matrix. Its vectors have an entry for every variable, logicals included. Minimise only reads it.
type Input struct {
	Lower, Upper []float64
	// Cost may be nil, to ask for any feasible point near Start.
	Cost []float64
	// Start need not be feasible. The first basis is built on its variables that are between their bounds,
	// and then on those that Degenerate marks. That may be nil.
	Start      []float64
	Degenerate []bool
	// Vertex asks for an answer in which no variable outside the basis is between its bounds.
	Vertex bool
	// PivotLimit ends the run with reason IterationLimit; nil is a limit far beyond any need.
	PivotLimit *int
	// Progress, if set, sees the point after each factorisation. Accepts, if set, may turn an answer down, to have it sharpened.
	Progress func(*Output) error
	Accepts  func(*Output) (bool, error)

	// wasOptimal says that Start solved a nearby program, so that the dual method goes first. keepsBasis starts from the last basis.
	wasOptimal, keepsBasis bool
	// reduced, if set, has reduced costs in the matrix's units that are complementary to Start, for a crossover.
	reduced []float64
	// mostCleaning bounds the pivots after that.
	mostCleaning int
}

// Output is the last point. With the reason LeastViolation the duals are those of the sum of the violations.
type Output struct {
	Reason run.Reason
	// Duals belong to the Matrix's equations. Ray goes with the reason of that name.
	X, Duals, Ray []float64
	Pivots        int
}

// Solver solves linear programs on one Matrix.
type Solver struct {
	matrix *Matrix
	limits linalg.Limits
	basis  *lu.Basis

	point   primal
	prices  duals
	weights edgeWeights
	// column is B⁻¹ times the entering column, and row the leaving variable's row of B⁻¹ times the matrix.
	column   []float64
	row      sparseRow
	blockers []blocker
	// pivots counts up to limit.
	pivots, limit int
}

// NewSolver allocates all that a solve needs.
func NewSolver(m *Matrix, limits linalg.Limits) *Solver {
	variables, rows := len(m.Unit), len(m.RowScale)
	return &Solver{
		matrix: m, limits: limits, basis: lu.NewBasis(&m.Columns, rows, limits), point: newPrimal(variables, rows), prices: newDuals(variables, rows),
		weights: newEdgeWeights(variables, rows), column: make([]float64, rows), row: newSparseRow(variables, rows),
	}
}

// Minimise returns its output beside an error too.
func (s *Solver) Minimise(in *Input) (*Output, error) {
	const sharpenings, sharper = 2, 0.01
	if reason, err := s.begin(in); reason != run.Running || err != nil {
		return s.output(reason), err
	}
	var rough *Output
	for round := 0; ; round++ {
		out, err := s.iterate(in)
		if rough != nil && out.Reason != run.Converged { // the sharper tolerance is under the rounding
			rough.Pivots = out.Pivots
			return rough, err
		}
		rough = out
		if err != nil || out.Reason != run.Converged || in.Accepts == nil {
			return out, err
		}
		if accepted, err := in.Accepts(out); accepted || err != nil || round == sharpenings {
			return out, err
		}
		if err := s.renewFactor(); err != nil {
			return out, err
		}
		s.point.tolerance, s.prices.tolerance = sharper*s.point.tolerance, sharper*s.prices.tolerance
	}
}

// begin loads a program and finds the basis that the primal method starts from. It returns a reason if that takes too many pivots.
func (s *Solver) begin(in *Input) (run.Reason, error) {
	s.point.load(in, s.matrix.Unit)
	s.prices.load(in.Cost, s.matrix.Unit)
	s.pivots = 0
	if !in.keepsBasis {
		if err := s.chooseBasis(in.Degenerate); err != nil {
			return run.Running, err
		}
	}
	s.limit = s.pivotLimit(in)
	if in.reduced != nil {
		if crossed, err := s.crossOver(in.reduced, s.limit); !crossed {
			return run.IterationLimit, err
		}
		s.limit = min(s.limit, s.pivots+in.mostCleaning)
	}
	var err error
	if in.wasOptimal {
		err = s.restoreFeasibility(s.limit)
	}
	s.weights.reset(s.basis)
	return run.Running, err
}

// chooseBasis prefers the variables with the most room.
func (s *Solver) chooseBasis(degenerate []bool) error {
	const leastInterior, atBound = 1e-2, 1e-4
	p, weight := &s.point, s.weights.squares
	for j, value := range p.x {
		weight[j] = 0
		if room := min(value-p.lower[j], p.upper[j]-value); room > 0 {
			weight[j] = vec.Clamp(room/p.typical, leastInterior, 1)
		} else if degenerate != nil && degenerate[j] {
			weight[j] = atBound
		}
	}
	return s.basis.Choose(weight)
}

func (s *Solver) output(reason run.Reason) *Output {
	out := &Output{Reason: reason, X: make([]float64, len(s.point.x)), Duals: slices.Clone(s.prices.y), Pivots: s.pivots}
	for j, unit := range s.matrix.Unit {
		out.X[j] = unit*s.point.withinBounds(j) + 0 // never a negative zero
	}
	return out
}

// typicalSize returns the lower quartile of the finite magnitudes, to within a factor of two, or 1 if there are none.
// So no bound that stands for infinity raises it, and no penalty.
func typicalSize(lists ...[]float64) float64 {
	var count [1 << 11]int32
	total, first := int32(0), len(count)
	for _, values := range lists {
		for _, value := range values {
			if value != 0 && vec.IsFinite(value) {
				octave := max(1, int(math.Float64bits(math.Abs(value))>>52))
				count[octave]++
				total, first = total+1, min(first, octave)
			}
		}
	}
	for octave, below := first, 0; octave < len(count); octave++ {
		below += int(count[octave])
		if 4*below >= int(total) {
			return math.Float64frombits(uint64(octave) << 52)
		}
	}
	return 1
}
