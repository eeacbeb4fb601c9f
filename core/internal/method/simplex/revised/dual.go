package revised

import (
	"math"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/vec"
)

const (
	// An entry of the leaving row under leastDualPivot blocks no step.
	leastDualPivot = 1e-8
	// The dual method keeps each reduced cost at least costPerturbation of its cost, or of a typical one, from zero at first, against stalling.
	costPerturbation = 1e-7
)

// restoreFeasibility is the dual simplex method. It shifts the costs until the basis is optimal for them, and pivots until the basic
// variables are within their bounds. Wherever it stops, the primal method goes on with the stated costs, and has the last word.
func (s *Solver) restoreFeasibility(limit int) error {
	weights := s.weights.solved // the dual Devex weights, by row, which a factorisation may reorder
	for {
		if err := s.keepFactorShort(); err != nil {
			return err
		}
		s.point.solveBasics(s.matrix, s.basis)
		vec.Fill(weights, 1)
		row := s.point.mostViolated(s.basis, weights)
		if row < 0 {
			return nil
		}
		s.prices.shiftUntilOptimal(s.matrix, s.basis, &s.point)
		for fresh := true; fresh || !s.basis.IsWorthRefactoring(); fresh = false {
			if row < 0 || s.pivots >= limit || !s.dualPivot(row, weights) {
				return nil
			}
			row = s.point.mostViolated(s.basis, weights)
		}
	}
}

// mostViolated returns the row whose variable is farthest outside its bounds, for its weight, or -1.
func (p *primal) mostViolated(basis *lu.Basis, weights []float64) int32 {
	best, worst := int32(-1), 0.0
	for i, j := range basis.Columns {
		excess := vec.Max(p.lower[j]-p.x[j], p.x[j]-p.upper[j])
		if excess > 0 && excess*excess > worst*weights[i] && p.violation(j) != 0 {
			best, worst = int32(i), excess*excess/weights[i]
		}
	}
	return best
}

// shiftUntilOptimal sets the reduced costs to those of the stated costs, but with the signs that the variables' bounds allow.
func (d *duals) shiftUntilOptimal(m *Matrix, basis *lu.Basis, point *primal) {
	copy(d.cost, d.stated)
	d.solve(m, basis, point.residual)
	for j, row := range basis.Rows {
		if row >= 0 {
			continue
		}
		least := costPerturbation * (1 + point.degeneracy.random.Float64()) * vec.Max(math.Abs(d.stated[j]), d.typical)
		switch mayFall, mayRise := point.x[j] > point.lower[j], point.x[j] < point.upper[j]; {
		case mayFall && mayRise:
			d.reduced[j] = 0
		case mayRise:
			d.reduced[j] = vec.Max(d.reduced[j], least)
		case mayFall:
			d.reduced[j] = vec.Min(d.reduced[j], -least)
		}
	}
}

// dualPivot takes a row's variable out of the basis, at the bound that it violates. It fails if no variable can take its place.
func (s *Solver) dualPivot(row int32, weights []float64) bool {
	p, leaving := &s.point, s.basis.Columns[row]
	bound := vec.Clamp(p.x[leaving], p.lower[leaving], p.upper[leaving])
	s.row.compute(s.matrix, s.basis, row)
	s.listBlocking(p.violation(leaving))
	entering := s.flipWhileViolated(math.Abs(p.x[leaving] - bound))
	if entering < 0 || !s.solveColumn(entering, row) {
		return false
	}
	pivot := s.column[row]
	step, weight := (p.x[leaving]-bound)/pivot, weights[row]/(pivot*pivot)
	for i, entry := range s.column {
		if entry != 0 {
			p.x[s.basis.Columns[i]] -= step * entry
			weights[i] = vec.Max(weights[i], entry*entry*weight)
		}
	}
	p.x[entering], p.x[leaving], weights[row] = p.x[entering]+step, bound, vec.Max(1, weight)
	s.exchangeByRow(entering, row)
	return true
}

// blocker is a variable outside the basis whose reduced cost moves towards the wrong sign at a rate, and has this much room.
type blocker struct {
	variable   int32
	room, rate float64
}

// listBlocking finds the blockers of a step that takes a multiple of sign times the pivot row from the reduced costs.
func (s *Solver) listBlocking(sign float64) {
	p := &s.point
	s.blockers = s.blockers[:0]
	for _, j := range s.row.variables {
		rate := sign * s.row.values[j]
		if rate > leastDualPivot && p.x[j] < p.upper[j] {
			s.blockers = append(s.blockers, blocker{j, s.prices.reduced[j], rate})
		} else if rate < -leastDualPivot && p.x[j] > p.lower[j] {
			s.blockers = append(s.blockers, blocker{j, -s.prices.reduced[j], -rate})
		}
	}
}

// firstBlocker is Harris's ratio test on the reduced costs: of those that block a step within the tolerance, it takes the
// one with the largest rate. It returns its place in the list, or -1 if none blocks a step of this length.
func (s *Solver) firstBlocker(length float64) int {
	allowance, longest := s.prices.tolerance*s.prices.typical, length
	for _, b := range s.blockers {
		if room := vec.Max(0, b.room+allowance); room < longest*b.rate {
			longest = room / b.rate
		}
	}
	best, largest := -1, 0.0
	for k := 0; longest < length && k < len(s.blockers); k++ {
		if b := s.blockers[k]; b.rate > largest && b.room <= longest*b.rate {
			best, largest = k, b.rate
		}
	}
	return best
}

// flipWhileViolated moves the first blockers to their other bounds, while that leaves some of the violation.
// It returns the next, which enters the basis, or -1.
func (s *Solver) flipWhileViolated(violation float64) (entering int32) {
	const mostFlips = 50 // each takes a pass over the blockers
	p, change, flips := &s.point, s.column, 0
	clear(change)
	for entering = -1; ; flips++ {
		k := s.firstBlocker(math.Inf(1))
		if k < 0 {
			break
		}
		b := s.blockers[k]
		j, last := b.variable, len(s.blockers)-1
		violation -= b.rate * (p.upper[j] - p.lower[j])
		if violation <= 0 || last == 0 || flips == mostFlips || p.lower[j] < p.x[j] && p.x[j] < p.upper[j] {
			entering = j
			break
		}
		other := p.lower[j]
		if p.x[j] == other {
			other = p.upper[j]
		}
		lu.AddScaled(change, other-p.x[j], s.matrix.Columns.At(int(j)))
		p.x[j], s.blockers[k], s.blockers = other, s.blockers[last], s.blockers[:last]
	}
	if flips > 0 {
		s.basis.Solve(change)
		for i, j := range s.basis.Columns {
			p.x[j] -= change[i]
		}
	}
	return entering
}

// solveColumn finds an entering variable's column, and reports whether its entry in the pivot row agrees with that row's.
func (s *Solver) solveColumn(entering, row int32) bool {
	const agreement = 1e-5
	s.setColumn(entering)
	return math.Abs(s.column[row]-s.row.values[entering]) <= agreement*math.Abs(s.column[row])
}

// exchangeByRow ends a pivot that was chosen in the pivot row. A reduced cost that is already past zero makes no step backwards.
func (s *Solver) exchangeByRow(entering, row int32) {
	p, reduced := &s.point, &s.prices.reduced[entering]
	if math.Abs(*reduced) <= s.prices.tolerance*s.prices.typical && p.lower[entering] < p.upper[entering] {
		*reduced = 0
	}
	s.prices.exchange(entering, s.basis.Columns[row], s.column[row], &s.row)
	s.basis.Replace(row, entering, s.column)
	s.pivots++
}
