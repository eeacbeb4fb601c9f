package revised

import (
	"math"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/run"
)

// iterate pivots until refined solves, with the stated bounds, bear out a reason to stop. Any but a solution needs a fresh factor too.
// While a basic variable is outside its bounds the costs are those of the sum of the violations.
func (s *Solver) iterate(in *Input) (*Output, error) {
	s.point.restoreBounds(s.basis)
	for isSuspect := false; ; {
		if err := s.refresh(in, isSuspect); err != nil {
			return s.output(run.Running), err
		}
		before := s.pivots
		reason, entered := s.pivotWhileFactorLasts(in.Vertex, s.limit)
		isSuspect = reason != run.Converged
		switch {
		case reason == run.IterationLimit:
			return s.output(reason), nil
		case reason == run.Running || s.pivots > before || isSuspect && s.basis.Updates() > 0:
		case s.point.isPerturbed:
			s.point.restoreBounds(s.basis)
		case reason == run.Ray:
			return s.ray(entered), nil
		default:
			return s.output(reason), nil
		}
	}
}

func (s *Solver) pivotLimit(in *Input) int {
	const pivotsPerVariable, leastPivots = 100, 10_000
	if in.PivotLimit != nil {
		return *in.PivotLimit
	}
	return leastPivots + pivotsPerVariable*len(s.point.x)
}

// renewFactor factors the basis if it has changed.
func (s *Solver) renewFactor() error {
	if s.basis.Updates() > 0 {
		if err := s.basis.Factor(); err != nil {
			return err
		}
	}
	return s.limits.Interrupted()
}

// setColumn solves for a variable's column.
func (s *Solver) setColumn(j int32) {
	clear(s.column)
	lu.AddScaled(s.column, 1, s.matrix.Columns.At(int(j)))
	s.basis.Solve(s.column)
}

// refresh finds the basic variables and the prices afresh, by a new factor if the old one is suspect or long.
func (s *Solver) refresh(in *Input, isSuspect bool) error {
	renew := s.keepFactorShort
	if isSuspect {
		renew = s.renewFactor
	}
	if err := renew(); err != nil {
		return err
	}
	s.point.solveBasics(s.matrix, s.basis)
	s.prices.recompute(s.matrix, s.basis, &s.point)
	s.prices.findNoise(s.matrix)
	if in.Progress != nil {
		return in.Progress(s.output(run.Running))
	}
	return nil
}

// move is a change of one variable outside the basis.
type move struct {
	variable int32
	sign     float64
}

// pivotWhileFactorLasts returns Running once the factor should be renewed. With the reason Ray it returns the move that nothing blocks.
func (s *Solver) pivotWhileFactorLasts(vertex bool, limit int) (run.Reason, move) {
	const movesPerPoll = 200 // flips of bounds do not lengthen the factor
	for range movesPerPoll {
		entering, found := s.prices.choose(&s.point, s.basis, s.weights.squares)
		if !found && s.prices.isPhaseOne {
			return run.LeastViolation, entering
		}
		if !found && vertex {
			entering, found = s.point.superbasic(s.basis, s.prices.rejected)
		}
		if !found {
			return run.Converged, entering
		}
		if s.pivots >= limit {
			return run.IterationLimit, entering
		}
		if reason, accurate := s.pivot(entering); reason != run.Running || !accurate || s.basis.IsWorthRefactoring() {
			return reason, entering
		}
	}
	return run.Running, move{}
}

// pivot makes one move, or rejects it. It reports whether the factor is still accurate.
func (s *Solver) pivot(entering move) (reason run.Reason, accurate bool) {
	const agreement = 1e-8 // of the pivot, from its row and from its column
	q := entering.variable
	s.setColumn(q)
	gain := s.prices.gain(entering, s.basis, s.column)
	improves := s.prices.isEligible(q)
	if improves && !(gain > 0.5*math.Abs(s.prices.reduced[q])) { // the reduced cost is mostly error
		s.prices.rejected[q] = true
		return run.Running, true
	}
	stop := s.point.ratioTest(entering, s.basis, s.column, gain)
	if math.IsInf(stop.step, 1) {
		if improves && !s.prices.isPhaseOne {
			return run.Ray, true
		}
		s.prices.rejected[q] = true
		return run.Running, true
	}
	s.pivots++
	s.point.advance(entering, stop, s.basis, s.column)
	accurate = true
	if stop.row >= 0 {
		s.row.compute(s.matrix, s.basis, stop.row)
		pivot := s.column[stop.row]
		accurate = math.Abs(s.row.values[q]-pivot) <= agreement*math.Abs(pivot)
		s.weights.update(s.matrix, s.basis, q, stop.row, s.column, &s.row)
		s.prices.exchange(q, s.basis.Columns[stop.row], pivot, &s.row)
		s.basis.Replace(stop.row, q, s.column)
	}
	if perturbed := s.point.perturbIfStalled(s.basis); perturbed || s.prices.isPhaseOne {
		s.prices.followViolations(s.matrix, s.basis, &s.point)
	}
	return run.Running, accurate
}

func (s *Solver) ray(along move) *Output {
	out := s.output(run.Ray)
	out.Ray = make([]float64, len(out.X))
	out.Ray[along.variable] = along.sign * s.matrix.Unit[along.variable]
	for i, j := range s.basis.Columns {
		if math.Abs(s.column[i]) > leastEntry {
			out.Ray[j] = -along.sign * s.column[i] * s.matrix.Unit[j]
		}
	}
	return out
}
